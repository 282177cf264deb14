"""What follows a preset's colon is one of its conditions, or is refused."""

import pytest

import cpenv
from cpenv.tasks.presets import PRESETS
from evaluation.tables import tasks


@pytest.mark.parametrize("name", PRESETS)
def test_no_preset_ignores_its_suffix(name):
    preset = PRESETS[name]()
    with pytest.raises(ValueError, match="condition"):
        tasks.resolve(f"{name}:8")
    if isinstance(preset, dict):
        for condition, task in preset.items():
            assert tasks.resolve(f"{name}:{condition}") == {tasks.ONLY_CONDITION: task}
    else:
        assert getattr(cpenv, name)() == preset  # as the refusal says


def test_the_command_refuses_it_too(cli):
    assert "helicopter has no conditions" in cli("bench", "Follow", "--task", "helicopter:25", code=1).stderr
