"""An example block: stimuli, state, belief and clicks."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from agents import Agent
from cpenv import Screen, Signal, Task
from evaluation.report import style

_N_TRIALS = 60


class _Play(NamedTuple):
    clicks: list[float]
    beliefs: np.ndarray  # (trial, pixel); all 0 for an agent that holds none


def example_figure(agents: dict[str, Agent], signal: Signal, task: Task, condition: str) -> Figure:
    """A panel for each agent, as it plays the start of the signal."""
    figure, column = style.column_of_panels(len(agents), height=0.6 + 2.3 * len(agents), sharex=True)
    stimuli = signal.stimulus[:_N_TRIALS]
    states = signal.state[:_N_TRIALS]
    trials = np.arange(len(stimuli))
    limits = _position_limits(task, stimuli, states)
    for axes, (name, agent) in zip(column, agents.items(), strict=True):
        play = _play(agent, stimuli, task.screen)
        _shade_beliefs(axes, play.beliefs, task.screen)
        axes.step(trials, states, where="mid", color="black", lw=1, label="state")
        axes.plot(trials, stimuli, "o", ms=4, mfc="white", mec="black", label="stimulus")
        axes.plot(trials, play.clicks, "x", ms=5, mew=1.5, color=style.colour(condition), label="click")
        axes.set(ylabel="Position", ylim=limits)
        axes.set_title(f"{style.plain(name)}, {style.plain(condition)}", loc="left", fontsize=10)
    column[-1].set_xlabel("Trial")
    style.shared_legend(figure, column[0], loc="outside upper right", ncols=4)
    return figure


def _position_limits(task: Task, stimuli: np.ndarray, states: np.ndarray) -> tuple[float, float]:
    screen = task.screen
    if screen.circular:  # a click just over the seam lies at the other end of the axis
        return screen.low, screen.high
    margin = min(2 * task.noise_sd, screen.width / 15)
    lowest = min(stimuli.min(), states.min())
    highest = max(stimuli.max(), states.max())
    return lowest - margin, highest + margin


def _play(agent: Agent, stimuli: np.ndarray, screen: Screen) -> _Play:
    no_belief = np.zeros(screen.n_pixels)
    clicks = []
    beliefs = []
    agent.reset(0)
    for stimulus in stimuli:
        action = agent.act(np.array([stimulus]))
        clicks.append(action[0])
        beliefs.append(getattr(agent, "belief", no_belief))
    return _Play(clicks, np.array(beliefs))


def _shade_beliefs(axes: Axes, beliefs: np.ndarray, screen: Screen) -> None:
    """Each trial's belief, against its own peak."""
    peaks = np.maximum(beliefs.max(axis=1), 1e-300)
    axes.imshow(
        beliefs.T / peaks,
        cmap="Greys",
        norm=PowerNorm(gamma=0.7, vmin=0, vmax=1.8),
        aspect="auto",
        origin="lower",
        extent=(-0.5, len(beliefs) - 0.5, screen.low, screen.high),
        interpolation="nearest",
    )
    axes.fill_between([], [], color="#aaa", label="belief")  # an image has no entry of its own in a legend
