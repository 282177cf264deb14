"""The subjects of a study: whose trials are fitted at which level, and who is left out."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from evaluation.fitting.responses import count_responses
from evaluation.population import predictors
from evaluation.population.predictors import Design
from evaluation.tables import levels
from evaluation.tables.group import Group, by_subject
from evaluation.tables.labels import naming
from evaluation.tables.levels import Levels

_SPARE_SUBJECTS = 3  # beyond one for each term: fewer say nothing of a spread


@dataclass(frozen=True)
class Subject:
    name: Hashable
    groups_at: dict[int, list[Group]]  # by the position of each level at which they responded; 0 without levels

    @property
    def n_responses(self) -> int:
        return sum(map(self.n_responses_at, self.groups_at))

    def n_responses_at(self, level: int) -> int:
        return count_responses(self.groups_at[level])


@dataclass(frozen=True)
class Sample:
    """The same for every model."""

    subjects: list[Subject]  # in the order of the design's rows
    design: Design
    levels: Levels | None
    left_out: dict[Hashable, str]  # the reason, by subject
    warnings: list[str]

    @property
    def n_levels(self) -> int:
        return 1 if self.levels is None else len(self.levels.labels)

    def degrees_of_freedom(self, included: np.ndarray) -> int:
        """Of a number that rests on these subjects alone."""
        return int(included.sum()) - len(self.design.terms)

    def responded_at(self, level: int) -> np.ndarray:
        """Whether each subject did."""
        return np.array([level in subject.groups_at for subject in self.subjects])


def sample_of(
    trials: pd.DataFrame, groups: list[Group], names: Sequence[str], categorical: Sequence[str], by: str | None
) -> Sample:
    """`groups` hold the trials, and `names` are those of the predictors."""
    by_levels = None if by is None else levels.levels_to_fit(trials, by)
    values = predictors.subjects_values(trials, names)
    groups_of = by_subject(groups)
    everyone = [_subject(name, groups_of[name], by_levels) for name in values.index]
    reasons = [_why_left_out(subject, groups_of[subject.name], values, by) for subject in everyone]
    left_out = {subject.name: reason for subject, reason in zip(everyone, reasons, strict=True) if reason}
    subjects = [subject for subject in everyone if subject.name not in left_out]
    if len(subjects) <= _SPARE_SUBJECTS:
        causes = "".join(f". {message}" for message in _telling_who(left_out))
        raise ValueError(f"a population needs more than {_SPARE_SUBJECTS} subjects, not {len(subjects)}{causes}")

    values = values.drop(index=list(left_out))
    design = predictors.design_of(values, categorical)
    warnings = [
        *_telling_who(left_out),
        *predictors.doubtful_kinds(values, categorical),
        *predictors.near_twins(design),
    ]
    if by_levels is not None:
        warnings += levels.doubts(trials, by_levels)
        warnings += _lacking_levels(subjects, by_levels)
    sample = Sample(subjects, design, by_levels, left_out, warnings)
    _check(sample)
    return sample


def _subject(name: Hashable, groups: list[Group], by_levels: Levels | None) -> Subject:
    if by_levels is None:
        groups_at = {0: groups}
    else:
        groups_at = {level: by_levels.at(groups, level) for level in range(len(by_levels.labels))}
    return Subject(name, {level: groups for level, groups in groups_at.items() if count_responses(groups)})


def _why_left_out(subject: Subject, all_groups: list[Group], values: pd.DataFrame, by: str | None) -> str:
    if not count_responses(all_groups):
        return "no responses"
    if not subject.groups_at:
        return f"no {by}"
    lacking = [predictor for predictor in values if pd.isna(values.at[subject.name, predictor])]
    return f"no {' and no '.join(lacking)}" if lacking else ""


def _telling_who(left_out: dict[Hashable, str]) -> list[str]:
    subjects_with: dict[str, list[Hashable]] = {}
    for subject, reason in left_out.items():
        subjects_with.setdefault(reason, []).append(subject)
    return [f"left out for having {reason}: {naming(subjects)}" for reason, subjects in subjects_with.items()]


def _lacking_levels(subjects: list[Subject], by_levels: Levels) -> list[str]:
    messages = []
    for level, label in enumerate(by_levels.labels):
        lacking = [subject.name for subject in subjects if level not in subject.groups_at]
        if lacking:
            messages.append(
                f"no responses in {by_levels.column} {label}, so fitted on their other trials alone: {naming(lacking)}"
            )
    return messages


def _check(sample: Sample) -> None:
    _check_design(sample.design, np.full(len(sample.subjects), True), where="")
    if sample.levels is None:
        return
    column = sample.levels.column
    if all(len(subject.groups_at) == 1 for subject in sample.subjects):
        raise ValueError(
            f"no subject has more than one {column}, so it cannot vary within subjects: use --predictors {column} "
            "(predictors=) in place of by"
        )
    for level, label in enumerate(sample.levels.labels):
        _check_design(sample.design, sample.responded_at(level), where=f" in {column} {label}")


def _check_design(design: Design, included: np.ndarray, where: str) -> None:
    """Refuse terms that these subjects cannot tell apart."""
    matrix = design.matrix[included]
    n_needed = len(design.terms) + _SPARE_SUBJECTS
    if len(matrix) < n_needed:
        raise ValueError(
            f"the terms {', '.join(design.terms)} need at least {n_needed} subjects, but{where} there are {len(matrix)}"
        )
    for n_terms, term in enumerate(design.terms, start=1):
        if np.linalg.matrix_rank(matrix[:, :n_terms], rtol=1e-6) < n_terms:
            raise ValueError(
                f"among the subjects{where}, {term} follows from the terms before it "
                f"({', '.join(design.terms[: n_terms - 1])}), so its effect cannot be told from theirs"
            )
