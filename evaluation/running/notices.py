"""The warnings of a job, kept as data so that they outlast its process."""

import builtins
import warnings
from collections.abc import Iterable
from typing import NamedTuple


class Notice(NamedTuple):
    """One warning."""

    text: str
    category: type[Warning]

    def to_json(self) -> list[str]:
        """The category becomes the nearest of Python's own, so that reading it back imports nothing."""
        nearest = next(base for base in self.category.__mro__ if _is_built_in(base))
        return [self.text, nearest.__name__]

    @classmethod
    def from_json(cls, saved: list[str]) -> "Notice":
        text, category_name = saved
        return cls(text, getattr(builtins, category_name))


class Notifier:
    """Turns notices back into warnings, each text once."""

    def __init__(self) -> None:
        self._texts: set[str] = set()

    def warn_of(self, notices: Iterable[Notice]) -> None:
        for notice in notices:
            if notice.text not in self._texts:
                self._texts.add(notice.text)
                warnings.warn(notice.text, notice.category, stacklevel=2)


def distinct_notices(caught: Iterable[warnings.WarningMessage]) -> list[Notice]:
    """In the order in which each first arose."""
    notices = [Notice(str(warning.message), warning.category) for warning in caught]
    return list(dict.fromkeys(notices))


def _is_built_in(category: type) -> bool:
    return category.__module__ == "builtins" and issubclass(category, Warning)
