"""What a spec such as "my_module:Name" stands for. To find out runs the user's code."""

import importlib
import re
from typing import Any

from agents.inference.base import Inference
from cpenv.utils.blame import users_line

USERS_NAME = re.compile(r"(?P<module>[\w.]+):(?P<attribute>\w+)")


def load(name: str) -> Any:
    """The class, function or object that "module:attribute" names."""
    module, _, attribute = name.partition(":")
    try:
        return getattr(importlib.import_module(module), attribute)
    except Exception as error:  # importing runs the user's code
        raise ValueError(f"cannot load the agent {name}: {type(error).__name__}: {error}{users_line(error)}") from error


def is_inference(loaded: object) -> bool:
    """Whether it is a class of inference models, which needs a selector to make an agent."""
    return isinstance(loaded, type) and issubclass(loaded, Inference)


def load_inference(name: str) -> type[Inference]:
    """The user's inference model that "module:attribute" names, with its parameters checked."""
    loaded = load(name)
    if not is_inference(loaded):
        raise ValueError(f"{name} takes no parameters or selector, since it is not a subclass of agents.Learner")
    try:
        inference = loaded.declared()
        inference.domains()  # refuses a parameter that is badly declared
    except TypeError as error:
        raise ValueError(f"{name}: {error}") from None
    return inference
