"""How a subject's likelihood is cut up for drawing: a piece for each level, or one for them all."""

from typing import NamedTuple

import numpy as np

from evaluation.population.study import Study


class Piece(NamedTuple):
    """Each draw of it is a point that has an axis for each of its `slots`."""

    slots: np.ndarray
    axes_at: dict[int, np.ndarray]  # for each of its levels, the axes that are the model's parameters there
    subjects: np.ndarray  # the positions in the sample of those who responded at any of them


def level_by_level(study: Study) -> list[Piece]:
    """Quick, since the draws have only one level's parameters, however many levels there are."""
    pieces = []
    for level, slots in enumerate(study.slots):
        subjects = np.flatnonzero(study.sample.responded_at(level))
        pieces.append(Piece(slots, {level: np.arange(len(slots))}, subjects))
    return pieces


def all_at_once(study: Study) -> list[Piece]:
    """Slower, but right even where the levels pull a shared parameter far apart."""
    return [Piece(np.arange(study.n_slots), dict(enumerate(study.slots)), np.arange(len(study.sample.subjects)))]
