"""The stated limits, and the checks that refuse bad numbers at once."""

import math
from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral, Real

MAX_PIXELS = 20_000
MAX_TRIALS = 10_000_000
MAX_TURNS = 100
MAX_HAZARD_TABLE = 100_000
MAX_VECTOR_TRIALS = 200_000_000


def whole(name: str, value: object, low: float = 1, high: float = math.inf) -> int:
    """Return `value` as an int, or raise a ValueError that gives the valid range."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        valid = f"from {low:,} to {high:,}" if high < math.inf else f"of at least {low:,}"
        raise ValueError(f"{name} must be a whole number {valid}, not {value!r}")
    return int(value)


def real(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """Return `value` as a finite float, or raise a ValueError that gives the valid range."""
    if isinstance(value, float | Real) and not isinstance(value, bool):  # float first, since Real is slow to check
        number = float(value)
        if math.isfinite(number) and low <= number <= high:
            return number
    if high < math.inf:
        valid = f" from {low:g} to {high:g}"
    elif low > -math.inf:
        valid = f" of at least {low:g}"
    else:
        valid = ""
    raise ValueError(f"{name} must be a finite number{valid}, not {value!r}")


def positive(name: str, value: object) -> float:
    """Return `value` as a finite float above 0, or raise a ValueError."""
    number = real(name, value)
    if number <= 0:
        raise ValueError(f"{name} must be above 0, not {value!r}")
    return number


def flag(name: str, value: object) -> None:
    """Raise a ValueError unless `value` is True or False."""
    if not isinstance(value, bool):
        raise ValueError(f"{name} must be true or false, not {value!r}")


def one_of(kind: str, value: object, choices: Iterable[str]) -> str:
    """Return `value` if it is a valid choice, or raise a ValueError that lists them."""
    choices = list(choices)
    if isinstance(value, str) and value in choices:
        return value
    lowered = {choice.lower(): choice for choice in choices}
    close = get_close_matches(str(value).lower(), lowered, n=1)
    hint = f" Did you mean {lowered[close[0]]}?" if close else ""
    raise ValueError(f"unknown {kind} {value!r}.{hint} Valid choices: {', '.join(choices) or 'none'}")
