"""The `task-` labels in the names of BIDS files, which tell different experiments apart."""

import re
import warnings
from collections.abc import Iterable
from pathlib import Path

_TASK_LABEL = re.compile(r"(?:^|_)task-(?P<label>[^_]+)")


def task_labels(paths: Iterable[Path]) -> dict[Path, str]:
    """The label of each file that has one, with a warning, if there are several labels. Otherwise nothing."""
    label_of = {}
    for path in paths:
        match = _TASK_LABEL.search(path.stem)
        if match:
            label_of[path] = match["label"]
    labels = sorted(set(label_of.values()))
    if len(labels) < 2:
        return {}
    example = next(iter(label_of))
    warnings.warn(
        f"the files are of {len(labels)} BIDS tasks: {', '.join(labels)}. Where a file names no condition, its label "
        "is taken for it. All are read as one task, and a fit gives them one set of parameters. To read one alone, "
        f"give a pattern such as 'FOLDER/**/{_pattern_for(example, label_of[example])}'",
        stacklevel=2,
    )
    return label_of


def _pattern_for(example: Path, label: str) -> str:
    """A pattern for the names that have this label, and end as the example's does."""
    _, _, ending = example.name.rpartition("_")
    if ending.startswith("task-"):
        return f"*{ending}"
    return f"*task-{label}_*{ending}"
