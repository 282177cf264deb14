"""Which column of a file plays which role."""

import re
import unicodedata
from collections.abc import Mapping, Sequence

from cpenv.utils.limits import one_of

# Compared without case, spaces or punctuation. A role's own name beats the others.
USUAL_NAMES = {
    "stimulus": ("outcome", "observation", "stim", "x_t", "snowball"),
    "response": ("estimate", "prediction", "click", "resp", "b_t", "mouse.x"),
    "state": ("hidden_parameter", "hidden_state", "true_state", "true_mean", "mu_t", "s_t"),
    "run_length": ("tau",),
    "agent": (),
    "subject": ("participant", "subj", "sub", "subject_id", "participant_id", "subj_id", "subj_num", "subject_nr"),
    "condition": ("cond",),
    "block": ("block_idx", "block_index", "block_num", "block_number", "session_idx", "blocks.thisN"),
    "new_block": ("block_start",),
    "trial": ("trial_idx", "trial_index", "trial_num", "trial_number", "outcome_idx", "trials.thisN"),
    "phase": (),
}
REQUIRED = ("stimulus", "response")
PARTICIPANT = "participant_id"  # in participants.tsv


def key(name: object) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", str(name)).casefold())


def check_mapping(mapping: Mapping[str, str | None] | None) -> dict[str, str]:
    """An empty name switches a role off."""
    if off := [role for role, name in (mapping or {}).items() if not name and role.strip().lower() in REQUIRED]:
        raise ValueError(f"the {off[0]} column cannot be switched off")
    return {
        one_of("role of a column", role.strip().lower(), USUAL_NAMES): name or ""
        for role, name in (mapping or {}).items()
    }


def named(header: Sequence[object], name: str) -> list[int]:
    """The columns of that name: those spelt exactly so, if there are any."""
    exact = [index for index, cell in enumerate(header) if str(cell).strip() == name.strip()]
    return exact or [index for index, cell in enumerate(header) if key(cell) == key(name) != ""]


def candidates(header: Sequence[object], role: str, mapping: Mapping[str, str]) -> list[int]:
    if role in mapping:
        return named(header, mapping[role]) if mapping[role] else []
    taken = {key(name) for name in mapping.values()}
    for names in ((role,), USUAL_NAMES[role]):
        wanted = {key(name) for name in names} - taken
        if found := [index for index, cell in enumerate(header) if key(cell) in wanted]:
            return found
    return []


def is_header(row: Sequence[object], mapping: Mapping[str, str]) -> bool:
    return all(candidates(row, role, mapping) for role in REQUIRED)
