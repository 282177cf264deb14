"""The paper's equations on dense arrays: slow, plain, and sharing no code with the kernels."""

from collections import Counter

import numpy as np
from scipy import special, stats

import cpenv


def hazard(task, tau):
    q, tau = task.hazard, np.asarray(tau)
    if isinstance(q, cpenv.SigmoidHazard):
        return special.expit(q.slope * tau - q.offset)
    if isinstance(q, cpenv.ConstantHazard):
        return np.where(tau + 1 >= q.min_gap, q.rate, 0.0)
    return np.array(q.values)[np.minimum(tau, len(q.values) - 1)]


def triangle(x, half_width):
    return np.maximum(0, 1 - np.abs(x) / half_width)


def turns(task, steps):
    """Every way to make these steps: on a circle, with whole turns added."""
    return [steps + turn * task.screen.width for turn in range(-6, 7)] if task.screen.circular else [steps]


def prior(task):
    s, jump, margin = task.screen.positions, task.jump, task.screen.pixel_size / 2
    allowed = np.ones(len(s))
    if isinstance(jump, cpenv.UniformJump) and jump.low is not None:
        allowed = (s > jump.low - margin) & (s < jump.high + margin)
    return allowed / allowed.sum()


def jump_matrix(task):
    """a[from, to]."""
    s, jump = task.screen.positions, task.jump
    if isinstance(jump, cpenv.UniformJump):
        return np.tile(prior(task), (len(s), 1))
    a = 0
    for size in turns(task, s[None, :] - s[:, None]):
        if isinstance(jump, cpenv.GaussianJump):
            a = a + stats.norm.pdf(size, 0, jump.sd)
        else:
            a = a + triangle(size - jump.distance, jump.half_width) + triangle(size + jump.distance, jump.half_width)
    return a / a.sum(axis=1, keepdims=True)


def payoff_matrix(task):
    distance = np.abs(turns(task, task.screen.positions[:, None] - task.screen.positions)).min(axis=0) - 1e-9
    return np.select([distance <= task.reward.radius, distance <= 2 * task.reward.radius], [1, task.reward.partial])


def likelihood(task, x, s=None):
    """The true density, or for a clipped or binary stimulus its probability."""
    noise, screen, s = task.noise, task.screen, task.screen.positions if s is None else s
    if isinstance(noise, cpenv.BernoulliNoise):
        return s if x else 1 - s
    if isinstance(noise, cpenv.VonMisesNoise):
        turn = 2 * np.pi / screen.width
        usual = (
            np.exp(noise.concentration * (np.cos(turn * (x - s)) - 1)) / special.i0e(noise.concentration) / screen.width
        )
    elif isinstance(noise, cpenv.TriangularNoise):
        usual = sum(triangle(step, noise.half_width) for step in turns(task, x - s)) / noise.half_width
    elif noise.clipped and not screen.low < x < screen.high:
        return (1 - task.oddball) * stats.norm.sf(np.abs(np.clip(x, screen.low, screen.high) - s), 0, noise.sd)
    else:
        usual = sum(np.exp(-0.5 * (step / noise.sd) ** 2) for step in turns(task, x - s)) / (
            noise.sd * np.sqrt(2 * np.pi)
        )
    return (
        (1 - task.oddball) * usual + task.oddball * (screen.low <= x <= screen.high) / screen.width
        if task.oddball
        else usual
    )


def best_pixel(expected, positions, stimulus):
    tied = np.flatnonzero(expected >= expected.max() - 1e-12)
    middles = [(run[0] + run[-1]) // 2 for run in np.split(tied, np.flatnonzero(np.diff(tied) > 1) + 1)]
    return min(middles, key=lambda pixel: abs(positions[pixel] - stimulus))


class DenseOptimal:
    """The exact filter with Max. The last of its `n_rows` run-lengths also holds all longer ones."""

    def __init__(self, task, n_rows=24):
        self.task, self.positions, self.joint = task, task.screen.positions, None
        self.q, self.jump, self.payoff = hazard(task, np.arange(n_rows)), jump_matrix(task), payoff_matrix(task)

    def update(self, x):
        predicted = np.zeros((len(self.q), len(self.positions)))
        if self.joint is not None:
            stayed = (1 - self.q)[:, None] * self.joint
            predicted[0], predicted[1:] = (self.q @ self.joint) @ self.jump, stayed[:-1]
            predicted[-1] += stayed[-1]
        g = likelihood(self.task, x, self.positions)
        if not (joint := predicted * g).any():
            joint[0] = g * prior(self.task)
        self.joint = joint / joint.sum()
        return self.joint.sum(axis=0)

    def act(self, x):
        return self.positions[best_pixel(self.payoff @ self.update(x), self.positions, x)]


class DenseListener:
    """The exact filter of a task or a mix, on the joint of task, run-length and state, which also hears feedback."""

    def __init__(self, task, n_rows=24):
        self.task, self.positions = task, task.screen.positions
        self.members = getattr(task, "tasks", [task])
        self.weights = getattr(task, "probabilities", [1.0])
        self.hazards = [hazard(member, np.arange(n_rows)) for member in self.members]
        self.jumps = [jump_matrix(member) for member in self.members]
        self.joint = None

    def see(self, x):
        joint = np.zeros((len(self.members), len(self.hazards[0]), len(self.positions)))
        for number, (member, q) in enumerate(zip(self.members, self.hazards, strict=True)):
            if self.joint is None:
                joint[number, 0] = self.weights[number] * prior(member)
            else:
                stayed = (1 - q)[:, None] * self.joint[number]
                joint[number, 0] = (q @ self.joint[number]) @ self.jumps[number]
                joint[number, 1:] = stayed[:-1]
                joint[number, -1] += stayed[-1]
            joint[number] *= likelihood(member, x)
        return self._settle(joint)

    def keep(self, possible):
        return self._settle(self.joint * possible)

    def _settle(self, joint):
        self.joint = joint / joint.sum()
        return self.joint.sum(axis=(0, 1))


def particle_step(task, particle, x):
    """One particle's Bayesian update, unnormalised: {(pixel, run-length): p(that, x | particle)}."""
    (pixel, tau), g = particle, likelihood(task, x)
    q = float(hazard(task, tau))
    outcomes = {(to, 0): q * chance * g[to] for to, chance in enumerate(jump_matrix(task)[pixel])}
    return {key: value for key, value in (outcomes | {(pixel, tau + 1): (1 - q) * g[pixel]}).items() if value > 0}


def motor(task, aim, sigma):
    """The probability of each pixel, for an aim at one."""
    s = task.screen.positions
    return np.diff(stats.norm.cdf([-np.inf, *(s[1:] + s[:-1]) / 2, np.inf], s[aim], sigma))


def one_particle_likelihood(task, stimuli, pixels, sigma):
    """The forward algorithm over the particle's every state."""
    g, payoff = likelihood(task, stimuli[0]), payoff_matrix(task)
    forward = {(pixel, 0): g[pixel] / g.sum() for pixel in np.flatnonzero(g)}
    for trial, (x, response) in enumerate(zip(stimuli, pixels, strict=True)):
        if trial:
            moved, g = Counter(), likelihood(task, x)
            for particle, weight in forward.items():
                step = particle_step(task, particle, x) or {(pixel, 0): g[pixel] for pixel in np.flatnonzero(g)}
                moved.update({key: weight * chance / sum(step.values()) for key, chance in step.items()})
            forward = moved
        aims = {key: best_pixel(payoff[key[0]], task.screen.positions, x) for key in forward}
        forward = {key: weight * motor(task, aims[key], sigma)[response] for key, weight in forward.items()}
    return sum(forward.values())
