"""List the agents and the tasks that have names."""

from collections.abc import Mapping
from dataclasses import dataclass

from agents.specs import human_like, registry
from cpenv.tasks.presets import PRESETS


@dataclass(frozen=True)
class CatalogueEntry:
    """A spec, or a part of one, and a line about it."""

    spec: str
    summary: str


@dataclass(frozen=True)
class Catalogue:
    sections: dict[str, list[CatalogueEntry]]  # by title
    tasks: list[str]


def run() -> Catalogue:
    """Each part of a model is shown with its parameters at their defaults."""
    heuristics = registry.HEURISTICS | registry.LEARNERS
    sections = {
        "Inference": _entries(registry.BAYESIAN | registry.CEILINGS),
        "Selection": _entries(registry.SELECTORS),
        "Repeat stage": _entries(registry.REPEATS),
        "Heuristics (alone, or with a kind of Max and a repeat stage)": _entries(heuristics),
        "Tuned to the task, in what a spec leaves out": [
            CatalogueEntry(name, _first_line(part.__doc__ or "")) for name, part in registry.TUNED.items()
        ],
        "Told each reward (ranked on a track of their own)": _entries(registry.SEEING_REWARD),
        "Learned": [
            CatalogueEntry(
                ", ".join(registry.SHIPPED), "The shipped policy for the condition. FeedbackPPO sees its reward."
            ),
            CatalogueEntry("Learned(path)", "A folder made by `cpenv train`."),
        ],
        "Fitted to people": [CatalogueEntry(human_like.NAME, "The closest to people, on the tasks of --task people.")],
        "Your own": [
            CatalogueEntry("my_module:MyAgent", "A class or function that takes the task and gives an agent."),
            CatalogueEntry(
                "my_module:MyLearner+AnchoredMax", "A subclass of agents.Learner, which can also be fitted."
            ),
        ],
    }
    return Catalogue(sections, list(PRESETS))


def _entries(parts: Mapping[str, type]) -> list[CatalogueEntry]:
    return [CatalogueEntry(str(part()), _first_line(part.__doc__ or "")) for part in parts.values()]


def _first_line(text: str) -> str:
    return text.partition("\n")[0]
