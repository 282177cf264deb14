"""A subject's file: a CSV trial table that grows by one row for each click."""

import csv
import math
import os
import re
from pathlib import Path

from cpenv.utils import files
from evaluation.play.protocol import Run
from evaluation.tables import table
from evaluation.tables.columns import COLUMNS, OPTIONAL_COLUMNS

_COLUMNS = (*COLUMNS, *OPTIONAL_COLUMNS, "phase", "reaction_time", "past_stimuli", "format_version")
_PLANNED = ("subject", "condition", "block", "trial", "phase", "past_stimuli", "format_version")


def path_of(folder: Path, subject: str) -> Path:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", subject):
        raise ValueError(
            f"a subject's ID is up to 64 letters, digits, - and _, starting with a letter or digit, not {subject!r}"
        )
    return folder / f"sub-{subject}.csv"


class Record:
    """Opens the subject's file, to go on where it stopped. It refuses a file that was written with other settings."""

    def __init__(self, path: Path, subject: str, runs: list[Run], past_stimuli: bool) -> None:
        self.path, self._subject, self._runs, self._past_stimuli = path, subject, runs, past_stimuli
        self.responses: list[list[float]] = [[] for _ in runs]
        content = path.read_bytes() if path.exists() else b""
        self._size = len(content)
        # A power cut may leave half a row, which the next click replaces.
        self._whole_rows = content[: content.rfind(b"\n") + 1]
        if content:
            self._resume(self._whole_rows.decode("utf-8-sig", "replace").splitlines())

    @property
    def finished(self) -> bool:
        return len(self.responses[-1]) == len(self._runs[-1].signal)

    def add(self, block: int, response: float, reaction_time: float) -> None:
        """Write the run's next trial, and return only once it is on disk. NaN is written as an empty cell."""
        run, row = self._runs[block], self._planned(block)
        reward = math.nan if math.isnan(response) else float(run.task.score(response, row["state"]))
        row |= {"response": response, "reward": reward, "reaction_time": round(reaction_time, 4)}
        line = ",".join("" if row[name] != row[name] else str(row[name]) for name in _COLUMNS) + "\n"
        if not self._size and not self.path.exists():
            files.write_text(self.path, "")
        with files.naming(self.path), self.path.open("r+b") as file:
            if file.seek(0, os.SEEK_END) != self._size:
                raise OSError("another program has changed it: is this subject playing twice?")
            file.truncate(file.seek(len(self._whole_rows)))
            data = (line if self._whole_rows else ",".join(_COLUMNS) + "\n" + line).encode()
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        self._whole_rows += data
        self._size = len(self._whole_rows)
        self.responses[block].append(response)

    def _planned(self, block: int) -> dict:
        run, trial = self._runs[block], len(self.responses[block])
        return {
            "agent": table.PEOPLE,
            "subject": self._subject,
            "condition": run.condition,
            "block": block,
            "trial": trial,
            **{name: getattr(run.signal, name).item(trial) for name in ("stimulus", "state", "run_length")},
            "phase": run.phase,
            "past_stimuli": int(self._past_stimuli),
            "format_version": table.FORMAT_VERSION,
        }

    def _resume(self, lines: list[str]) -> None:
        if lines[:1] != [",".join(_COLUMNS)]:
            raise ValueError(f"{self.path} was not written by cpenv play: choose another --subject or --out")
        block = 0
        for row in csv.DictReader(lines):
            block += len(self.responses[block]) == len(self._runs[block].signal)
            planned = self._planned(block) if block < len(self._runs) else {}
            if differing := [name for name in (*_PLANNED, "stimulus") if row[name] != str(planned.get(name))]:
                raise ValueError(
                    f"{self.path} holds another subject's trials, or other settings (its {differing[0]} differs): "
                    "repeat the options that started it, or choose another --subject"
                )
            self.responses[block].append(float(row["response"] or "nan"))
