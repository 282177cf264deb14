"""The exact filter's cost over noise width, hazard and pixels, in nanoseconds for a trial and a pixel of the screen."""

import itertools
from dataclasses import replace

from speed import HD, cost

import agents
import cpenv

NOISES = [cpenv.TriangularNoise(width) for width in (20, 100)] + [cpenv.GaussianNoise(sd) for sd in (1, 5, 40)]
HAZARDS = [cpenv.ConstantHazard(0.005), cpenv.ConstantHazard(0.5), cpenv.SigmoidHazard(1, 40)]

if __name__ == "__main__":
    for noise, hazard in itertools.product(NOISES, HAZARDS):
        print(f"{noise!s:40}{hazard!s:40}", end="")
        for n_pixels in (301, 1089, 10_000):
            task = replace(HD, screen=cpenv.Screen(0, 300, n_pixels), noise=noise, hazard=hazard)
            agent, stimulus = agents.make("OptimalInference", task), task.sample(200, 0).stimulus
            print(f"{cost(lambda: agent.respond(stimulus), 0.2 * n_pixels, seconds=0):8.1f}", end="")  # noqa: B023
        print(flush=True)
