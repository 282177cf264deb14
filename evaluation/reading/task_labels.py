"""The `task-` labels in the names of BIDS files, which tell different experiments apart."""

import re
import warnings
from collections.abc import Iterable
from pathlib import Path

_LABEL = re.compile(r"(?:^|_)task-([^_]+)")


def task_labels(paths: Iterable[Path]) -> dict[Path, str]:
    """The label of each file that has one, with a warning, if there are several labels. Otherwise nothing."""
    matches = {path: _LABEL.search(path.stem) for path in paths}
    label_of = {path: match[1] for path, match in matches.items() if match}
    labels = sorted(set(label_of.values()))
    if len(labels) < 2:
        return {}
    example, label = next(iter(label_of.items()))
    last_part = example.name.rpartition("_")[2]
    pattern = f"*{last_part}" if last_part.startswith("task-") else f"*task-{label}_*{last_part}"
    warnings.warn(
        f"the files are of {len(labels)} BIDS tasks: {', '.join(labels)}. Where a file names no condition, its label "
        "is taken for it. All are read as one task, and a fit gives them one set of parameters. To read one alone, "
        f"give a pattern such as 'FOLDER/**/{pattern}'",
        stacklevel=2,
    )
    return label_of
