"""Run rbmpy or hgfx on the stimuli of a file. Prints microseconds a pass, and the estimates."""

import json
import sys
import time

import numpy as np

SD, WIDTH = 10.0, 300.0


def relative_uncertainty(stimulus: np.ndarray) -> list[float]:
    """As RelativeUncertainty(0.1, 0.7, 1.5)."""
    from rbmpy import AgentVars, AlAgent

    settings = AgentVars()
    settings.h, settings.s, settings.u = 0.1, 0.7, np.exp(1.5)
    settings.sigma, settings.sigma_0, settings.max_x = SD, SD**2, WIDTH
    agent, estimates = AlAgent(settings), [stimulus[0]]
    for x in stimulus[1:]:
        agent.learn(x - estimates[-1], estimates[-1], 0, np.nan, 0)
        estimates.append(agent.mu_t)
    return estimates


def hgf(stimulus: np.ndarray) -> list[float]:
    """As HGF(-1, -3)."""
    from hgfx.models.ehgf import ehgf

    means, variances, drifts, omegas = [stimulus[0], 1.0], [SD**2, 0.1], [0.0, 0.0], [np.log(SD**2) - 1, -3.0]
    trajectories, _ = ehgf(stimulus[1:], [*means, *variances, *drifts, 1.0, *omegas, SD**-2])
    return [stimulus[0], *trajectories["mu"][:, 0]]


if __name__ == "__main__":
    run, stimulus, seconds = {"rbmpy": relative_uncertainty, "hgfx": hgf}[sys.argv[1]], np.load(sys.argv[2]), []
    for _ in range(4):
        start = time.perf_counter()
        estimates = run(stimulus)
        seconds.append(time.perf_counter() - start)
    print(json.dumps({"cost": min(seconds) * 1e6, "estimates": list(map(float, estimates))}))
