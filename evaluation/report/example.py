"""An example block: stimuli, state, belief and clicks."""

import numpy as np
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from agents import Agent
from cpenv import Signal, Task
from evaluation.report import style

_N_TRIALS = 60


def example_figure(agents: dict[str, Agent], signal: Signal, task: Task, condition: str) -> Figure:
    figure, grid = style.panels(len(agents), 1, height=0.6 + 2.3 * len(agents), sharex=True)
    stimulus, state = signal.stimulus[:_N_TRIALS], signal.state[:_N_TRIALS]
    trials, screen, margin = np.arange(len(stimulus)), task.screen, min(2 * task.noise_sd, task.screen.width / 15)
    limits = min(stimulus.min(), state.min()) - margin, max(stimulus.max(), state.max()) + margin
    if screen.circular:  # a click just over the seam lies at the other end of the axis
        limits = screen.low, screen.high
    for (axes,), (name, agent) in zip(grid, agents.items(), strict=True):
        agent.reset(0)
        clicks, beliefs = [], []
        for value in stimulus:
            clicks.append(agent.act(np.array([value]))[0])
            beliefs.append(getattr(agent, "belief", np.zeros(screen.n_pixels)))
        shade = np.array(beliefs).T / np.maximum(np.max(beliefs, axis=1), 1e-300)
        extent = (-0.5, len(trials) - 0.5, screen.low, screen.high)
        axes.imshow(
            shade,
            "Greys",
            PowerNorm(0.7, 0, 1.8),
            aspect="auto",
            origin="lower",
            extent=extent,
            interpolation="nearest",
        )
        axes.fill_between([], [], color="#aaa", label="belief")
        axes.step(trials, state, where="mid", color="black", lw=1, label="state")
        axes.plot(trials, stimulus, "o", ms=4, mfc="white", mec="black", label="stimulus")
        axes.plot(trials, clicks, "x", ms=5, mew=1.5, color=style.colours([condition])[condition], label="click")
        axes.set(ylabel="Position", ylim=limits)
        axes.set_title(f"{style.plain(name)}, {style.plain(condition)}", loc="left", fontsize=10)
    grid[-1, 0].set_xlabel("Trial")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper right", ncols=4, frameon=False)
    return figure
