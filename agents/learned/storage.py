"""A saved agent: `agent.json`, `weights.npz` and perhaps `checkpoint.npz`, with no pickle in any."""

import hashlib
import json
import zipfile
import zlib
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from agents.learned.recipes import Recipe
from cpenv import Task
from cpenv.tasks.mix import from_dict
from cpenv.utils import files

FORMAT_VERSION = 2

# The files in an agent's folder.
SETTINGS = "agent.json"
WEIGHTS = "weights.npz"
CHECKPOINT = "checkpoint.npz"

# The arrays in them that are not the network's.
CURVE = "curve"  # in the checkpoint: rows of (steps, validation reward)
_STEPS_DONE = "steps_done"  # among the weights, while their training is not finished

_DAMAGE = (OSError, ValueError, EOFError, TypeError, MemoryError, NotImplementedError, zipfile.BadZipFile, zlib.error)

Arrays = dict[str, np.ndarray]


@dataclass(frozen=True)
class TrainingPlan:
    """All that defines a training run, and so the agent that it makes. It is what `agent.json` holds."""

    task: Task
    recipe: Recipe
    seed: int

    def save(self, folder: Path) -> None:
        """In the oldest version that can hold it, so that a release which would misread it asks to be upgraded."""
        recipe_fields = asdict(self.recipe)
        needs_version_2 = self.recipe.sees_reward or self.recipe.gamma != 0
        if not needs_version_2:
            del recipe_fields["gamma"]
        content = {
            "format_version": 2 if needs_version_2 else 1,
            "task": self.task.to_dict(),
            "recipe": recipe_fields,
            "seed": self.seed,
        }
        files.write_json(folder / SETTINGS, content)

    @classmethod
    def load(cls, folder: Path) -> "TrainingPlan":
        content = _read_settings(folder)
        try:
            recipe_fields = _lists_as_tuples(content["recipe"])
            return cls(from_dict(content["task"]), Recipe(**recipe_fields), content["seed"])
        except (KeyError, TypeError, AttributeError, ValueError) as error:
            raise ValueError(f"{folder / SETTINGS} is damaged: {error!r}") from None


class SavedWeights(NamedTuple):
    weights: Arrays
    steps_done: int | None  # None if the folder does not tell, as that of a finished training need not


def save_weights(folder: Path, weights: Arrays, steps_done: int, steps_planned: int) -> None:
    """Unfinished weights carry a mark of their own, since they may be copied without the checkpoint."""
    arrays = dict(weights)
    if steps_done < steps_planned:
        arrays[_STEPS_DONE] = np.array(steps_done)
    save_arrays(folder / WEIGHTS, arrays)


def load_weights(folder: Path) -> SavedWeights:
    weights = load_arrays(folder / WEIGHTS)
    if _STEPS_DONE in weights:
        steps_done = int(weights.pop(_STEPS_DONE))
        return SavedWeights(weights, steps_done)
    # Either the training is finished, or a release that made no such mark saved them.
    return SavedWeights(weights, _steps_at_checkpoint(folder))


def save_arrays(path: Path, arrays: dict[str, Any]) -> None:
    """Store arrays with a digest of the `agent.json` beside them, so that a mismatch is noticed."""
    with files.atomic(path) as scratch:
        np.savez(scratch, settings_digest=_digest(path.parent), **arrays)


def load_arrays(path: Path) -> Arrays:
    """What `save_arrays` stored, if it is whole and belongs to the `agent.json` beside it."""
    try:
        files.unpacked_size(path)  # refuses an archive that would unpack to too much
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            arrays = dict(archive)
    except _DAMAGE as error:
        raise ValueError(f"{path} is missing or damaged ({type(error).__name__}: {error})") from None
    arrays.pop("allow_pickle", None)  # NumPy before 2.2 stored this option of `savez` as an array
    stored_digest = str(arrays.pop("settings_digest", ""))
    if stored_digest != _digest(path.parent):
        raise ValueError(f"{path} does not belong to the {SETTINGS} beside it: one is damaged or was edited")
    return arrays


def _steps_at_checkpoint(folder: Path) -> int | None:
    """How far training had come, or None if the folder has no checkpoint that tells."""
    try:
        curve = load_arrays(folder / CHECKPOINT)[CURVE]
        steps = curve[:, 0]
        return int(steps[-1])
    except (ValueError, LookupError):
        return None


def _read_settings(folder: Path) -> dict[str, Any]:
    path = folder / SETTINGS
    if not path.is_file():
        hint = " For SB3's own zip files, use agents.SB3Agent." if folder.suffix == ".zip" else ""
        raise ValueError(f"{folder} is not a saved agent: it has no {SETTINGS}.{hint}")
    content = files.read_json(path)
    files.check_version(content, FORMAT_VERSION, str(path))
    return content


def _lists_as_tuples(fields: dict[str, Any]) -> dict[str, Any]:
    """JSON stores a recipe's tuples as lists."""
    return {name: tuple(field) if isinstance(field, list) else field for name, field in fields.items()}


def _digest(folder: Path) -> str:
    """Of what `agent.json` says, however it is laid out."""
    canonical_text = json.dumps(_read_settings(folder), sort_keys=True)
    return hashlib.sha256(canonical_text.encode()).hexdigest()
