"""The paper's figures that explain the task and the models."""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from agents import IncorrectQ, ModelAgent, make
from cpenv import Signal, Task, snowball
from evaluation.report import style
from evaluation.report.paper_figures import INTERVAL_DASHES
from evaluation.reproduction.study import CONDITIONS, SLOPES

_COLOURS = style.colours(CONDITIONS)
_LAST_RUN_LENGTH = 9  # in the figure of posteriors, longer ones share its row
_ROW_LABELS = (*map(str, range(_LAST_RUN_LENGTH)), f"{_LAST_RUN_LENGTH}+", "any")
_TRIAL_TITLES = ("Last trial of a run", "The change", "The next trial")


def task_figure(seed: int) -> Figure:
    """A signal, the shapes of the task's parts, and each condition's hazard and intervals."""
    figure, grid = style.panels(2, 2, height=5.4)
    signal_axes, shape_axes = grid[0]
    hazard_axes, interval_axes = grid[1]
    task = snowball("HD")
    _draw_signal(signal_axes, task.sample(50, seed))
    _draw_shapes(shape_axes, task)
    for condition in CONDITIONS:
        look = {"color": _COLOURS[condition], "marker": ".", "label": condition}
        _draw_hazard(hazard_axes, interval_axes, snowball(condition), **look)
    for axes in (signal_axes, shape_axes, hazard_axes):
        style.legend(axes)
    return figure


def _draw_signal(axes: Axes, signal: Signal) -> None:
    axes.step(range(len(signal)), signal.state, where="mid", color=_COLOURS["HD"], label="state, HD")
    axes.plot(signal.stimulus, "o", ms=3.5, mfc="white", mec="black", label="stimulus")
    axes.set(xlabel="Trial", ylabel="Position")


def _draw_shapes(axes: Axes, task: Task) -> None:
    """The noise, the jump and the reward, around a state in the middle of the screen."""
    state = task.screen.width / 2
    # A noise is given by its quantiles, and its density is the slope of the probability against them.
    probabilities = np.linspace(0, 1, 2001)
    states = np.full(len(probabilities), state)
    quantiles = task.noise.draw(probabilities, states, task.screen) - state
    density = np.gradient(probabilities, quantiles)
    axes.plot(quantiles, density / density.max(), color="black", label="noise")

    offsets = np.linspace(-50, 50, 1001)
    axes.plot(offsets, task.jump.weight(offsets), color="#2a9d6f", label="jump")
    axes.fill_between(offsets, task.score(state + offsets, state), color="#c23b4e", alpha=0.3, lw=0, label="reward")
    axes.set(xlabel="Distance from the state", ylabel="Relative to the peak")


def believed_hazards_figure() -> Figure:
    """What IncorrectQ believes, with a column for each slope."""
    figure, grid = style.panels(2, len(SLOPES), height=4.6, sharey="row")
    for (hazard_axes, interval_axes), slope in zip(grid.T, SLOPES, strict=True):
        for interval, dashes in INTERVAL_DASHES.items():
            believed = IncorrectQ(slope, interval).believed(snowball("HD"))
            look = {"color": "#333", "ls": dashes, "label": f"mean interval {interval}"}
            _draw_hazard(hazard_axes, interval_axes, believed, **look)
        hazard_axes.set_title(f"Believed slope {slope}", fontsize=10)
    style.legend(grid[0, 0])
    return figure


def _draw_hazard(hazard_axes: Axes, interval_axes: Axes, task: Task, **look: Any) -> None:
    """The hazard in one panel, and in the other the distribution of intervals that follows from it."""
    run_length = np.arange(26)
    last_entry = len(task.hazard_table) - 1
    hazard = task.hazard_table[np.minimum(run_length, last_entry)]
    hazard_axes.plot(run_length, hazard, **look)
    hazard_axes.set(xlabel="Run-length", ylabel="Hazard")

    chance_of_reaching = np.cumprod(np.append(1, 1 - hazard[:-1]))
    interval_axes.plot(run_length + 1, hazard * chance_of_reaching, **look)
    interval_axes.set(xlabel="Interval between changes", ylabel="Probability")


