"""The likelihood of blocks that a fit has not seen."""

import math

import numpy as np

from agents.specs.templates import Template
from evaluation.fitting.maximum import search
from evaluation.fitting.objective import Likelihood
from evaluation.fitting.settings import Settings
from evaluation.tables.group import Group


def folds_of(groups: list[Group], n_folds: int) -> list[np.ndarray]:
    """For each group, the fold of each trial. Blocks are dealt out in turn, subject by subject."""
    blocks = [
        (str(subject), group_number, block_number)
        for group_number, group in enumerate(groups)
        for block_number, subject in enumerate(group.subject[group.starts])
    ]
    if len(blocks) < 2:
        raise ValueError(f"folds hold out whole blocks, but subject {blocks[0][0]} has only one")
    block_folds = [np.zeros(len(group.starts), int) for group in groups]
    for place, (_, group_number, block_number) in enumerate(sorted(blocks)):
        block_folds[group_number][block_number] = place % n_folds
    return [group.spread(folds) for group, folds in zip(groups, block_folds, strict=True)]


def held_out_log_likelihood(template: Template, groups: list[Group], settings: Settings, n_copies: int) -> float:
    """Minus infinity if a learner diverges on the blocks that it was not fitted to."""
    folds = folds_of(groups, settings.folds or 2)
    total = 0.0
    for fold in np.unique(np.concatenate(folds)):
        seen = _selected(groups, [numbers != fold for numbers in folds])
        unseen = _selected(groups, [numbers == fold for numbers in folds])
        values = search(Likelihood(template, seen, settings), n_copies).best_values()
        try:
            total += float(Likelihood(template, unseen, settings).score(values, n_copies).terms.sum())
        except FloatingPointError:
            return -math.inf
    return total


def _selected(groups: list[Group], masks: list[np.ndarray]) -> list[Group]:
    return [group.select(rows) for group, rows in zip(groups, masks, strict=True) if rows.any()]
