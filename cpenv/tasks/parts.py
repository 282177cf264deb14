"""The five parts of a task: which classes each may be, and how it is written as a dict and read back."""

from dataclasses import asdict, fields, replace
from typing import Any, get_args

import numpy as np

from cpenv.tasks.hazards import Hazard
from cpenv.tasks.jumps import GaussianJump, Jump
from cpenv.tasks.noise import BernoulliNoise, Noise, VonMisesNoise
from cpenv.tasks.reward import Reward
from cpenv.tasks.screen import Screen
from cpenv.utils.limits import one_of

TaskPart = Screen | Hazard | Noise | Jump | Reward
CLASSES: dict[str, tuple[type, ...]] = {
    "screen": (Screen,),
    "hazard": get_args(Hazard),
    "noise": get_args(Noise),
    "jump": get_args(Jump),
    "reward": (Reward,),
}


def checked(name: str, part: TaskPart) -> TaskPart:
    """The part, if it can be a task's `name`, with Python's numbers for NumPy's, which would not survive JSON."""
    if not isinstance(part, CLASSES[name]):
        valid = " or ".join(part_class.__name__ for part_class in CLASSES[name])
        raise TypeError(f"a task's {name} must be a {valid}, not {part!r}")
    plain = {field: number.item() for field, number in vars(part).items() if isinstance(number, np.generic)}
    return replace(part, **plain) if plain else part


def needs_version_2(part: TaskPart) -> bool:
    """A task with no such part is still written as version 1, which every release reads."""
    if isinstance(part, Screen):
        return part.circular
    return isinstance(part, VonMisesNoise | BernoulliNoise | GaussianJump)


def to_dict(part: TaskPart) -> dict[str, Any]:
    content: dict[str, Any] = {"kind": type(part).__name__}
    for field, setting in asdict(part).items():
        content[field] = list(setting) if isinstance(setting, tuple) else setting
    if isinstance(part, Screen) and not part.circular:
        del content["circular"]  # version 1 has no such field
    return content


def from_dict(name: str, content: object, is_bare: bool) -> Any:
    """A task's `name`. A bare one does not name its kind, which is then the one with just those fields."""
    if not isinstance(content, dict):
        raise ValueError(f"the task needs a {name}, as a JSON object")
    class_of = {part_class.__name__: part_class for part_class in CLASSES[name]}
    kind = _kind_with_fields(set(content), CLASSES[name]) if is_bare else content.get("kind")
    part_class = class_of[one_of(f"kind of {name}", kind, class_of)]
    arguments = {field: setting for field, setting in content.items() if field != "kind"}
    try:
        return part_class(**arguments)
    except TypeError:
        expected = ", ".join(_field_names(part_class))
        raise ValueError(f"{part_class.__name__} takes {expected}, but the task gives {content}") from None


def _kind_with_fields(names: set[str], classes: tuple[type, ...]) -> str | None:
    optional = {"circular"}  # version 1 has no such field
    for part_class in classes:
        if set(_field_names(part_class)) - optional == names - optional:
            return part_class.__name__
    return None


def _field_names(part_class: type) -> list[str]:
    return [field.name for field in fields(part_class)]
