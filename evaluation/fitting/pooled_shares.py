"""Each subject's share of a pooled fit's BIC, which ranking needs and no column of the fits holds.

They travel in the table's `attrs`, as its tasks do with a trial table.
"""

import json
import math

import pandas as pd

_KEY = "bic_by_subject"

Shares = dict[str, dict[str, float]]  # by model, and then by subject


def attach(fits: pd.DataFrame, shares: Shares) -> None:
    """As text, since pandas makes a deep copy of `attrs` in every operation."""
    fits.attrs[_KEY] = json.dumps(shares)


def attached(fits: pd.DataFrame) -> Shares | None:
    """Those of the table's models, or None unless each model has shares that add up to the BIC in its row."""
    stored = json.loads(fits.attrs.get(_KEY, "{}"))
    shares = {}
    for model, bic in zip(fits["model"], fits["bic"], strict=True):
        if model not in stored or not math.isclose(sum(stored[model].values()), bic, abs_tol=1e-9):
            return None
        shares[model] = stored[model]
    return shares


def as_table(shares: Shares) -> pd.DataFrame:
    """With the columns model, subject and cost."""
    rows = []
    for model, cost_of in shares.items():
        rows += [(model, subject, cost) for subject, cost in cost_of.items()]
    return pd.DataFrame(rows, columns=["model", "subject", "cost"])