def posterior_figure(seed: int) -> Figure:
    """Three models' posteriors around a change, with a column for each trial and a row for each run-length."""
    task = snowball("HD")
    signal = task.sample(100_000, seed)
    start = _before_a_doubtful_change(signal)
    earlier = signal.stimulus[:start]
    shown = signal.stimulus[start : start + len(_TRIAL_TITLES)]

    figure, grid = style.panels(len(_ROW_LABELS), len(shown), height=8, sharex=True, sharey=True)
    for spec, draw in _POSTERIOR_DRAWERS.items():
        agent = cast(ModelAgent, make(spec, task))
        agent.respond(earlier, seed)
        for column, stimulus in zip(grid.T, shown, strict=True):
            agent.act(stimulus)
            for axes, mass in zip(column, _mass_by_row(agent), strict=True):
                draw(axes, task.screen.positions, mass, spec)
    _label_posteriors(figure, grid, shown)
    return figure


def _before_a_doubtful_change(signal: Signal) -> int:
    """The first trial of run-length 6 after which the state changes, by little enough to leave doubt."""
    before = slice(0, -2)  # two more trials must follow
    after = slice(1, -1)
    changes_after_six = (signal.run_length[before] == 6) & (signal.run_length[after] == 0)
    surprise = np.abs(signal.stimulus[after] - signal.state[before])
    is_doubtful = np.abs(surprise - 18) < 2
    return int(np.flatnonzero(changes_after_six & is_doubtful)[0])


def _mass_by_row(agent: ModelAgent) -> np.ndarray:
    """The agent's belief, of shape (row of the figure, pixel)."""
    belief = agent.belief
    rows = np.zeros((len(_ROW_LABELS), len(belief)))
    for run_length, mass in agent.belief_by_run_length.items():
        rows[min(int(run_length), _LAST_RUN_LENGTH)] += mass
    rows[-1] = belief
    return rows


def _draw_as_area(axes: Axes, positions: np.ndarray, mass: np.ndarray, spec: str) -> None:
    axes.fill_between(positions, mass, color="#555", alpha=0.4, lw=0, label=spec)


def _draw_as_outline(axes: Axes, positions: np.ndarray, mass: np.ndarray, spec: str) -> None:
    axes.plot(positions, np.where(mass > 0, mass, np.nan), color="#d36fb0", lw=1.3, label=spec)


def _draw_as_spikes(axes: Axes, positions: np.ndarray, mass: np.ndarray, spec: str) -> None:
    occupied = mass > 0
    axes.vlines(positions[occupied], 0, mass[occupied] / 20, color="#2a9d6f", label=f"{spec}, heights / 20")


_POSTERIOR_DRAWERS: dict[str, Callable[[Axes, np.ndarray, np.ndarray, str], None]] = {
    "OptimalInference": _draw_as_area,
    "TauSample(n_slots=2)": _draw_as_outline,
    "ParticleFilter(n_particles=10)": _draw_as_spikes,
}


def _label_posteriors(figure: Figure, grid: np.ndarray, stimuli: np.ndarray) -> None:
    limits = (stimuli.min() - 25, stimuli.max() + 25)
    for top, bottom, title, stimulus in zip(grid[0], grid[-1], _TRIAL_TITLES, stimuli, strict=True):
        top.set_title(title, fontsize=10)
        bottom.axvline(stimulus, color="#c23b4e", lw=1, label="stimulus")
        bottom.set(xlabel="State", xlim=limits, ylim=(0, None), yticks=[])
    for axes, label in zip(grid[:, 0], _ROW_LABELS, strict=True):
        axes.set_ylabel(label, rotation=0, ha="right", va="center")
    figure.supylabel("Probability, for each run-length", fontsize=10)
    style.shared_legend(figure, grid[-1, 0], loc="outside upper center", ncols=4, fontsize=9)
