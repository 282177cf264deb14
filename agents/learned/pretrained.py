"""The policies that ship with the package: their names in a spec, and their folders."""

from pathlib import Path

from cpenv import Task
from cpenv.tasks.presets import SNOWBALL_CONDITIONS, snowball_condition

ALGORITHM_BY_NAME = {"PPO": "ppo", "RecurrentPPO": "recurrent-ppo", "SAC": "sac"}
_ROOT = Path(__file__).parent / "shipped"


def shipped_folder(name: str, task: Task) -> Path:
    """The folder of the policy of this name that was trained on this task."""
    folder = _folder(name, snowball_condition(task))
    if folder.is_dir():
        return folder
    conditions = [condition for condition in SNOWBALL_CONDITIONS if _folder(name, condition).is_dir()]
    raise ValueError(
        f"{name} ships only for the snowball task ({', '.join(conditions)}): run `cpenv train`, then use Learned(path)"
    )


def _folder(name: str, condition: str | None) -> Path:
    return _ROOT / f"{ALGORITHM_BY_NAME[name]}-{condition}"
