import shutil
from dataclasses import replace

import numpy as np
import pytest
from helpers import FIXTURES

import agents
import cpenv
from agents.learned.recipes import recipe_for
from agents.learned.storage import CHECKPOINT, TrainingPlan, save_arrays

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
HD = cpenv.snowball("HD")


def test_a_stopped_training_warns_until_it_is_finished(tmp_path):
    pytest.importorskip("stable_baselines3")
    from agents.learned import training

    recipe = replace(recipe_for("ppo", HD), n_envs=4, rollout_steps=16, batch_size=64, steps=192)
    plan = TrainingPlan(HD, recipe, 0)

    def interrupt(steps):
        if steps >= 128:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        training.train(plan, tmp_path / "run", interrupt)
    shutil.copytree(tmp_path / "run", tmp_path / "copy", ignore=shutil.ignore_patterns(CHECKPOINT))
    for name in ("run", "copy"):
        with pytest.warns(UserWarning, match="64 of 192 steps"):
            agents.make(f"Learned({tmp_path / name})", HD)
    training.train(plan, tmp_path / "run", lambda steps: None)
    agents.make(f"Learned({tmp_path / 'run'})", HD)


def test_a_released_folder_is_judged_by_its_checkpoint(tmp_path):
    folder = shutil.copytree(FIXTURES / "v1" / "agent", tmp_path / "agent")
    planned = TrainingPlan.load(folder).recipe.steps
    agents.make(f"Learned({folder})", HD)
    agents.make("PPO", HD)
    save_arrays(folder / CHECKPOINT, {"curve": np.array([[0, 0.1], [planned + 8, 0.5]])})
    agents.make(f"Learned({folder})", HD)
    save_arrays(folder / CHECKPOINT, {"curve": np.array([[0, 0.1], [8, 0.2]])})
    with pytest.warns(UserWarning, match=f" 8 of {planned:,} steps"):
        agents.make(f"Learned({folder})", HD)
