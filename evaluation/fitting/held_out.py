"""The likelihood of blocks that a fit has not seen."""

import math
from typing import NamedTuple

import numpy as np

from agents.specs.templates import Template
from evaluation.fitting.maximum import search
from evaluation.fitting.objective import Likelihood
from evaluation.fitting.settings import FitSettings
from evaluation.tables.group import Group


class _Block(NamedTuple):
    """Sorts by subject first."""

    subject: str
    group_number: int
    number_in_group: int


def folds_of(groups: list[Group], n_folds: int) -> list[np.ndarray]:
    """For each group, the fold of each trial. Blocks are dealt out in turn, subject by subject."""
    blocks = []
    for group_number, group in enumerate(groups):
        for number_in_group, subject in enumerate(group.subject[group.starts]):
            blocks.append(_Block(str(subject), group_number, number_in_group))
    if len(blocks) < 2:
        raise ValueError(f"folds hold out whole blocks, but subject {blocks[0].subject} has only one")
    block_folds = [np.zeros(len(group.starts), int) for group in groups]
    for place, block in enumerate(sorted(blocks)):
        block_folds[block.group_number][block.number_in_group] = place % n_folds
    return [group.spread(folds) for group, folds in zip(groups, block_folds, strict=True)]


def held_out_log_likelihood(template: Template, groups: list[Group], settings: FitSettings, n_copies: int) -> float:
    """The sum over the folds, each under the fit to the others. Minus infinity if a learner diverges on one."""
    assert settings.folds is not None
    trial_folds = folds_of(groups, settings.folds)
    total = 0.0
    for fold in np.unique(np.concatenate(trial_folds)):
        seen = _selected(groups, [folds != fold for folds in trial_folds])
        unseen = _selected(groups, [folds == fold for folds in trial_folds])
        values = search(Likelihood(template, seen, settings), n_copies).best_values()
        try:
            total += Likelihood(template, unseen, settings).score(values, n_copies).total
        except FloatingPointError:
            return -math.inf
    return total


def _selected(groups: list[Group], masks: list[np.ndarray]) -> list[Group]:
    return [group.select(rows) for group, rows in zip(groups, masks, strict=True) if rows.any()]
