"""The agents against which the rewards of each track are measured, and what they earn on given trials."""

from typing import NamedTuple

import numpy as np

from agents import make
from agents.base import respond_on_its_track
from agents.rewards import Referee
from evaluation.tables.group import Group
from evaluation.tables.tracks import FEEDBACK_FILTER, OPTIMAL


class Ceilings(NamedTuple):
    """What each earns on each trial."""

    optimal: np.ndarray
    feedback_filter: np.ndarray  # zeros unless the agent sees its reward, so that the others need not wait for it


def ceilings_of(group: Group) -> Ceilings:
    """For a group whose states are known."""
    optimal = group.by_part(optimal_rewards)
    if not group.track.sees_reward:
        return Ceilings(optimal, np.zeros(len(optimal)))
    return Ceilings(optimal, group.by_part(_feedback_filter_rewards))


def optimal_rewards(group: Group) -> np.ndarray:
    """For a group of one task. The agent plays each signal once, however many saw it."""
    agent = make(OPTIMAL, group.task)
    stimuli = group.split(group.stimulus)
    clicks_by_signal = [agent.respond(stimuli[block]) for block in group.first_showings]
    clicks = np.concatenate([clicks_by_signal[signal] for signal in group.signals])
    return group.task.score(clicks, np.asarray(group.state))


def _feedback_filter_rewards(group: Group) -> np.ndarray:
    """The same for the feedback filter, which needs every state. Equal stimuli may have had other states."""
    agent = make(FEEDBACK_FILTER, group.task)
    clicks_of: dict[bytes, np.ndarray] = {}
    clicks_by_block = []
    for stimuli, states in zip(group.split(group.stimulus), group.split(np.asarray(group.state)), strict=True):
        signal = stimuli.tobytes() + states.tobytes()
        if signal not in clicks_of:
            (clicks_of[signal],) = respond_on_its_track(agent, [stimuli], [0], Referee(group.task, [states]))
        clicks_by_block.append(clicks_of[signal])
    return group.task.score(np.concatenate(clicks_by_block), np.asarray(group.state))
