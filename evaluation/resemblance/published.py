"""The people of the three public experiments. `scripts/describe_people.py` computes these files from their trials."""

import functools
import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from evaluation.resemblance.norms import Norms

NORMS_FILE = Path(__file__).with_name("people.json")
ADAPTATION_FILE = Path(__file__).with_name("people_adaptation.csv")
_DECIMALS = 5


@dataclass(frozen=True)
class PublishedPeople:
    """Those of one experiment."""

    credit: str
    share: float  # of the optimal agent's reward on their own signals
    norms: Norms

    def to_json(self) -> dict[str, Any]:
        return {
            "credit": self.credit,
            "n_people": self.norms.n_people,
            "share": round(self.share, _DECIMALS),
            "one_person": round(self.norms.one_person, _DECIMALS),
            "half_against_half": round(self.norms.half_against_half, _DECIMALS),
            "traits": self.norms.traits.round(_DECIMALS).to_dict("index"),
            "correlation": self.norms.correlation.round(_DECIMALS).tolist(),
        }

    @classmethod
    def from_json(cls, experiment: str, saved: dict[str, Any]) -> "PublishedPeople":
        norms = Norms(
            name=experiment,
            n_people=saved["n_people"],
            traits=pd.DataFrame.from_dict(saved["traits"], orient="index").rename_axis("trait"),
            correlation=np.array(saved["correlation"]),
            one_person=saved["one_person"],
            half_against_half=saved["half_against_half"],
        )
        return cls(saved["credit"], saved["share"], norms)


@functools.cache
def people_of(experiment: str) -> PublishedPeople:
    saved = json.loads(NORMS_FILE.read_text(encoding="utf-8"))
    return PublishedPeople.from_json(experiment, saved[experiment])


def adaptation() -> pd.DataFrame:
    """Their curves in each condition, as `evaluation.adaptation` gives them."""
    return pd.read_csv(ADAPTATION_FILE)
