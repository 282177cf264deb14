"""Imports run one way, as docs/architecture.md shows."""

import ast

import pytest
from helpers import ROOT

PACKAGES = ["cpenv", "agents", "evaluation"]
AGENTS = ["compiler", "kernels", "parameters", "selection", "inference"]
AGENTS += ["rewards", "base", "batch", "in_units", "engine", "wrapped", "learned", "specs"]
NUMBA_MODULES = {"numba", "numba.types", "numba.extending"}


def imports_of(path):
    """Every name that a file imports, inside its functions too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def files_of(module):
    path = ROOT.joinpath(*module.split("."))
    return sorted(path.rglob("*.py")) if path.is_dir() else [path.with_suffix(".py")]


@pytest.mark.parametrize("order", [PACKAGES, [f"agents.{name}" for name in AGENTS]], ids=["packages", "agents"])
def test_each_imports_only_those_before_it(order):
    for place, module in enumerate(order):
        later = tuple(f"{name}." for name in order[place + 1 :])
        for path in files_of(module):
            assert [name for name in imports_of(path) if f"{name}.".startswith(later)] == [], path


def test_every_part_of_agents_has_a_place_in_the_order_and_in_the_manual():
    parts = {path.relative_to(ROOT / "agents").parts[0].removesuffix(".py") for path in files_of("agents")}
    assert parts == {"__init__", *AGENTS}
    manual = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    assert " → ".join(AGENTS) in manual


def test_no_part_of_agents_goes_round_the_order_through_the_package_itself():
    allowed = tuple(f"agents.{name}." for name in AGENTS)
    for path in files_of("agents"):
        ours = [f"{name}." for name in imports_of(path) if name.partition(".")[0] == "agents"]
        assert all(name.startswith(allowed) for name in ours), path


def test_one_module_holds_numbas_internals():
    for package in PACKAGES:
        for path in files_of(package):
            if path.name != "numba_internals.py":
                source = path.read_text(encoding="utf-8")
                assert "numba.core" not in source, path
                assert "from llvmlite" not in source, path
                modules = {name.rpartition(".")[0] or name for name in imports_of(path) if name.startswith("numba")}
                assert modules <= NUMBA_MODULES, path
