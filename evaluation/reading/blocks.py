"""Put one file's trials in order, and find where its blocks begin and where trials are missing."""

import warnings

import pandas as pd

from evaluation.tables.columns import TASK_VALUES

_SHORT_STAY = 8  # trials: a label that lasts less on average does not mark blocks


def arrange(trials: pd.DataFrame, source: str) -> tuple[pd.DataFrame, list[str]]:
    """The ordered trials with the columns `first` and `gap`, and notes on what was done."""
    task_columns = [name for name in trials if name.startswith("set ") or name == TASK_VALUES]
    labels = [name for name in ("condition", "block") if name in trials]
    if by_trial := _varies_by_trial(trials):
        labels.remove("condition")
    trials, part = _ordered(trials, labels)
    first = part.diff() != 0
    causes = [f"a change of {name}" for name in labels if trials[name].nunique() > 1]
    if "new_block" in trials:
        first |= trials["new_block"]
        causes.append("the new-block flag")
    if "trial" in trials and (restarts := _restarts(trials["trial"], first, source)).any():
        first |= restarts
        causes.append("a restart of the trial counter")
    for name in task_columns:
        if (changes := (trials[name] != trials[name].shift()) & ~first).any():
            if changes.sum() * _SHORT_STAY > len(trials):
                raise ValueError(
                    f"{source}, row {changes.idxmax()}: --{name} changes from trial to trial, but a block has one task"
                )
            first |= changes
            causes.append("a change of the task")
    gap = _gaps(trials, first)
    notes = [f"Blocks begin at: {', '.join(['the start of each subject in a file', *causes])}."]
    notes += ["The condition changes from trial to trial, so it begins no block."] * by_trial
    notes += ["Trials are missing within blocks. No pair of trials spans such a gap."] * bool(gap.any())
    return trials.assign(first=first, gap=gap), notes


def _ordered(trials: pd.DataFrame, labels: list[str]) -> tuple[pd.DataFrame, pd.Series]:
    """A counter that never repeats gives the order. Otherwise the file's order stands."""
    person = trials.groupby(["agent", "subject"], sort=False).ngroup()
    part = trials.groupby(["agent", "subject", *labels], sort=False).ngroup()
    block = pd.to_numeric(trials["block"], errors="coerce") if "block" in trials else 0
    keys = pd.DataFrame({"person": person, "block": block, "part": part, "trial": trials.get("trial", 0)})
    unique = (by for by in (["person", "trial"], ["person", "block", "part", "trial"]) if not keys.duplicated(by).any())
    keys = keys.sort_values(next(unique, ["person"]), kind="stable")
    return trials.loc[keys.index], keys["part"]


def _varies_by_trial(trials: pd.DataFrame) -> bool:
    """Whether the conditions take turns within one run of trials, and do not each have runs of their own."""
    if trials["condition"].nunique() == 1:
        return False
    blocked = [name for name in ("block",) if name in trials]
    keys = ["agent", "subject", *blocked, "trial"]
    if "trial" in trials and trials.duplicated(keys).any() and not trials.duplicated([*keys, "condition"]).any():
        return False  # each condition counts its own trials
    trials, part = _ordered(trials, blocked)
    first = (part.diff() != 0) | trials.get("new_block", False) | ("trial" in trials and trials["trial"].diff() < 0)
    stays = trials.assign(run=first.cumsum())[first | (trials["condition"] != trials["condition"].shift())]
    comes_back = stays.duplicated(["run", "condition"]).any()
    return bool(comes_back and (blocked or "new_block" in trials or len(stays) * _SHORT_STAY > len(trials)))


def _restarts(counter: pd.Series, first: pd.Series, source: str) -> pd.Series:
    step = counter.diff().where(~first)
    if (odd := (step == 0) | ((step < 0) & (counter > counter.min() + 1))).any():
        raise ValueError(
            f"{source}, row {odd.idxmax()}: trial {counter[odd.idxmax()]:g} repeats or is out of order. Is a row "
            "doubled, "
            "or a column for the subject or the block not mapped? To go by the order of the rows, pass --columns trial="
        )
    return step < 0


def _gaps(trials: pd.DataFrame, first: pd.Series) -> pd.Series:
    """Whether trials are missing before each: filtered out, or skipped by a counter that no other row explains."""
    filtered = ~first & (trials["n_dropped"].diff() > 0)
    skipped = pd.Series(False, trials.index)
    if "trial" in trials:
        step = trials["trial"].diff().where(~first)
        usual = step.min() if (step == step.min()).sum() > 1 else 1
        filtered &= step > 1
        skipped = (step > usual) & (step > 1 + trials["n_other"].diff().clip(lower=0))
    if filtered.any():
        warnings.warn(
            "a filter removes trials from the middle of blocks, so models miss stimuli that the subject saw. To "
            "leave out "
            "only the responses, use --ignore-responses, or ignore_responses=",
            stacklevel=2,
        )
    return filtered | skipped
