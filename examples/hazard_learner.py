"""How soon can an agent that is not told the timing tell HI from HD, and how does it differ from the optimum?"""

import numpy as np

import agents
import cpenv
import evaluation

N_SIGNALS, N_TRIALS = 200, 300
HI, HD = 1, 4  # their places among the learner's six hazards

for condition, true, other in (("HI", HI, HD), ("HD", HD, HI)):
    task, needed = cpenv.snowball(condition), []
    agent = agents.make("HazardLearner", task)
    for stimuli in task.sample_many(N_SIGNALS, N_TRIALS, seed=0).stimulus:
        agent.reset()
        for trial, stimulus in enumerate(stimuli, 1):  # noqa: B007
            agent.act(stimulus)
            if agent.belief_by_task[true] > 19 * agent.belief_by_task[other]:
                break
        needed.append(trial)
    print(f"{condition}: quartiles of the trials to odds of 19 to 1: {np.percentile(needed, [25, 50, 75])}")

curves = evaluation.curves(evaluation.simulate(["HazardLearner", "OptimalInference"], n_signals=50, n_subjects=1))
print(evaluation.nmse(curves, "OptimalInference", ["learning_rate", "repetition"]))
