"""Figures of a number for each subject: by group, one level against another, and the differences with intervals."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from scipy.special import stdtrit

from evaluation.report import style, words
from evaluation.report.words import Quantity
from evaluation.tables.labels import in_order

EVERYONE = "All subjects"
SHARED = ""  # the level of a number that has none
_PANELS_IN_A_ROW = 4
_PANEL_SIZE = 2.8  # in inches
_WIDEST_LINEAR_RANGE = 12  # the ratio of the 95th percentile to the 5th
_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples spread points evenly, and alike on every run


@dataclass(frozen=True)
class SubjectsValues:
    """`table` has the columns subject, parameter, level, group and value. Groups and levels are in order."""

    title: str
    table: pd.DataFrame
    quantity_of: dict[str, Quantity]  # by parameter, in the order of the panels
    groups: list[str]
    levels: list[str]

    @classmethod
    def of(
        cls,
        title: str,
        values: pd.DataFrame,
        quantity_of: dict[str, Quantity],
        level_column: str | None,
        group_of: pd.Series | None,
    ) -> "SubjectsValues":
        """`values` need a level only with a `level_column`. `group_of` is by subject, and has its column's name."""
        table = values.dropna(subset="value").astype({"value": float})
        if level_column is None:
            table = table.assign(level=SHARED)
        levels = [level_in_words(level_column, level) for level in _levels_in(table)]
        table = table.assign(level=[level_in_words(level_column, level) for level in table["level"]], group=EVERYONE)
        groups = [EVERYONE]
        if group_of is not None:
            named_groups = group_of.map(lambda group: words.label(str(group_of.name), group))
            table["group"] = table["subject"].astype(str).map(named_groups)
            table = table.dropna(subset="group")
            groups = [group for group in named_groups.unique() if group in set(table["group"])]
        shown = {name: quantity for name, quantity in quantity_of.items() if name in set(table["parameter"])}
        return cls(title, table, shown, groups, levels or [SHARED])

    def means(self) -> pd.DataFrame:
        """For each parameter, group and level: the `centre`, with its 95% t interval from `low` to `high`."""
        cells = self.table.groupby(["parameter", "group", "level"])["value"]
        mean = cells.mean()
        margin = cells.sem() * stdtrit(cells.count() - 1, 0.975)
        return pd.DataFrame({"centre": mean, "low": mean - margin, "high": mean + margin})


def level_in_words(level_column: str | None, level: object) -> str:
    return SHARED if level_column is None or level == SHARED else words.label(level_column, level)


def by_group_figure(values: SubjectsValues, centres: pd.DataFrame) -> Figure:
    """Each subject is a dot. `centres` are laid out as `SubjectsValues.means`."""
    n_columns = len(values.groups) * len(values.levels)
    figure, panels = _panels(len(values.quantity_of), values.title, width=max(_PANEL_SIZE, 0.8 + 0.3 * n_columns))
    has_groups = len(values.groups) > 1
    colours = style.colours(values.levels if len(values.levels) > 1 else values.groups)
    for axes, (name, quantity) in zip(panels, values.quantity_of.items(), strict=True):
        of_parameter = values.table[values.table["parameter"] == name]
        levels = values.levels if SHARED not in set(of_parameter["level"]) else [SHARED]
        room = 0.8 / len(levels) if has_groups else 0.8
        for (group, level), cell in of_parameter.groupby(["group", "level"]):
            place = levels.index(level)
            x = values.groups.index(group) + room * (place - (len(levels) - 1) / 2) if has_groups else place
            colour = colours.get(level if len(values.levels) > 1 else group, style.GREY)
            _draw_dots(axes, x, room, cell["value"].to_numpy(), colour)
            _draw_centre(axes, x, centres.loc[name, group, level])
        ticks = values.groups if has_groups or levels == [SHARED] else levels
        _name_places(axes, ticks)
        axes.set_title(_heading(quantity), fontsize=10)
        axes.set_ylabel(style.plain(quantity.axis), fontsize=9)
        if _spans_decades(of_parameter["value"]) and centres.loc[name, "low"].min() > 0:
            style.as_logarithmic(axes, "y", of_parameter["value"])
    if has_groups and len(values.levels) > 1:
        _add_key(figure, {level: colours[level] for level in values.levels})
    return figure


def level_against_level_figure(values: SubjectsValues, later: str, subtitles: dict[str, str]) -> Figure | None:
    """A `later` level against the first. `subtitles` are by parameter."""
    first = values.levels[0]
    wide = values.table.pivot(index=["parameter", "group", "subject"], columns="level", values="value")
    both = wide.reindex(columns=[first, later]).dropna().reset_index()
    names = [name for name in values.quantity_of if name in set(both["parameter"])]
    if not names:
        return None
    figure, panels = _panels(len(names), values.title, width=_PANEL_SIZE + 0.3, height=_PANEL_SIZE + 0.6)
    colours = style.colours(values.groups)
    for axes, name in zip(panels, names, strict=True):
        of_parameter = both[both["parameter"] == name]
        for group, rows in of_parameter.groupby("group"):
            axes.plot(rows[first], rows[later], "o", ms=4, mew=0, alpha=0.7, color=colours[group])
        every_value = pd.concat([of_parameter[first], of_parameter[later]])
        ends = [every_value.min(), every_value.max()]
        axes.plot(ends, ends, color="#bbb", lw=0.8, zorder=0)
        quantity = values.quantity_of[name]
        axes.set_title(f"{_heading(quantity)}\n{subtitles.get(name, '')}".strip(), fontsize=9.5)
        axes.set_xlabel(f"{style.short(words.capitalised(first))}\n{style.plain(quantity.axis)}", fontsize=9)
        axes.set_ylabel(f"{style.short(words.capitalised(later))}\n{style.plain(quantity.axis)}", fontsize=9)
        if _spans_decades(every_value):
            style.as_logarithmic(axes, "x", every_value)
            style.as_logarithmic(axes, "y", every_value)
    if len(values.groups) > 1:
        _add_key(figure, {group: colours[group] for group in values.groups})
    return figure


