"""Every public name says what it takes and what it returns, since an API reference is built from the docstrings.

The public names are each package's `__all__`, and the methods and properties without a leading underscore that those
classes define or inherit from our own classes. An override without a docstring has that of the method it overrides,
which must then fit its arguments. A property needs only a summary, and the methods in `FOR_THE_ENGINE` need nothing.
"""

import functools
import inspect
import re
from dataclasses import dataclass

import pytest

import agents
import cpenv
import evaluation
from agents.parameters import Part

PACKAGES = (cpenv, agents, evaluation)

# A user builds a model, selector or repeat stage, and hands it over. Only the engine and the fits call these on it.
FOR_THE_ENGINE = {
    "aiming",
    "aiming_cost",
    "check_selector",
    "declared",
    "describe",
    "fresh",
    "hand",
    "in_detail",
    "input_names",
    "landing",
    "listener",
    "motor_noise",
    "observer",
    "refusal",
    "sensor",
    "start",
    "take_over",
}


def is_ours(cls):
    return cls.__module__.partition(".")[0] in [package.__name__ for package in PACKAGES]


def section(docstring, title):
    """The indented lines under a title such as "Args:"."""
    match = re.search(rf"^{title}:\n((?: .*\n|\n)*)", docstring + "\n", re.MULTILINE)
    return match[1] if match else ""


def documented_arguments(docstring):
    return re.findall(r"^    \*{0,2}(\w+): +\S", section(docstring, "Args"), re.MULTILINE)


def faults(docstring, arguments=(), returns=False):
    """What is wrong with a docstring, for something that takes these arguments."""
    if not docstring:
        return ["has no docstring"]
    documented = documented_arguments(docstring)
    messages = [f"leaves out {name}" for name in arguments if name not in documented]
    messages += [f"has no argument {name}" for name in documented if name not in arguments]
    if returns and not (section(docstring, "Returns").strip() or section(docstring, "Yields").strip()):
        messages.append("lacks Returns:")
    return messages


def function_faults(function, docstring):
    signature = inspect.signature(function)
    arguments = [name for name in signature.parameters if name not in ("self", "cls")]
    return faults(docstring, arguments, returns=signature.return_annotation not in (None, "None"))


def class_faults(cls):
    """A class's own docstring gives its constructor's arguments."""
    docstring = inspect.cleandoc(cls.__doc__ or "")
    if docstring.startswith(f"{cls.__name__}("):  # a dataclass without a docstring is given its signature
        docstring = ""
    if cls.__init__ is object.__init__:
        return faults(docstring)
    _self, *arguments = inspect.signature(cls.__init__).parameters
    return faults(docstring, arguments)


def member_faults(cls, name):
    member = inspect.getattr_static(cls, name)
    docstring = member_docstring(cls, name)
    if isinstance(member, property | functools.cached_property):
        return faults(docstring)
    return function_faults(getattr(cls, name), docstring)


def member_docstring(cls, name):
    """Its own, or the nearest that one of our base classes gives it."""
    for base in filter(is_ours, cls.__mro__):
        if name in vars(base) and vars(base)[name].__doc__:
            return inspect.cleandoc(vars(base)[name].__doc__)
    return ""


def public_members(cls):
    """The names of its methods and properties, each with the class that defines it."""
    members = {}
    for name in dir(cls):
        if name.startswith("_") or (issubclass(cls, Part) and name in FOR_THE_ENGINE):
            continue
        owner = next(base for base in cls.__mro__ if name in vars(base))
        member = vars(owner)[name]
        if is_ours(owner) and (inspect.isroutine(member) or isinstance(member, property | functools.cached_property)):
            members[name] = owner
    return members


@pytest.mark.parametrize("package", PACKAGES, ids=lambda package: package.__name__)
def test_public_names_give_their_arguments_and_results(package):
    faults_of = {}
    for name in package.__all__:
        public = getattr(package, name)
        if not inspect.isclass(public):
            faults_of[name] = function_faults(public, inspect.getdoc(public))
            continue
        faults_of[name] = class_faults(public)
        for member, owner in public_members(public).items():
            faults_of[f"{owner.__name__}.{member}"] = member_faults(owner, member)
    lines = [f"{name} {', '.join(messages)}" for name, messages in faults_of.items() if messages]
    assert not lines, "\n".join(lines)


def test_each_exempt_method_exists():
    publics = [getattr(agents, name) for name in agents.__all__]
    parts = [public for public in publics if inspect.isclass(public) and issubclass(public, Part)]
    assert [name for name in FOR_THE_ENGINE if not any(hasattr(part, name) for part in parts)] == []


@pytest.mark.parametrize(
    ("docstring", "expected"),
    [
        (None, ["has no docstring"]),
        ("Scale `x` by `factor`.", ["leaves out x", "leaves out factor", "lacks Returns:"]),
        ("Scale.\n\nArgs:\n    x: A number.\n        factor: wrapped.\n\nReturns:\n    It.", ["leaves out factor"]),
        ("Scale.\n\nArgs:\n    x: A.\n    factor: B.\n    y: C.\n\nReturns:\n    It.", ["has no argument y"]),
        ("Scale.\n\nArgs:\n    x: A.\n    factor: B.\n\nReturns:\n", ["lacks Returns:"]),
        ("Scale.\n\nArgs:\n    x: A.\n    factor: B.\n\nReturns:\n    column: Not an argument.", []),
    ],
)
def test_each_fault_is_noticed(docstring, expected):
    def scale(x: float, *, factor: float = 2) -> float: ...

    assert function_faults(scale, docstring) == expected


def test_a_dataclass_needs_a_docstring_of_its_own():
    @dataclass
    class Bare:
        size: int

    assert class_faults(Bare) == ["has no docstring"]
