"""The tuned training settings of each algorithm."""

import math
from dataclasses import dataclass, replace

from cpenv import Task
from cpenv.envs.views import Frame
from cpenv.tasks.presets import snowball_condition

FEEDBACK_PPO = "feedback-ppo"


@dataclass(frozen=True)
class Recipe:
    """How to train one policy. Its fields are stored in `agent.json`, under these names.

    Fresh trials cost far less than gradient steps, so the on-policy recipes use each trial once.
    """

    algorithm: str
    steps: int  # trials to learn from
    window: int  # the size of the StimulusWindow
    mirror: bool  # of the RelativeFrame
    summaries: bool  # of the RelativeFrame
    actor_layers: tuple[int, ...]  # the width of each hidden layer
    critic_layers: tuple[int, ...]
    n_envs: int
    batch_size: int
    learning_rate: float  # falls linearly to 0
    origin: str = "stimulus"  # of the RelativeFrame
    lstm_size: int = 0
    rollout_steps: int = 1  # the trials of each environment between on-policy updates
    log_std: tuple[float, float] = (-1.4, -2.4)  # on-policy exploration, from start to end
    entropy: float = 0.0  # SAC's exploration
    # To an agent that sees only stimuli, a click alters nothing that comes next. To one that sees its reward it does,
    # but a longer horizon has not paid there either: see docs/feedback.md.
    gamma: float = 0.0

    @property
    def sees_reward(self) -> bool:
        """Whether a `LastFeedback` goes around its frame."""
        return self.algorithm == FEEDBACK_PPO

    def frame(self, task: Task) -> Frame:
        """The view of its `RelativeFrame`."""
        return Frame(task, self.window, self.origin, self.mirror, self.summaries)


_PPO = Recipe(
    "ppo",
    steps=16_000_000,
    window=16,
    mirror=True,
    summaries=True,
    actor_layers=(128, 128, 128),
    critic_layers=(64, 64),
    n_envs=1024,
    batch_size=1024,
    learning_rate=2e-3,
    rollout_steps=16,
)
# It sees one step between stimuli and must remember the rest. Mirroring would scramble that memory.
_RECURRENT_PPO = Recipe(
    "recurrent-ppo",
    steps=8_000_000,
    window=2,
    mirror=False,
    summaries=False,
    actor_layers=(64, 64),
    critic_layers=(64,),
    n_envs=128,
    batch_size=800,
    learning_rate=3e-3,
    lstm_size=64,
    rollout_steps=25,
)
_SAC = Recipe(
    "sac",
    steps=2_000_000,
    window=14,
    mirror=True,
    summaries=True,
    actor_layers=(128, 128, 128),
    critic_layers=(128, 128, 128),
    n_envs=256,
    batch_size=512,
    learning_rate=2e-3,
    entropy=0.02,
)
# Its action is a move from its last click, so that staying after a win is an action of 0.
_FEEDBACK_PPO = replace(_RECURRENT_PPO, algorithm=FEEDBACK_PPO, steps=6_000_000, origin="click")
_FEEDBACK_EXPLORATION = (1.0, 0.3)  # the sd of its clicks from start to end, in reward radii
RECIPES = {recipe.algorithm: recipe for recipe in (_PPO, _RECURRENT_PPO, _SAC, _FEEDBACK_PPO)}

# Under wide noise, a click relative to the stimulus must cancel that noise exactly, which a network does badly. So
# this one clicks relative to a running average of about ten stimuli, and must itself remember all beyond that.
_AVERAGED = replace(_RECURRENT_PPO, steps=9_000_000, origin="average", window=1, rollout_steps=50)
_STACKED = replace(_PPO, steps=7_000_000, window=64, log_std=(-1.6, -2.7))
# By algorithm and condition.
_FOR_MEMORY_TASKS: dict[tuple[str, str | None], Recipe] = {
    ("recurrent-ppo", "Slow"): replace(_AVERAGED, log_std=(-1.5, -2.5)),
    ("recurrent-ppo", "VerySlow"): replace(_AVERAGED, log_std=(-2.0, -3.1)),
    ("recurrent-ppo", "Clock"): replace(_AVERAGED, log_std=(-1.4, -2.4)),
    ("recurrent-ppo", "Mixed"): replace(_RECURRENT_PPO, steps=12_000_000, rollout_steps=50, log_std=(-1.8, -2.8)),
    ("ppo", "Slow"): _STACKED,
    ("ppo", "VerySlow"): replace(_STACKED, log_std=(-2.0, -3.1)),
    ("ppo", "Clock"): _STACKED,
    ("ppo", "Mixed"): replace(_STACKED, window=32, log_std=(-1.8, -2.8)),
}


def recipe_for(algorithm: str, task: Task) -> Recipe:
    """The recipe that was tuned for this task, or else the algorithm's usual one."""
    usual = RECIPES[algorithm]
    if usual.sees_reward:
        radius_as_action = task.reward.radius / usual.frame(task).reach
        first, last = (round(math.log(sd * radius_as_action), 1) for sd in _FEEDBACK_EXPLORATION)
        return replace(usual, log_std=(first, last))
    return _FOR_MEMORY_TASKS.get((algorithm, snowball_condition(task)), usual)