def effects_figure(title: str, effects: pd.DataFrame, quantity_of: dict[str, Quantity]) -> Figure:
    """`effects` have a row for each `parameter` and `label`, with its `centre`, `low` and `high`."""
    labels = list(effects["label"].unique())
    names = [name for name in quantity_of if name in set(effects["parameter"])]
    label_room = 0.075 * max(len(style.plain(label)) for label in labels)
    figure, panels = _panels(len(names), title, width=2.4, height=1 + 0.24 * len(labels), margin=label_room)
    for number, (axes, name) in enumerate(zip(panels, names, strict=True)):
        rows = effects[effects["parameter"] == name]
        y = rows["label"].map(labels.index)
        axes.axvline(0, color="#999", lw=0.8)
        axes.hlines(y, rows["low"], rows["high"], color=style.UNMARKED, lw=1.2)
        axes.plot(rows["centre"], y, "o", ms=4, color=style.UNMARKED)
        begins_a_row = number % _n_in_a_row(len(names), 2.4) == 0
        axes.set_yticks(range(len(labels)), [style.plain(label) if begins_a_row else "" for label in labels])
        axes.set_ylim(len(labels) - 0.4, -0.6)
        axes.locator_params("x", nbins=4)
        axes.set_title(_heading(quantity_of[name]), fontsize=10)
        axes.set_xlabel(f"Difference in\n{style.plain(quantity_of[name].axis)}", fontsize=9)
    return figure


def _levels_in(table: pd.DataFrame) -> list:
    labelled = table["level"][table["level"] != SHARED]
    return in_order(labelled.infer_objects()).categories.tolist()


def _n_in_a_row(n_panels: int, width: float) -> int:
    """So that the rows are about equally full."""
    most = max(1, int(_PANELS_IN_A_ROW * _PANEL_SIZE / width))
    return math.ceil(n_panels / math.ceil(n_panels / min(most, _PANELS_IN_A_ROW)))


def _panels(
    n_panels: int, title: str, width: float, height: float = _PANEL_SIZE, margin: float = 0.0
) -> tuple[Figure, list[Axes]]:
    """The sizes are those of one panel, in inches."""
    n_columns = _n_in_a_row(n_panels, width)
    n_rows = math.ceil(n_panels / n_columns)
    figure, grid = style.panels(n_rows, n_columns, n_rows * height + 0.6, max(n_columns * width + margin, 4.5))
    for spare in grid.flat[n_panels:]:
        spare.remove()
    style.title(figure, title)
    return figure, list(grid.flat[:n_panels])


def _draw_dots(axes: Axes, x: float, room: float, values: np.ndarray, colour: str) -> None:
    sideways = (np.arange(len(values)) * _GOLDEN + 0.5) % 1 - 0.5
    axes.plot(x + 0.6 * room * sideways, values, "o", ms=4, mew=0, alpha=0.55, color=colour)


def _draw_centre(axes: Axes, x: float, centre: pd.Series) -> None:
    axes.vlines(x, centre["low"], centre["high"], color="black", lw=1.3, zorder=3)
    axes.plot(x, centre["centre"], "o", ms=5, mfc="none", mec="black", zorder=4)


def _name_places(axes: Axes, names: list[str]) -> None:
    texts = [style.short(words.capitalised(name)) for name in names]
    is_crowded = len(texts) * max(map(len, texts)) > 26
    axes.set_xticks(range(len(texts)), texts, rotation=30 if is_crowded else 0, ha="right" if is_crowded else "center")
    axes.set_xlim(-0.6, len(texts) - 0.4)


def _spans_decades(values: pd.Series) -> bool:
    """And is no probability, whose upper end a logarithm would crush."""
    is_probability = 0.6 < values.max() <= 1
    low, high = values.quantile([0.05, 0.95])
    return not is_probability and values.min() > 0 and high > _WIDEST_LINEAR_RANGE * low


def _heading(quantity: Quantity) -> str:
    title = style.short(quantity.title)
    return f"{title}\n({quantity.doubt})" if quantity.doubt else title


def _add_key(figure: Figure, colour_of: dict[str, str]) -> None:
    handles = [Line2D([], [], color=colour, marker="o", ms=4, ls="") for colour in colour_of.values()]
    texts = [style.short(words.capitalised(name)) for name in colour_of]
    n_columns = min(len(texts), int(figure.get_figwidth() / 1.4))
    figure.legend(handles, texts, loc="outside lower center", ncols=n_columns, frameon=False, fontsize=9)
