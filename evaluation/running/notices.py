"""The warnings of a job, kept as data so that they outlast its process."""

import builtins
import warnings
from collections.abc import Iterable
from typing import NamedTuple


class Notice(NamedTuple):
    text: str
    category: type[Warning]

    def to_json(self) -> list[str]:
        """The category becomes the nearest of Python's own, so that reading it back imports nothing."""
        nearest = next(base for base in self.category.__mro__ if _is_built_in(base))
        return [self.text, nearest.__name__]

    @classmethod
    def from_json(cls, saved: list[str]) -> "Notice":
        text, name = saved
        return cls(text, getattr(builtins, name))


def distinct(caught: Iterable[warnings.WarningMessage]) -> list[Notice]:
    return list(dict.fromkeys(Notice(str(warning.message), warning.category) for warning in caught))


def give_once(notices: Iterable[Notice], given: set[str]) -> None:
    """Warn of each notice that is not among those `given`, and add it to them."""
    for notice in notices:
        if notice.text not in given:
            given.add(notice.text)
            warnings.warn(notice.text, notice.category, stacklevel=2)


def _is_built_in(category: type) -> bool:
    return category.__module__ == "builtins" and issubclass(category, Warning)
