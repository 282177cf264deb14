"""What a user is told of how trials were read, or of what was done with them."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Note:
    """One line in a log or in run.json, and one row of a report's first table."""

    topic: str = ""
    text: str

    def __str__(self) -> str:
        return f"{self.topic}: {self.text}" if self.topic else self.text
