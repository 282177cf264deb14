"""Each parameter gets a column in the table of fits, so its name must not be that of another column."""

import pandas as pd

from agents.parameters import Real
from agents.specs import templates
from agents.specs.templates import Template
from evaluation.fitting.layout import LABELS, layout_of
from evaluation.fitting.space import LAPSE
from evaluation.measures.behaviour import MEASURES
from evaluation.tables.levels import BY

SCORES = (
    "log_likelihood",
    "log_likelihood_error",
    "log_likelihood_shortfall",
    "held_out_log_likelihood",
    "bic",
    "aic",
)
MEASURE_ERRORS = tuple(f"nmse_{measure}" for measure in MEASURES)
_DETAILS = ("spec", "note", "n_parameters", "n_trials", "n_copies", "settled", "intervals_too_narrow", "response_step")
_RESULTS = (*LABELS, *SCORES, "nmse", *MEASURE_ERRORS, *_DETAILS, "lapse", "lapse_low", "lapse_high")


def parameter_names(fits: pd.DataFrame) -> list[str]:
    """The columns that hold no label, result or interval. In joined tables they may stand anywhere."""
    interval_ends = [f"{name}_{end}" for name in fits for end in ("low", "high")]
    others = {*layout_of(fits).labels, *_RESULTS, *interval_ends}
    return [name for name in fits if name == LAPSE or name not in others]


def check_parameter_names(template_of: dict[str, Template]) -> None:
    """Models that are fitted together share one table, so one's parameter may meet another's interval."""
    holder_of = dict.fromkeys(_RESULTS, "a result")
    for spec, template in template_of.items():
        for label, domain in template.free().items():
            if isinstance(domain, Real):
                holder_of[f"{label}_low"] = holder_of[f"{label}_high"] = f"the interval of {label} in {spec}"
    for spec, template in template_of.items():
        for label in template.labels():
            if label in holder_of:
                raise ValueError(
                    f"the parameter {label} of {spec} has the name of a column of the fits, which holds "
                    f"{holder_of[label]}: rename it, or give it a label with parameter(..., label='...')"
                )


def check_level_column(column: str, specs: list[str]) -> None:
    """The levels of `by` get a column under its name, beside the parameters."""
    if not isinstance(column, str):
        raise TypeError(f"by names one column, and cannot be {column!r}. To cross two, join them into one column")
    if column in (*_RESULTS, BY):
        raise ValueError(f"by cannot be {column}, which is a column of the fits")
    for spec in specs:
        for label in templates.parse(spec).labels():
            if label == BY:
                raise ValueError(f"with by, the fits have a column {BY}: rename that parameter of {spec}")
            if column in (label, f"{label}_low", f"{label}_high"):
                raise ValueError(
                    f"by cannot be {column}, since the fits hold the parameter {label} of {spec}: copy the column "
                    "under another name. For blocks that differ by a number of --set, use --by task_values"
                )
