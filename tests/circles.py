"""Made-up people on circles, and the ways to write the same trials again."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

import cpenv

POSITIONS = ("stimulus", "response", "state")
CANNON = cpenv.cannon()


def on_circle(low, high, n_pixels):
    screen = cpenv.Screen(low, high, n_pixels, circular=True)
    return replace(CANNON, screen=screen, reward=cpenv.Reward(screen.width / 25))


RADIANS = on_circle(-math.pi, math.pi, 360)
CIRCLES = {
    "cannon": CANNON,
    "radians": RADIANS,
    "odd pixels from 10": on_circle(10, 17, 45),
    "oddballs and drift": replace(
        on_circle(-180, 180, 120), hazard=cpenv.ConstantHazard(1.0), jump=cpenv.GaussianJump(10), oddball=0.125
    ),
    "mix": cpenv.TaskMix([CANNON, replace(CANNON, noise=cpenv.GaussianNoise(25))]),
}


def people(task, seed=0, grain=0.5, n_subjects=4, n_trials=60):
    """Noisy learners who repeat, miss, lapse and overshoot. Positions are multiples of `grain` pixels: ties abound."""
    screen, rng, frames = task.screen, np.random.default_rng(seed), []
    n = screen.n_pixels
    for condition in ("a", "b"):
        signal = task.sample(n_trials, rng)
        stimuli = np.rint((signal.stimulus.astype(float) - screen.low) / screen.pixel_size)
        for subject in range(n_subjects):
            clicks = [stimuli[0]]
            for stimulus in stimuli[1:]:
                surprise = (stimulus - clicks[-1] + n / 2) % n - n / 2
                rate = rng.normal(1.0 if abs(surprise) > n / 8 else 0.4, 0.15)
                moves = [rate * surprise + rng.normal(0, n / 150), 0, rng.uniform(0, n), surprise + n / 2]
                move = rng.choice(moves, p=[0.76, 0.15, 0.04, 0.05])
                clicks.append(np.rint((clicks[-1] + move) / grain) * grain)
            clicks = np.where(rng.random(n_trials) < 0.03, np.nan, clicks)
            labels = {"subject": f"s{subject}", "age": subject % 2, "condition": condition, "state": signal.state}
            in_pixels = {"stimulus": stimuli, "response": clicks}
            positions = {name: screen.low + pixels % n * screen.pixel_size for name, pixels in in_pixels.items()}
            frames.append(pd.DataFrame(labels | positions))
    return pd.concat(frames, ignore_index=True)


def turned(frame, screen, n_pixels, low=None):
    """The same trials, turned, and written from `low` up."""
    low = screen.low if low is None else low
    shift = n_pixels * screen.pixel_size
    return frame.assign(
        **{name: low + (frame[name] + shift - low) % screen.width for name in POSITIONS if name in frame}
    )


def as_table(stimulus, response, subject=0, **columns):
    """One block, as a trial table that no reader has tidied."""
    labels = {"agent": "People", "subject": subject, "condition": "all", "block": 0, "trial": range(len(stimulus))}
    return pd.DataFrame(labels | {"stimulus": stimulus, "response": response} | columns)
