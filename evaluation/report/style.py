"""The look that all figures share: HI blue, HD orange, people as points, models as lines."""

from collections.abc import Iterable
from typing import Any

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

_OWN_COLOURS = {"HI": "#1f6fb4", "HD": "#e8820c"}
_OTHER_COLOURS = ("#2a9d6f", "#8e5bb5", "#c23b4e", "#7a6a53", "#d36fb0", "#17a5b8")
LABELS = {"learning_rate": "Learning rate", "repetition": "Repetition", "response_sd": "Response sd"}
RUN_LENGTH = "Empirical run-length"


def colours(conditions: Iterable[str]) -> dict[str, str]:
    ordered = sorted(set(conditions))
    return {name: _OWN_COLOURS.get(name, _OTHER_COLOURS[i % len(_OTHER_COLOURS)]) for i, name in enumerate(ordered)}


def panels(
    n_rows: int,
    n_columns: int,
    height: float,
    width: float = 11,
    margins: dict[str, float] | None = None,
    **options: Any,
) -> tuple[Figure, Any]:
    """A figure and its grid of axes. Pyplot is not used, so no display is needed and no state is shared.

    Fixed `margins` save measuring the labels, which takes longer than drawing them.
    """
    figure = Figure(figsize=(width, height), layout=None if margins else "constrained")
    grid = figure.subplots(n_rows, n_columns, squeeze=False, gridspec_kw=margins, **options)
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=9)
    return figure, grid


def title(figure: Figure, text: str) -> None:
    figure.suptitle(plain(text), x=0.005, ha="left", fontsize=11, fontweight="bold")


def legend(axes: Any, **options: Any) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(**{"frameon": False, "fontsize": 8.5} | options)


def run_length_axes(axes: Any, measure: str) -> None:
    axes.set(xlabel=RUN_LENGTH, ylabel=LABELS[measure])
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def plain(text: object) -> str:
    """Users' names must not be read as maths, nor crowd out the plot."""
    name = str(text)
    return (name if len(name) <= 70 else name[:67] + "...").replace("$", r"\$")
