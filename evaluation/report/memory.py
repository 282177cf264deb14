"""The benchmark's section on memory."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from evaluation.report import style
from evaluation.report.page import Page


def add_memory(page: Page, tables: dict[str, pd.DataFrame], names: list[str]) -> None:
    """`names` are the agents, best first."""
    colours = {name: colormaps["tab10"](rank % 10) for rank, name in enumerate(names)}
    page.heading("Memory")
    page.text(
        "An agent's place is 0 at Follow's reward and 1 at the optimal one. The curve is the share that the exact "
        "filter "
        "earns from the last stimuli alone, and an agent's memory is worth the window that earns as much. Below the "
        "curve that is 0, and above it inf. The intervals leave out the curve's own error."
    )
    page.figure(_windows_figure(tables["windows"], tables["memory"], colours), "Reward by window")
    for _, own in tables["memory"].groupby("condition", sort=False):
        page.table(own.sort_values("share", ascending=False, kind="stable"))
    if "by_trial" in tables:
        page.text(
            "In a mix, a share that rises within the episode shows that the agent is learning which task it is in."
        )
        for condition, own in tables["by_trial"].groupby("condition", sort=False):
            page.figure(_by_trial_figure(own, condition, colours), f"Share by trial in {condition}")


def _windows_figure(windows: pd.DataFrame, agents: pd.DataFrame, colours: dict) -> Figure:
    by_condition = dict(iter(windows.groupby("condition", sort=False)))
    figure, (row,) = style.panels(1, max(len(by_condition), 1), height=4.4, sharey=True)
    handles = {}
    for axes, (condition, curve) in zip(row, by_condition.items(), strict=False):
        (handles["the last stimuli alone"],) = axes.plot(curve["window"], curve["share"], color="#444")
        for own in agents[agents["condition"] == condition].itertuples():
            worth = np.clip(own.stimuli_worth, 0.8, 1.25 * curve["window"].max())
            (handles[own.agent],) = axes.plot(worth, own.share, "o", color=colours[own.agent])
        axes.set_xscale("log", base=2)
        axes.set_xticks(curve["window"][::2], curve["window"][::2])
        axes.set(xlabel="Stimuli", title=style.plain(condition), ylim=(0, 1.05))
    row[0].set_ylabel("Share of the optimal reward")
    figure.legend(
        handles.values(), map(style.plain, handles), loc="outside lower center", ncols=5, frameon=False, fontsize=9
    )
    return figure


def _by_trial_figure(shares: pd.DataFrame, condition: str, colours: dict) -> Figure:
    figure, ((axes,),) = style.panels(1, 1, height=4, width=10)
    for name, own in shares.groupby("agent", sort=False):
        axes.plot(own["trial"], own["share"], color=colours[name], label=style.plain(name))
        axes.fill_between(own["trial"], own["share_low"], own["share_high"], color=colours[name], alpha=0.1, lw=0)
    axes.set(xlabel="Trial of the episode", ylabel="Share of the optimal reward", title=style.plain(condition))
    figure.legend(loc="outside right upper", frameon=False, fontsize=9)
    return figure
