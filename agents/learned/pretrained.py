"""The policies that ship with the package: their names in a spec, and their folders."""

from pathlib import Path

from agents.base import UnsuitableTask
from agents.learned.recipes import FEEDBACK_PPO
from cpenv import Task
from cpenv.tasks.presets import EXPERIMENT_OF, PEOPLE_PRESET, SNOWBALL_CONDITIONS, people_condition, snowball_condition

ALGORITHM_BY_NAME = {"PPO": "ppo", "RecurrentPPO": "recurrent-ppo", "SAC": "sac", "FeedbackPPO": FEEDBACK_PPO}
_ROOT = Path(__file__).parent / "shipped"
_CONDITIONS_BY_TASK = {"snowball": SNOWBALL_CONDITIONS, PEOPLE_PRESET: tuple(EXPERIMENT_OF)}


def shipped_folder(name: str, task: Task) -> Path:
    """The folder of the policy of this name that was trained on this task."""
    folder = _folder(name, snowball_condition(task) or people_condition(task))
    if folder.is_dir():
        return folder
    command = f"cpenv train --algo {ALGORITHM_BY_NAME[name]}"
    raise UnsuitableTask(f"{name} ships only for {_shipped_tasks(name)}: run `{command}`, then use Learned(path)")


def _shipped_tasks(name: str) -> str:
    phrases = []
    for task_name, conditions in _CONDITIONS_BY_TASK.items():
        shipped = [condition for condition in conditions if _folder(name, condition).is_dir()]
        if shipped:
            phrases.append(f"the {task_name} task ({', '.join(shipped)})")
    return " and ".join(phrases)


def _folder(name: str, condition: str | None) -> Path:
    return _ROOT / f"{ALGORITHM_BY_NAME[name]}-{condition}"
