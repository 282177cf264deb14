"""A saved agent: `agent.json` and `weights.npz`, with no pickle in either."""

import hashlib
import json
import zipfile
import zlib
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from agents.learned.recipes import Recipe
from cpenv import Task
from cpenv.tasks.mix import from_dict
from cpenv.utils import files

FORMAT_VERSION = 1
SETTINGS, WEIGHTS, CHECKPOINT = "agent.json", "weights.npz", "checkpoint.npz"
STEPS_DONE = "steps_done"  # among the weights, while their training is not finished
_DAMAGE = (OSError, ValueError, EOFError, TypeError, MemoryError, NotImplementedError, zipfile.BadZipFile, zlib.error)


@dataclass(frozen=True)
class Settings:
    """All that defines a training run, and so the agent that it makes."""

    task: Task
    recipe: Recipe
    seed: int

    def save(self, folder: Path) -> None:
        content = {"task": self.task.to_dict(), "recipe": asdict(self.recipe), "seed": self.seed}
        files.write_json(folder / SETTINGS, {"format_version": FORMAT_VERSION, **content})

    @classmethod
    def load(cls, folder: Path) -> "Settings":
        content = _read_settings(folder)
        try:
            recipe: dict[str, Any] = {
                key: tuple(value) if isinstance(value, list) else value for key, value in content["recipe"].items()
            }
            return cls(from_dict(content["task"]), Recipe(**recipe), content["seed"])
        except (KeyError, TypeError, AttributeError, ValueError) as error:
            raise ValueError(f"{folder / SETTINGS} is damaged: {error!r}") from None


def save_arrays(path: Path, arrays: dict[str, Any]) -> None:
    """Store arrays with a digest of the settings beside them, so that a mismatch is noticed."""
    with files.atomic(path) as scratch:
        np.savez(scratch, settings_digest=_digest(path.parent), **arrays)


def load_arrays(path: Path) -> dict[str, np.ndarray]:
    try:
        files.unpacked_size(path)
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            arrays = dict(archive)
    except _DAMAGE as error:
        raise ValueError(f"{path} is missing or damaged ({type(error).__name__}: {error})") from None
    arrays.pop("allow_pickle", None)  # NumPy before 2.2 stored this option of `savez` as an array
    if str(arrays.pop("settings_digest", "")) != _digest(path.parent):
        raise ValueError(f"{path} does not belong to the {SETTINGS} beside it: one is damaged or was edited")
    return arrays


def steps_at_checkpoint(folder: Path) -> int | None:
    """How far training had come, or None if the folder has no checkpoint that tells."""
    try:
        return int(load_arrays(folder / CHECKPOINT)["curve"][-1, 0])
    except (ValueError, LookupError):
        return None


def _read_settings(folder: Path) -> dict[str, Any]:
    if not (folder / SETTINGS).is_file():
        hint = " For SB3's own zip files, use agents.SB3Agent." if folder.suffix == ".zip" else ""
        raise ValueError(f"{folder} is not a saved agent: it has no {SETTINGS}.{hint}")
    content = files.read_json(folder / SETTINGS)
    files.check_version(content, FORMAT_VERSION, str(folder / SETTINGS))
    return content


def _digest(folder: Path) -> str:
    return hashlib.sha256(json.dumps(_read_settings(folder), sort_keys=True).encode()).hexdigest()
