"""The finished jobs of a run that has not ended."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NotRequired, TypedDict

from cpenv.utils import files
from evaluation.running.notices import Notice

ATTACHMENT = "attachment"  # a result's key for bytes that go to a file and not into memory

Json = dict[str, Any]  # whose values JSON can hold


class _StoredJob(TypedDict):
    key: str
    attached: bool
    result: Json
    warnings: NotRequired[list[list[str]]]


@dataclass(frozen=True)
class Store:
    """A result counts only if it is whole, and was made under the same `key`: by the same run and the same code."""

    folder: Path
    key: str = ""

    def save(self, job: str, result: Mapping[str, Any], notices: Iterable[Notice] = ()) -> None:
        """The attachment is written first, so that a job is never found without it."""
        fields = dict(result)
        attached = ATTACHMENT in fields
        if attached:
            files.write_sealed(self._attachment_path(job), fields.pop(ATTACHMENT))
        warned = [notice.to_json() for notice in notices]
        stored = _StoredJob(key=self.key, attached=attached, result=fields, warnings=warned)
        files.write_sealed(self._job_path(job), json.dumps(stored).encode())

    def has(self, job: str) -> bool:
        content = files.read_sealed(self._job_path(job))
        if not content:
            return False
        stored: _StoredJob = json.loads(content)
        if stored.get("key") != self.key:
            return False
        if stored["attached"]:
            return files.read_sealed(self._attachment_path(job)) is not None
        return True

    def result(self, job: str) -> Json:
        """Without its attachment."""
        return self._load(job)["result"]

    def notices(self, job: str) -> list[Notice]:
        """What the job warned of when it ran."""
        warned = self._load(job).get("warnings", [])
        return [Notice.from_json(saved) for saved in warned]

    def attachment(self, job: str) -> bytes:
        return _read(self._attachment_path(job))

    def _load(self, job: str) -> _StoredJob:
        return json.loads(_read(self._job_path(job)))

    def _job_path(self, job: str) -> Path:
        return self.folder / f"{job}.job"

    def _attachment_path(self, job: str) -> Path:
        return self.folder / f"{job}.bin"


def _read(path: Path) -> bytes:
    content = files.read_sealed(path)
    if content is None:
        raise OSError(f"{path} was removed or damaged during the run: run again to go on")
    return content
