"""The benchmark's section on learned agents."""

import pandas as pd

from evaluation.report.page import Page
from evaluation.tables.columns import SEES_REWARD
from evaluation.tables.tracks import League, leagues_in

_NEARNESS_LABELS = {"learning_rate": "in learning rate", "repetition": "in repetition", "nmse": "in the mean"}


def add_learned(page: Page, transfer: pd.DataFrame, nearest: pd.DataFrame) -> None:
    for league in leagues_in(transfer):
        with page.folded(league.named("Learned agents, and your own") + ": transfer, and the nearest model"):
            _add_transfer(page, league.rows(transfer).drop(columns=SEES_REWARD), league)
            _add_nearest(page, league.rows(nearest))


def _add_transfer(page: Page, transfer: pd.DataFrame, league: League) -> None:
    page.text(
        f"Mean reward by the condition of training (rows) and of the test (columns). For {league.ceiling}, "
        "and any agent that is built from its task, training stands for the task that it is given."
    )
    page.table(_transfer_matrix(transfer))


def _add_nearest(page: Page, nearest: pd.DataFrame) -> None:
    page.text(
        "The model nearest to each learned agent, by the NMSE of its curves against that agent's. "
        "Repetition needs a click on the very same pixel, which a network seldom makes, so it can outweigh the "
        f"learning rate in the mean. The {nearest['model'].nunique()} candidates, which nearest.csv lists in full, "
        "are not fitted."
    )
    page.table(_nearest_models(nearest))


def _transfer_matrix(transfer: pd.DataFrame) -> pd.DataFrame:
    """A column of rewards for each condition of the test, with its bounds."""
    matrix = transfer.pivot(index=["agent", "trained_on"], columns="tested_on")
    suffix_of = {"reward": "", "reward_low": "_low", "reward_high": "_high"}
    matrix.columns = [f"tested on {condition}{suffix_of[column]}" for column, condition in matrix.columns]
    return matrix.reset_index()


def _nearest_models(nearest: pd.DataFrame) -> pd.DataFrame:
    """For each agent and condition, the model that is nearest by each measure."""
    columns = {}
    for measure, label in _NEARNESS_LABELS.items():
        nearest_first = nearest.dropna(subset=measure).sort_values(measure, kind="stable")
        best = nearest_first.groupby(["agent", "condition"]).first()
        error_in_brackets = best[measure].map(" ({:.2f})".format).astype(str)
        columns[f"nearest {label} (NMSE)"] = best["model"] + error_in_brackets
    return pd.DataFrame(columns).reset_index()
