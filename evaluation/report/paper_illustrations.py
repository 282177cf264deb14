"""The paper's figures that explain the task and the models."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from agents import IncorrectQ, make
from cpenv import Task, snowball
from evaluation.report import style
from evaluation.reproduction.study import CONDITIONS, INTERVALS, SLOPES

_COLOURS = style.colours(CONDITIONS)
_MODELS = {"OptimalInference": "#555", "TauSample(n_slots=2)": "#d36fb0", "ParticleFilter(n_particles=10)": "#2a9d6f"}
_N_ROWS = 9


def task_figure(seed: int) -> Figure:
    figure, ((signal_axes, shapes), (hazards, intervals)) = style.panels(2, 2, height=5.4)
    task = snowball("HD")
    signal = task.sample(50, seed)
    signal_axes.step(range(len(signal)), signal.state, where="mid", color=_COLOURS["HD"], label="state, HD")
    signal_axes.plot(signal.stimulus, "o", ms=3.5, mfc="white", mec="black", label="stimulus")
    signal_axes.set(xlabel="Trial", ylabel="Position")
    offsets, middle = np.linspace(-50, 50, 1001), task.screen.width / 2
    chances = np.linspace(0, 1, 2001)
    noise = task.noise.draw(chances, np.full(len(chances), middle), task.screen) - middle
    density = np.gradient(chances, noise)
    shapes.plot(noise, density / density.max(), color="black", label="noise")
    shapes.plot(offsets, task.jump.weight(offsets), color="#2a9d6f", label="jump")
    shapes.fill_between(offsets, task.score(middle + offsets, middle), color="#c23b4e", alpha=0.3, lw=0, label="reward")
    shapes.set(xlabel="Distance from the state", ylabel="Relative to the peak")
    for condition in CONDITIONS:
        _draw_hazard(hazards, intervals, snowball(condition), color=_COLOURS[condition], marker=".", label=condition)
    for axes in (signal_axes, shapes, hazards):
        style.legend(axes)
    return figure


def believed_hazards_figure() -> Figure:
    figure, grid = style.panels(2, len(SLOPES), height=4.6, sharey="row")
    for (hazards, intervals), slope in zip(grid.T, SLOPES, strict=True):
        for interval, dashes in zip(INTERVALS, ("--", "-", ":"), strict=True):
            believed = IncorrectQ(slope, interval).believed(snowball("HD"))
            _draw_hazard(hazards, intervals, believed, color="#333", ls=dashes, label=f"mean interval {interval}")
        hazards.set_title(f"Believed slope {slope}", fontsize=10)
    style.legend(grid[0, 0])
    return figure


def _draw_hazard(hazards: Any, intervals: Any, task: Task, **look: Any) -> None:
    run_length = np.arange(26)
    hazard = task.hazard_table[np.minimum(run_length, len(task.hazard_table) - 1)]
    hazards.plot(run_length, hazard, **look)
    hazards.set(xlabel="Run-length", ylabel="Hazard")
    intervals.plot(run_length + 1, hazard * np.cumprod(np.append(1, 1 - hazard[:-1])), **look)
    intervals.set(xlabel="Interval between changes", ylabel="Probability")


def posterior_figure(seed: int) -> Figure:
    """Three trials around a change that is small enough to leave doubt, after a run of 6."""
    task = snowball("HD")
    signal = task.sample(100_000, seed)
    doubtful = np.abs(np.abs(signal.stimulus[1:-1] - signal.state[:-2]) - 18) < 2
    before = int(np.flatnonzero((signal.run_length[:-2] == 6) & (signal.run_length[1:-1] == 0) & doubtful)[0])
    figure, grid = style.panels(_N_ROWS + 2, 3, height=8, sharex=True, sharey=True)
    positions, shown = task.screen.positions, signal.stimulus[before : before + 3]
    for spec, colour in _MODELS.items():
        agent: Any = make(spec, task)
        agent.respond(signal.stimulus[:before], seed)
        for column, stimulus in zip(grid.T, shown, strict=True):
            agent.act(stimulus)
            rows = np.zeros((_N_ROWS + 2, len(positions)))
            for run_length, mass in agent.belief_by_run_length.items():
                rows[min(int(run_length), _N_ROWS)] += mass
            rows[-1] = agent.belief
            for axes, mass in zip(column, rows, strict=True):
                if spec.startswith("ParticleFilter"):
                    axes.vlines(
                        positions[mass > 0], 0, mass[mass > 0] / 20, color=colour, label=f"{spec}, heights / 20"
                    )
                elif spec.startswith("TauSample"):
                    axes.plot(positions, np.where(mass > 0, mass, np.nan), color=colour, lw=1.3, label=spec)
                else:
                    axes.fill_between(positions, mass, color=colour, alpha=0.4, lw=0, label=spec)
    for number, (column, stimulus) in enumerate(zip(grid.T, shown, strict=True)):
        column[0].set_title(("Last trial of a run", "The change", "The next trial")[number], fontsize=10)
        column[-1].axvline(stimulus, color="#c23b4e", lw=1, label="stimulus")
        column[-1].set(xlabel="State", xlim=(shown.min() - 25, shown.max() + 25), ylim=(0, None), yticks=[])
    for axes, label in zip(grid[:, 0], [*range(_N_ROWS), f"{_N_ROWS}+", "any"], strict=True):
        axes.set_ylabel(label, rotation=0, ha="right", va="center")
    figure.supylabel("Probability, for each run-length", fontsize=10)
    figure.legend(
        *grid[-1, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False, fontsize=9
    )
    return figure
