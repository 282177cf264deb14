"""The warning for a model whose learning is fitted apart for levels that take turns from trial to trial."""

from collections.abc import Collection

from agents.specs import templates
from evaluation.tables.group import Group
from evaluation.tables.levels import Levels

_OFTEN = 0.1  # the share of the trials on which the level changes


def biased_by_switching(spec: str, varying: Collection[str] | None, levels: Levels, groups: list[Group]) -> list[str]:
    """`varying` is None if every parameter does. A model that starts from the last click carries little over."""
    template = templates.parse(spec)
    of_learning = [label for label in template.inference.left_out().values() if varying is None or label in varying]
    if not of_learning or template.selector.build(values={}).anchors or levels.share_of_switches(groups) <= _OFTEN:
        return []
    return [
        f"{spec}: the {levels.column} changes from trial to trial, but each level's fit learns from all trials "
        f"with its own {' and '.join(of_learning)}. That understates how they differ, and can make other parameters "
        f"seem to. Use +AnchoredMax, which starts from the last click, or a Learner with the input {levels.column}"
    ]
