"""A subject's file: a CSV trial table that grows by one row for each click."""

import csv
import math
import os
import re
from pathlib import Path
from typing import NamedTuple

from cpenv.utils import files
from evaluation.play.protocol import GameRun
from evaluation.tables import table


class _RecordedTrial(NamedTuple):
    """A row of the file. The fields are its columns, in order."""

    agent: str
    subject: str
    condition: str
    block: int
    trial: int
    stimulus: float
    response: float
    state: float
    run_length: int
    reward: float
    phase: str
    reaction_time: float
    past_stimuli: int
    format_version: int


_HEADER = ",".join(_RecordedTrial._fields)
# A file is taken up again only if these columns hold what this game would have written.
_MUST_AGREE = ("subject", "condition", "block", "trial", "phase", "past_stimuli", "format_version", "stimulus")


def path_of(folder: Path, subject: str) -> Path:
    """The subject's file. An ID that would not be safe in a file's name is refused."""
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", subject):
        raise ValueError(
            f"a subject's ID is up to 64 letters, digits, - and _, starting with a letter or digit, not {subject!r}"
        )
    return folder / f"sub-{subject}.csv"


class Record:
    """Opens the subject's file, to go on where it stopped. It refuses a file that was written with other settings."""

    def __init__(self, path: Path, subject: str, runs: list[GameRun], past_stimuli: bool) -> None:
        self.path = path
        self.responses: list[list[float]] = [[] for _ in runs]  # so far, in each run
        self._subject = subject
        self._runs = runs
        self._past_stimuli = past_stimuli

        content = path.read_bytes() if path.exists() else b""
        self._file_size = len(content)
        # A power cut may leave half a row, which the next click replaces.
        self._end_of_whole_rows = content.rfind(b"\n") + 1
        if content:
            whole_rows = content[: self._end_of_whole_rows].decode("utf-8-sig", "replace")
            self._resume(whole_rows.splitlines())

    @property
    def finished(self) -> bool:
        return self._is_complete(len(self._runs) - 1)

    def add(self, block: int, response: float, reaction_time: float) -> None:
        """Write the run's next trial, and return only once it is on disk. NaN is written as an empty cell."""
        planned = self._next_trial(block)
        reward = math.nan
        if not math.isnan(response):
            reward = float(self._runs[block].task.score(response, planned.state))
        played = planned._replace(response=response, reward=reward, reaction_time=round(reaction_time, 4))
        self._append(",".join(_as_cell(entry) for entry in played))
        self.responses[block].append(response)

    def _is_complete(self, block: int) -> bool:
        return len(self.responses[block]) == len(self._runs[block].signal)

    def _next_trial(self, block: int) -> _RecordedTrial:
        """The run's next row, as far as it is known before the click."""
        run = self._runs[block]
        trial = len(self.responses[block])
        return _RecordedTrial(
            agent=table.PEOPLE,
            subject=self._subject,
            condition=run.condition,
            block=block,
            trial=trial,
            stimulus=run.signal.stimulus.item(trial),
            response=math.nan,
            state=run.signal.state.item(trial),
            run_length=run.signal.run_length.item(trial),
            reward=math.nan,
            phase=run.phase,
            reaction_time=math.nan,
            past_stimuli=int(self._past_stimuli),
            format_version=table.FORMAT_VERSION,
        )

    def _append(self, line: str) -> None:
        text = f"{line}\n"
        if self._end_of_whole_rows == 0:
            text = f"{_HEADER}\n{text}"
        encoded = text.encode()

        if self._file_size == 0 and not self.path.exists():
            files.write_text(self.path, "")
        with files.naming(self.path), self.path.open("r+b") as file:
            size_now = file.seek(0, os.SEEK_END)
            if size_now != self._file_size:
                raise OSError("another program has changed it: is this subject playing twice?")
            file.seek(self._end_of_whole_rows)
            file.truncate()
            file.write(encoded)
            file.flush()
            os.fsync(file.fileno())
        self._end_of_whole_rows += len(encoded)
        self._file_size = self._end_of_whole_rows

    def _resume(self, lines: list[str]) -> None:
        if not lines or lines[0] != _HEADER:
            raise ValueError(f"{self.path} was not written by cpenv play: choose another --subject or --out")
        block = 0
        for row in csv.DictReader(lines):
            if self._is_complete(block):
                block += 1
            if block == len(self._runs):  # the file is of a longer game
                raise self._another_game(differing_column="subject")
            planned = self._next_trial(block)
            for column in _MUST_AGREE:
                if row[column] != str(getattr(planned, column)):
                    raise self._another_game(differing_column=column)
            response = float(row["response"]) if row["response"] else math.nan
            self.responses[block].append(response)

    def _another_game(self, differing_column: str) -> ValueError:
        return ValueError(
            f"{self.path} holds another subject's trials, or other settings (its {differing_column} differs): "
            "repeat the options that started it, or choose another --subject"
        )


def _as_cell(entry: str | float) -> str:
    if not isinstance(entry, str) and math.isnan(entry):
        return ""
    return str(entry)
