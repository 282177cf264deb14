"""Your own agent on the leaderboard. From this folder, `cpenv bench custom_agent:RestartingMean` also works."""

import numpy as np

import cpenv
import evaluation


class RestartingMean:
    """Averages the stimuli since the last one that was too far away to be noise."""

    def __init__(self, task: cpenv.Task) -> None:
        self.too_far = 2.2 * task.noise_sd

    def reset(self, seed: int | None = None) -> None:
        self.mean, self.count = 0.0, 0

    def act(self, observation: np.ndarray) -> np.ndarray:
        surprise = observation.item() - self.mean
        self.count = 1 if abs(surprise) > self.too_far else self.count + 1
        self.mean += surprise / self.count
        return np.array([self.mean], dtype=np.float32)


if __name__ == "__main__":
    trials = evaluation.simulate([RestartingMean, "OptimalInference+Max", "Follow"], n_signals=10, n_subjects=1)
    print(evaluation.scores(trials)[["agent", "condition", "reward", "share"]])
