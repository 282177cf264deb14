"""The report of `cpenv analyze`."""

from collections.abc import Callable
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from scipy.special import stdtrit

from evaluation.analyses.updates import TERMS
from evaluation.report import curves, leaderboard, style
from evaluation.report.page import Page

_MAIN_TESTS = (
    "first",
    "second",
    "run_length",
    "difference",
    "p_subjects",
    "p_subjects_holm",
    "p_welch",
    "repetition_difference",
    "p_repetition_subjects",
    "p_fisher",
    "sd_difference",
    "p_levene",
)


def analysis_report(
    tables: dict[str, pd.DataFrame],
    moments: pd.DataFrame,
    observed: list[str],
    notes: list[str],
    warnings: list[str],
    unit: str,
) -> Page:
    """`observed` names the agents that came from the files; the others were replayed."""
    page = Page("Analysis of trials")
    page.account(notes)
    page.warnings(warnings)
    if tables["scores"]["reward"].notna().any():
        leaderboard.add_leaderboard(page, tables["scores"], unit)

    page.heading("Behaviour")
    page.text(f"{curves.CAPTION} Intervals resample {unit}s. Replayed agents saw the same stimuli.")
    _add_by_agent(page, tables["curves"], observed, curves.curves_figure, "curves")
    if "group_curves" in tables:
        page.heading("Groups")
        page.text(
            "Each subject's mean is one unit. The intervals and tests are Welch's, and are not corrected for their "
            "number."
        )
        page.table(tables["group_differences"])
        for condition, own in tables["group_curves"].groupby("condition", sort=False):
            figure = curves.curves_figure(f"Groups, condition {condition}", None, own.assign(condition=own["group"]))
            page.figure(figure, f"The groups in {condition}")
    page.heading("Adaptation")
    page.text(curves.ADAPTATION_CAPTION)
    _add_by_agent(page, tables["adaptation"], observed, curves.adaptation_figure, "adaptation")
    page.heading("Regression of updates")
    page.text(
        "Each subject's update, regressed on the prediction error alone (the fixed rate), and times the normative "
        "change-point probability, the relative uncertainty, and whether the stimulus fell within the reward's "
        "radius of the last click. Nothing is centred. These are means over subjects, with 95% t intervals."
    )
    page.table(_mean_coefficients(tables["update_regression"]))
    page.heading("Corrections and long run-lengths")
    for name in observed:
        own_tables = {key: table[table["agent"] == name] for key, table in tables.items() if "agent" in table}
        page.figure(_details_figure(name, own_tables), f"Corrections and learning rates of {name}")

    page.heading("Tests")
    page.text(
        "Go by the intervals and by the columns p subjects, which are two-sided and treat each subject as one unit. "
        "The other p-values are the paper's. They take trials as independent, and so overstate the evidence, and for "
        "learning rates are one-sided, in the direction observed. "
        "The CSV files hold every column."
    )
    for suffix, label in (("", ""), ("_without_repetitions", ", without repetitions")):
        contrasts, tests = tables[f"contrasts{suffix}"], tables[f"run_length_tests{suffix}"]
        contrasts = contrasts.drop(
            columns=["p_student", "p_mann_whitney", "p_student_holm", "p_mann_whitney_holm"], errors="ignore"
        )
        page.table(contrasts, label and f"Learning rates at short and long run-lengths{label}")
        page.table(tables[f"regression{suffix}"], f"Quadratic regression of the learning rate{label}")
        shown = [name for name in tests if name.removesuffix("_low").removesuffix("_high") in ("agent", *_MAIN_TESTS)]
        page.table(tests[shown].dropna(axis=1, how="all"), f"Conditions compared at each run-length{label}")

    page.heading("Responses and the optimal posterior")
    if tables["posterior_correlations"].empty:
        page.text("This needs at least three subjects who saw the same signal and differ in their responses.")
    else:
        page.figure(_moments_figure(moments), "The sd and skewness of responses against the posterior's")
        page.table(tables["posterior_correlations"])
    if "subjects" in tables:
        page.heading("Subjects")
        flagged = tables["subjects"].query("flagged")
        page.text(f"{len(flagged)} subject(s) have an error over 3.5 robust sd above the median. None was left out.")
        page.table(flagged)
        page.table(tables["subjects"], "Every subject's error")
    return page


def _mean_coefficients(coefficients: pd.DataFrame) -> pd.DataFrame:
    grouped = coefficients.astype(dict.fromkeys(TERMS, float)).groupby(["agent", "condition"], sort=False)[
        list(TERMS[1:])
    ]
    mean, margin = grouped.mean(), grouped.sem() * stdtrit(grouped.count() - 1, 0.975)
    return pd.concat(
        [mean, (mean - margin).add_suffix("_low"), (mean + margin).add_suffix("_high")], axis=1
    ).reset_index()


def _add_by_agent(page: Page, table: pd.DataFrame, observed: list[str], draw: Callable[..., Figure], kind: str) -> None:
    by_agent = dict(iter(table.groupby("agent", sort=False)))
    for name, own in by_agent.items():
        lines, points = (None, own) if name in observed else (own, by_agent.get(observed[0]))
        page.figure(draw(name, lines, points), f"The {kind} of {name}")


def _details_figure(name: str, tables: dict[str, pd.DataFrame]) -> Figure:
    figure, ((histogram, without, sliding),) = style.panels(1, 3, height=3)
    style.title(figure, name)
    colours = style.colours(tables["curves"]["condition"])
    for condition, own in tables["corrections"].groupby("condition", sort=False):
        share = own.set_index("pixels")["share"].reindex(range(-40, 41), fill_value=0)
        histogram.step(share.index, share, where="mid", color=colours[condition], label=style.plain(condition))
    histogram.set(xlabel="Correction (pixels)", ylabel="Share of trials")
    style.legend(histogram)
    panels: Any = (
        (without, "curves_without_repetitions", "Without repetitions"),
        (sliding, "sliding", "Pooled over 3 run-lengths"),
    )
    for axes, key, title in panels:
        curves.draw_points(axes, tables[key], "learning_rate", colours)
        style.run_length_axes(axes, "learning_rate")
        axes.set_title(title, fontsize=10)
    return figure


def _moments_figure(moments: pd.DataFrame) -> Figure:
    figure, (row,) = style.panels(1, 2, height=3.2, width=8)
    colours = style.colours(moments["condition"])
    for axes, name in zip(row, ("sd", "skewness"), strict=True):
        x, y = f"posterior_{name}", f"response_{name}"
        for condition, own in moments.dropna(subset=[x, y]).groupby("condition", sort=False):
            bins = own.groupby(own[x].rank(method="first", pct=True).mul(10).clip(upper=9.5) // 1)
            axes.errorbar(
                bins[x].mean(),
                bins[y].mean(),
                1.96 * bins[y].sem(),
                fmt="o",
                ms=4,
                color=colours[condition],
                label=style.plain(condition),
            )
        axes.set(xlabel=f"Posterior {name} (means of tenths)", ylabel=f"Response {name}")
    style.legend(row[0], loc="upper left")
    return figure
