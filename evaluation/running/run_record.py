"""run.json, which says what run a folder holds."""

import hashlib
import json
import platform
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from importlib import metadata
from pathlib import Path

from cpenv.utils import files
from evaluation.running.store import Json

FORMAT_VERSION = 1
RECORD_NAME = "run.json"
_PACKAGES = ("changepoint-gym", "gymnasium", "numpy", "scipy", "numba", "pandas", "torch", "stable-baselines3")


@dataclass
class RunRecord:
    """The fields are the file's keys. An earlier run's file may hold anything, so it is read as plain JSON."""

    format_version: int
    command: str
    seed: int
    settings: Json
    versions: dict[str, str]
    code: str  # a digest of what makes the results
    finished: bool = False
    files: list[str] = field(default_factory=list)  # that the run wrote, relative to its folder

    @classmethod
    def at_start(cls, command: str, settings: Json, code: str) -> "RunRecord":
        as_read_back = json.loads(json.dumps(settings))  # so that tuples compare equal to an earlier run's lists
        return cls(FORMAT_VERSION, command, settings["seed"], as_read_back, _versions(), code)

    def digest(self) -> str:
        return hashlib.sha256(json.dumps(asdict(self), sort_keys=True).encode()).hexdigest()

    def is_same_run(self, earlier: Json) -> bool:
        return (
            earlier.get("format_version") == self.format_version
            and earlier.get("command") == self.command
            and earlier.get("settings") == self.settings
        )

    def has_same_code(self, earlier: Json) -> bool:
        return earlier.get("code") == self.code and earlier.get("versions") == self.versions

    def write(self, folder: Path, **facts: object) -> None:
        """The `facts` are further keys."""
        files.write_json(folder / RECORD_NAME, asdict(self) | facts)


def earlier_record(folder: Path) -> Json:
    """Empty if the folder has none that can be read."""
    try:
        return files.read_json(folder / RECORD_NAME)
    except (OSError, ValueError):
        return {}


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for package in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions
