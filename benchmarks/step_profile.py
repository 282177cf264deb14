"""Where the time of one exact step goes: each stage's cost is what adding it to the loop adds."""

import sys

import numpy as np
from speed import HD, cost

import agents
from agents.compiler.backends import bind
from agents.compiler.stages import call
from agents.kernels import kernel

spec = sys.argv[1] if len(sys.argv) > 1 else "OptimalInference+Max"
stages = agents.make(spec, HD).model.start(HD)


@kernel
def run_stages(tables, stimuli, n_stages, extra_jump):
    stages, convolve, rng = tables
    for trial in range(len(stimuli)):
        evidence = call(stages.observe, stimuli[trial], trial == 0)
        if extra_jump:
            call(convolve, evidence.likelihood, 20, stages.buffer[: len(evidence.likelihood)])
        if n_stages > 1:
            call(stages.update, evidence, rng)
        if n_stages > 2:
            belief = call(stages.believe, 0, evidence, stages.buffer)
            if n_stages > 3:
                call(stages.aim, belief)


def stage_cost(n_stages, extra_jump=False):
    stimuli = HD.sample(5000, 0).stimulus.astype(float)
    run = bind(run_stages, (stages, stages.update.tables.dynamics.convolve, np.random.default_rng(0)))
    return cost(lambda: run(stimuli, n_stages, extra_jump), len(stimuli), seconds=1)


if __name__ == "__main__":
    totals = [stage_cost(n_stages) for n_stages in range(1, 5)]
    for name, added in zip(("likelihood", "update", "marginal", "aim"), np.diff(totals, prepend=0), strict=True):
        print(f"{name:12}{added:7.3f} us")
    print(f"{'total':12}{totals[-1]:7.3f} us")
    print(f"Of the update, the jump's convolution takes {stage_cost(1, extra_jump=True) - totals[0]:.3f} us.")
