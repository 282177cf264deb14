"""The finished jobs of a run that has not ended."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cpenv.utils import files
from evaluation.running.notices import Notice

ATTACHMENT = "attachment"  # a result's key for bytes that go to a file and not into memory


@dataclass(frozen=True)
class Store:
    """A result counts only if it is whole, and was made under the same `key`: by the same run and the same code."""

    folder: Path
    key: str = ""

    def save(self, job: str, result: dict[str, Any], notices: Iterable[Notice] = ()) -> None:
        attached = ATTACHMENT in result
        if attached:
            files.write_sealed(self.folder / f"{job}.bin", result.pop(ATTACHMENT))
        warned = [notice.to_json() for notice in notices]
        content = {"key": self.key, "attached": attached, "result": result, "warnings": warned}
        files.write_sealed(self.folder / f"{job}.job", json.dumps(content).encode())

    def has(self, job: str) -> bool:
        content = json.loads(files.read_sealed(self.folder / f"{job}.job") or "{}")
        if content.get("key") != self.key:
            return False
        return not content["attached"] or files.read_sealed(self.folder / f"{job}.bin") is not None

    def result(self, job: str) -> dict[str, Any]:
        return json.loads(self._read(f"{job}.job"))["result"]

    def notices(self, job: str) -> list[Notice]:
        """What the job warned of when it ran."""
        warned = json.loads(self._read(f"{job}.job")).get("warnings", [])
        return [Notice.from_json(saved) for saved in warned]

    def attachment(self, job: str) -> bytes:
        return self._read(f"{job}.bin")

    def _read(self, name: str) -> bytes:
        if (content := files.read_sealed(self.folder / name)) is None:
            raise OSError(f"{self.folder / name} was removed or damaged during the run: run again to go on")
        return content
