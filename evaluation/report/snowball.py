"""The leaderboard on the paper's task: reward, behaviour, and the two gaps to its people."""

import pandas as pd

from evaluation.measures import human
from evaluation.report.boards import Board, Column
from evaluation.resemblance.gaps import CONDITIONS, MAIN_EFFECT, SPANS
from evaluation.tables.tracks import STIMULI_ONLY, League

_PEOPLE = "The paper's people"
_REWARD = Column("reward", "reward", highest_first=True)
_ERROR = Column("error", "error", form=".2f")
_RISES_IN = Column("rises_in", "rises in", form=None, telling_text=MAIN_EFFECT)
_REPETITION = Column("repetition", "repetition")
_RESPONSE_SD = Column("response_sd", "response sd", form=".2f")
_GAPS = [Column("learning_rate_gap", "rate", group="gap in"), Column("repetition_gap", "repetition", group="gap in")]

_ON_GAPS = (
    "A gap is the root mean square difference from the paper's people: over their four learning rates, or the 22 "
    "points of their repetition curves. The paper fitted its models' default parameters to those people."
)
_ON_RATES = (
    "The learning rate is at run-lengths 5-6 (short) and 9-10 (long). People's rises from short to long in HD only, "
    "which is the paper's main effect; an agent's rise counts if its whole interval is above 0.001. A cell is "
    "blank where the paper prints no value."
)


def board(behaviour: pd.DataFrame, league: League = STIMULI_ONLY) -> Board:
    """With every column, for a page."""
    columns = [_REWARD, _ERROR, *_rate_columns(behaviour), _REPETITION, _RESPONSE_SD, *_gap_columns(behaviour)]
    agents, people = agents_and_people(behaviour)
    caption = f"{_ON_RATES} {_on_gaps(behaviour)}"
    return Board(f"behaviour{league.suffix}", columns, league.entrants(agents), people, caption)


def narrow_boards(rewards: Board, behaviour: pd.DataFrame, league: League) -> list[Board]:
    """The same in two, for a terminal. The first extends the league's board of `rewards`."""
    agents, people = agents_and_people(behaviour)
    with_rewards = rewards.agents.merge(agents, on="agent")
    by_reward = Board(
        name=rewards.name,
        columns=[*rewards.columns, _ERROR, *_gap_columns(behaviour)],
        agents=with_rewards,
        on_top=pd.concat([people, rewards.on_top]),
        caption=f"{rewards.caption} {_on_gaps(behaviour)}",
    )
    if with_rewards.empty:
        return [by_reward]
    columns = [*_rate_columns(behaviour), _REPETITION, _RESPONSE_SD]
    return [
        by_reward,
        Board(f"behaviour{league.suffix}", columns, with_rewards, people, f"{league.title}. {_ON_RATES}"),
    ]


def agents_and_people(behaviour: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    is_people = behaviour["agent"] == human.NAME
    return behaviour[~is_people], behaviour[is_people].assign(agent=_PEOPLE)


def _conditions(behaviour: pd.DataFrame) -> list[str]:
    return [condition for condition in CONDITIONS if f"rise_{condition}" in behaviour]


def _has_both_conditions(behaviour: pd.DataFrame) -> bool:
    return len(_conditions(behaviour)) == len(CONDITIONS)


def _rate_columns(behaviour: pd.DataFrame) -> list[Column]:
    columns = [
        Column(f"rate_{span}_{condition}", span, group=f"rate {condition}")
        for condition in _conditions(behaviour)
        for span in SPANS
    ]
    return [*columns, _RISES_IN] if _has_both_conditions(behaviour) else columns


def _gap_columns(behaviour: pd.DataFrame) -> list[Column]:
    return _GAPS if _has_both_conditions(behaviour) else []


def _on_gaps(behaviour: pd.DataFrame) -> str:
    return _ON_GAPS if _has_both_conditions(behaviour) else "The gaps to the paper's people need both HI and HD."
