"""Made-up studies with known parameters, and their exact posteriors. None of this uses the package's models."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit, log_ndtr

import cpenv
import evaluation

MODEL = "DeltaRule+AnchoredMax(growth=0)"
TASK = cpenv.helicopter()
MEAN_RATE = -0.3  # logit
MEAN_SIGMA = 2.3  # log
SD_OF_SIGMA = 0.3


class MadeUp(NamedTuple):
    trials: pd.DataFrame
    truth: pd.DataFrame  # subject, session, rate, sigma


def made_up_study(
    n_subjects, n_trials, seed, group_effect=0.0, age_effect=0.0, session_effect=0.0, reliability=0.7, sd=0.5
):
    """Two sessions of a delta rule that starts from its last click. The effects are on logit(rate).

    Groups a and b are equally large, and ages are uniform from 20 to 60. Each subject has one sigma.
    """
    rng = np.random.default_rng(seed)
    in_b = np.arange(n_subjects) % 2
    age = rng.uniform(20, 60, n_subjects)
    covariance = sd**2 * np.array([[1, reliability], [reliability, 1]])
    logits = rng.multivariate_normal(
        [-session_effect / 2, session_effect / 2], covariance, n_subjects, method="cholesky"
    )
    logits += (MEAN_RATE + group_effect * (in_b - in_b.mean()) + age_effect * (age - age.mean()))[:, None]
    rate = expit(logits).ravel()
    sigma = np.exp(rng.normal(MEAN_SIGMA, SD_OF_SIGMA, n_subjects)).repeat(2)

    trials = evaluation.simulate(
        "Follow", task=TASK, n_signals=2 * n_subjects, n_subjects=1, n_trials=n_trials, seed=seed
    )
    stimuli = trials["stimulus"].to_numpy(float).reshape(-1, n_trials)
    clicks = np.empty_like(stimuli)
    for trial in range(n_trials):
        aim = stimuli[:, 0] if trial == 0 else (1 - rate) * clicks[:, trial - 1] + rate * stimuli[:, trial]
        clicks[:, trial] = rng.normal(aim, sigma).round().clip(0, 300)
    subject, block = np.divmod(trials["block"].to_numpy(), 2)
    trials = trials.drop(columns="reward").assign(
        agent="People",
        subject=subject,
        block=block,
        response=clicks.ravel(),
        session=block + 1,
        group=np.array(["a", "b"])[in_b[subject]],
        age=age[subject],
    )
    labels = trials[["subject", "session"]].drop_duplicates().reset_index(drop=True)
    return MadeUp(trials, labels.assign(rate=rate, sigma=sigma))


def log_likelihood(block, rate, sigma):
    """Of one block, for arrays of parameters."""
    stimulus, click = block["stimulus"].to_numpy(float), block["response"].to_numpy(float)
    last = np.append(stimulus[0], click[:-1])
    missed_by = click - (last + rate[..., None] * (stimulus - last))
    sd = sigma[..., None]
    nearer, further = log_ndtr((0.5 - abs(missed_by)) / sd), log_ndtr((-0.5 - abs(missed_by)) / sd)
    inside = nearer + np.log(-np.expm1(further - nearer))
    at_an_edge = log_ndtr((0.5 + np.where(click == 0, missed_by, -missed_by)) / sd)
    return np.where((click == 0) | (click == 300), at_an_edge, inside).sum(axis=-1)
