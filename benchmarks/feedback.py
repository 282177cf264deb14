"""What seeing its reward adds to the exact filter's trial, on one core."""

from functools import partial

import numpy as np
from speed import HD, HI, OTHER_TASKS, cost

import agents
import cpenv
from agents.base import respond_on_its_track
from agents.rewards import Referee

N_ROUNDS = 5
TASKS = {"HI": HI, "HD": HD, "Slow": cpenv.snowball("Slow"), "Mixed": cpenv.snowball("Mixed"), **OTHER_TASKS}


def trial_cost(spec: str, task: cpenv.Task) -> float:
    signals = task.sample_many(n_signals=20, n_trials=200 if isinstance(task, cpenv.TaskMix) else 1000, seed=0)
    referee = Referee(task, signals.state)
    play = partial(respond_on_its_track, agents.make(spec, task), signals.stimulus, range(20), referee)
    return cost(play, signals.state.size, seconds=0.1)


if __name__ == "__main__":
    print(f"{'us a trial':12}{'OptimalInference':>18}{'FeedbackFilter':>16}{'Ratio':>8}")
    for name, task in TASKS.items():
        # In turns, so that a busy moment does not fall on one of them alone.
        rounds = [(trial_cost("OptimalInference", task), trial_cost("FeedbackFilter", task)) for _ in range(N_ROUNDS)]
        without, told = np.min(rounds, axis=0)
        print(f"{name:12}{without:18.3g}{told:16.3g}{told / without:7.2f}x", flush=True)
