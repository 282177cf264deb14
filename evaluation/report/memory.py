"""The benchmark's section on memory."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.typing import ColorType

from evaluation.benchmark.memory import MemoryTables
from evaluation.report import style
from evaluation.report.page import Page
from evaluation.tables.tracks import STIMULI_ONLY


def add_memory(page: Page, tables: MemoryTables, names: list[str]) -> None:
    """`names` are the agents, best first."""
    palette = colormaps["tab10"]
    colours: dict[str, ColorType] = {name: palette(rank % palette.N) for rank, name in enumerate(names)}
    page.heading("Memory")
    page.text(
        f"{STIMULI_ONLY.caption} An agent's place is 0 at Follow's reward and 1 at the ceiling. The curve is the share "
        "that the exact filter earns from the last stimuli alone, and an agent's memory is worth the window that earns "
        "as much. Below the curve that is 0, and above it inf. The 95% interval of that worth takes in the curve's own "
        "error, which is the band."
    )
    page.figure(_windows_figure(tables.windows, tables.memory, colours), "Reward by window")
    for _, agents in tables.memory.groupby("condition", sort=False):
        page.table(agents.sort_values("share", ascending=False, kind="stable"))
    if tables.by_trial is not None:
        page.text(
            "In a mix, a share that rises within the episode shows that the agent is learning which task it is in."
        )
        for condition, shares in tables.by_trial.groupby("condition", sort=False):
            page.figure(_by_trial_figure(shares, condition, colours), f"Share by trial in {condition}")


def _windows_figure(windows: pd.DataFrame, agents: pd.DataFrame, colours: dict[str, ColorType]) -> Figure:
    """For each condition, the share that each window earns, and each agent at the window that it is worth."""
    by_condition = windows.groupby("condition", sort=False)
    figure, row = style.row_of_panels(max(by_condition.ngroups, 1), height=4.4, sharey=True)
    legend_entries = {}
    for axes, (condition, curve) in zip(row, by_condition, strict=False):
        lines = axes.plot(curve["window"], curve["share"], color="#444")
        axes.fill_between(curve["window"], curve["share_low"], curve["share_high"], color="#444", alpha=0.15, lw=0)
        legend_entries["the last stimuli alone"] = lines[0]
        for score in agents[agents["condition"] == condition].itertuples():
            # A worth of 0 or inf has no place on a log scale, and is drawn just beyond the curve's end.
            worths = [score.stimuli_worth, score.stimuli_worth_low, score.stimuli_worth_high]
            worth, least, most = np.clip(worths, 0.8, 1.25 * curve["window"].max())
            axes.hlines(score.share, least, most, color=colours[score.agent], lw=1.2)
            points = axes.plot(worth, score.share, "o", color=colours[score.agent])
            legend_entries[score.agent] = points[0]
        axes.set_xscale("log", base=2)
        ticks = curve["window"][::2]
        axes.set_xticks(ticks, labels=ticks)
        axes.set(xlabel="Stimuli remembered", title=style.plain(condition), ylim=(0, 1.05))
    row[0].set_ylabel(STIMULI_ONLY.share_label)
    labels = map(style.plain, legend_entries)
    figure.legend(legend_entries.values(), labels, loc="outside lower center", ncols=5, frameon=False, fontsize=9)
    return figure


def _by_trial_figure(shares: pd.DataFrame, condition: str, colours: dict[str, ColorType]) -> Figure:
    figure, axes = style.one_panel(height=4, width=10)
    for agent, curve in shares.groupby("agent", sort=False):
        colour = colours[agent]
        axes.plot(curve["trial"], curve["share"], color=colour, label=style.plain(agent))
        axes.fill_between(curve["trial"], curve["share_low"], curve["share_high"], color=colour, alpha=0.1, lw=0)
    axes.set(xlabel="Trial of the episode", ylabel=STIMULI_ONLY.share_label, title=style.plain(condition))
    figure.legend(loc="outside right upper", frameon=False, fontsize=9)
    return figure
