import json
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import io, stats

import cpenv
import evaluation
from evaluation import read_trials
from evaluation.analyses.survey import unit_of
from evaluation.running.spreadsheets import write_csv

FIT = {"models": "DeltaRule+NoisyMax", "lapse": 0.01}
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def person(rate=0.4, n_trials=120, task="helicopter", seed=0):
    trials = evaluation.simulate(
        f"DeltaRule({rate})+NoisyMax(1.4)", task=task, n_signals=1, n_subjects=1, n_trials=n_trials, seed=seed
    )
    return trials[["stimulus", "response", "state"]].copy()


def save(frame, path, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    frame.to_csv(path, index=False, **options)


def test_files_of_one_name_are_different_people(tmp_path):
    for name, rate in (("p01", 0.2), ("p02", 0.9)):
        save(person(rate), tmp_path / "lab" / name / "data.csv")
    for source in (tmp_path / "lab", [tmp_path / "lab" / "p01", tmp_path / "lab" / "p02"]):
        fits = evaluation.fit(read_trials(source, "helicopter"), per_subject=True, **FIT)
        assert dict(zip(fits["subject"], fits["rate"], strict=True)) == pytest.approx(
            {"p01/data": 0.2, "p02/data": 0.9}, abs=0.02
        )


def test_a_folder_with_trials_at_its_top_keeps_its_meaning(tmp_path):
    save(person(), tmp_path / "a.csv")
    save(person(), tmp_path / "excluded" / "b.csv")
    with pytest.warns(UserWarning, match=r"b\.csv is not read"):
        assert set(read_trials(tmp_path)["subject"]) == {"a"}


@pytest.fixture
def bids(tmp_path):
    groups = {f"{n:02}": ("patient", "contrôle")[n % 2] for n in range(1, 9)}
    for label, group in groups.items():
        folder = tmp_path / "bids" / f"sub-{label}" / "beh"
        save(
            person(0.3 if group == "patient" else 0.7, seed=int(label)),
            folder / f"sub-{label}_task-a_beh.tsv",
            sep="\t",
        )
        (folder / f"sub-{label}_task-a_beh.json").write_text(
            '{"stimulus": {"Units": "px"}, "response": {"Units": "px"}}'
        )
        save(pd.DataFrame({"onset": [1], "duration": [2]}), folder / f"sub-{label}_events.tsv", sep="\t")
    save(
        pd.DataFrame({"participant_id": [f"sub-{n}" for n in groups], "group": groups.values()}),
        tmp_path / "bids" / "participants.tsv",
        sep="\t",
    )
    return tmp_path / "bids"


def test_bids_tasks_are_kept_apart_and_the_advice_reads_one(bids):
    for label in ("01", "02"):
        save(person(1.0), bids / f"sub-{label}" / "beh" / f"sub-{label}_task-ab_run-1_beh.tsv", sep="\t")
    with pytest.warns(UserWarning, match="2 BIDS tasks: a, ab") as caught:
        trials = read_trials(bids, "helicopter")
    assert trials.groupby("condition")["subject"].nunique().to_dict() == {"a": 8, "ab": 2}
    pattern = str(caught[0].message).split("'")[-2].replace("FOLDER", str(bids))
    assert len(read_trials(pattern, "helicopter")) == (trials["condition"] == "a").sum()


def test_bids_with_its_groups(bids, cli, tmp_path):
    trials = read_trials(bids, "helicopter")
    assert trials.groupby("group")["subject"].nunique().to_dict() == {"contrôle": 4, "patient": 4}
    assert read_trials(bids, where={"group": "patient"})["subject"].nunique() == 4
    assert "passed over" in cli("analyze", "bids", "--task", "helicopter", "--group", "group", "--out", "o").stdout
    row = pd.read_csv(tmp_path / "o" / "group_differences.csv").set_index("measure").loc["error"]
    errors = (trials["response"] - trials["state"]).abs().groupby([trials["group"], trials["subject"]]).mean()
    expected = stats.ttest_ind(errors[row["first"]], errors[row["second"]], equal_var=False)
    assert list(row[["difference_low", "difference_high", "p_subjects"]]) == pytest.approx(
        [*expected.confidence_interval(), expected.pvalue]
    )
    record = json.loads((tmp_path / "o" / "run.json").read_text())
    assert (len(record["inputs"]), len(record["inputs"][0]["sha256"]), record["reading_options"]["keep"]) == (
        9,
        64,
        ["group"],
    )
    assert (tmp_path / "o" / "figures" / "groups_in_all.pdf").read_bytes().startswith(b"%PDF")


COLUMNS = {"outcome": np.uint8([200, 10, 30]), "prediction": np.uint8([190, 20, 25])}
ROWS = [dict(zip(COLUMNS, map(int, row), strict=True)) for row in zip(*COLUMNS.values(), strict=True)]


def structs(*rows):
    return np.array([tuple(row.values()) for row in rows], [(name, object) for name in rows[0]])


@pytest.mark.parametrize(
    ("content", "n_subjects"),
    [
        (COLUMNS | {"notes": np.eye(2)}, 1),
        ({"data": {"task": COLUMNS}}, 1),
        ({"all": structs(COLUMNS, COLUMNS)}, 2),
        ({"all": structs(COLUMNS | {"subject": "a"}, COLUMNS | {"subject": "b"})}, 2),
        ({"trials": structs(*ROWS)}, 1),
        (json.dumps([{"rt": None}, *ROWS], indent=1), 1),
        ("\n".join(map(json.dumps, ROWS)), 1),
        ("\n".join([json.dumps(ROWS)] * 2), 2),
        (json.dumps({"subject": 4, "trials": ROWS}), 1),
    ],
)
def test_matlab_and_json_layouts(tmp_path, content, n_subjects):
    path = tmp_path / "data.txt"
    path.write_text(content) if isinstance(content, str) else io.savemat(
        path, content, appendmat=False, do_compression=True
    )
    trials = read_trials(path)
    assert (trials["stimulus"] - trials["response"]).tolist() == [10, -10, 5] * n_subjects
    assert trials["subject"].nunique() == n_subjects


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"data": np.eye(60, 4)}, r"holds data \(60 x 4\).*writetable"),
        ({"stimulus": np.ones((5, 2)), "response": np.ones((5, 3))}, r"stimulus \(5 x 2\).*do not match"),
        ({"stimulus": np.ones(5), "response": np.ones(5), "state": np.ones(4)}, r"5 trials, but state \(4\)"),
        ({"stimulus": np.zeros(12_000_000), "response": 0}, "the limit is"),
        (b"MATLAB 7.3 MAT-file" + bytes(600), "not a readable MATLAB file of v7.3"),
        (b"MATLAB 5.0 MAT-file", "not a readable MATLAB"),
        (b'[{"stimulus": 1, "response": 2}, {"stim', "not valid JSON"),
    ],
)
def test_what_cannot_be_read_is_described(tmp_path, content, message):
    path = tmp_path / "data.mat"
    path.write_bytes(content) if isinstance(content, bytes) else io.savemat(path, content, do_compression=True)
    with pytest.raises(ValueError, match=message):
        read_trials(path)


@pytest.mark.parametrize(("name", "start"), [("Zoë", b"\xef\xbb\xbfs"), ("NA", b"stim")])
def test_our_csv_suits_excel_and_reads_back(tmp_path, name, start):
    write_csv(tmp_path / "t.csv", [person().assign(subject=name)])
    assert (tmp_path / "t.csv").read_bytes().startswith(start)
    assert set(read_trials(tmp_path / "t.csv", where={"subject": name})["subject"]) == {name}


def test_a_column_sets_the_task_and_leaves_the_condition_free(tmp_path):
    parts = {
        sd: person(task=cpenv.helicopter(sd), seed=sd).assign(sigma=sd, subject="a", condition="gain")
        for sd in (10, 25)
    }
    data = pd.concat(parts.values())
    trials = read_trials(data, "helicopter", task_values={"noise.sd": "sigma"})
    apart = read_trials(data, "bruckner2020", columns={"condition": "sigma"})
    assert set(trials["condition"]) == {"gain"}
    np.testing.assert_array_equal(trials["reward"], apart["reward"])
    np.testing.assert_array_equal(*(evaluation.replay(own, "OptimalInference")["response"] for own in (trials, apart)))
    assert evaluation.scores(trials)["reward"][0] == pytest.approx(apart["reward"].mean())
    assert len({evaluation.fit(own, "OptimalInference+NoisyMax(9)")["bic"][0] for own in (trials, apart)}) == 1
    trials.to_parquet(tmp_path / "t.parquet")
    pd.testing.assert_frame_equal(read_trials(tmp_path / "t.parquet"), trials)
    with pytest.raises(ValueError, match=r"Did you mean noise\.sd"):
        read_trials(data, "helicopter", task_values={"noise.std": 3})


def test_a_label_that_changes_from_trial_to_trial_reorders_nothing():
    plain = pd.concat(person(seed=block).assign(block=block, trial=range(120)) for block in (1, 2))
    labels = np.random.default_rng(0).choice(["gold", "rock"], 240)
    whole, labelled = (read_trials(own, "helicopter") for own in (plain, plain.assign(condition=labels)))
    np.testing.assert_array_equal(labelled["stimulus"], plain["stimulus"])
    pd.testing.assert_frame_equal(*(evaluation.fit(own, **FIT) for own in (whole, labelled)))
    assert (
        evaluation.curves(labelled).groupby("run_length")["n"].sum().tolist() == evaluation.curves(whole)["n"].tolist()
    )
    replayed = evaluation.replay(labelled, "OptimalInference")
    np.testing.assert_array_equal(replayed["response"], evaluation.replay(whole, "OptimalInference")["response"])
    assert (
        evaluation.scores(replayed).set_index("condition")["n_trials"].to_dict()
        == pd.Series(labels).value_counts().to_dict()
    )


def test_ignored_responses_keep_their_stimuli():
    data = person(n_trials=300).assign(catch=lambda own: (own.index % 7 == 3).astype(int))
    data["response"] = data["response"].shift(fill_value=150).mask(data["catch"] == 1, data["state"])
    options = {"task": "helicopter", "response_timing": "before"}
    with pytest.warns(UserWarning, match="--ignore-responses"):
        read_trials(data, where={"catch": 0}, **options)
    trials = read_trials(data, ignore_responses={"catch": 1}, **options)
    clean = evaluation.fit(read_trials(person(n_trials=300), "helicopter"), "DeltaRule(0.4)+NoisyMax").iloc[0]
    row, counted = evaluation.fit(trials, "DeltaRule(0.4)+NoisyMax").iloc[0], 299 - data["catch"].sum()
    assert list(row[["rate", "sigma"]]) == pytest.approx(list(clean[["rate", "sigma"]]), rel=0.05)
    assert (
        row["n_trials"]
        == evaluation.scores(trials)["n_trials"][0]
        == evaluation.correction_histogram(trials)["n"].sum() + 1
        == counted
    )


def test_an_ignored_click_is_still_the_last_click():
    data = pd.DataFrame({"stimulus": [100, 110, 120], "response": [100, 50, 50], "skip": [0, 1, 0]})
    trials = read_trials(data, "helicopter", ignore_responses={"skip": 1})
    assert evaluation.fit(trials, "Follow+FixedRepeat(0.25)")["log_likelihood"][0] == pytest.approx(np.log(0.25))


def test_nothing_spans_a_gap():
    data = pd.DataFrame({"trial": [1, 2, 3, 7, 8], "stimulus": [10, 20, 30, 70, 80], "response": [1, 2, 3, 7, 8]})
    np.testing.assert_array_equal(read_trials(data, response_timing="before")["response"], [2, 3, np.nan, 8, np.nan])
    with pytest.warns(UserWarning, match="trial numbers skip"):
        assert evaluation.correction_histogram(read_trials(data), "helicopter")["n"].sum() == 3


@pytest.mark.parametrize(
    ("option", "kept"),
    [
        ("subject!=a,subject!=b", "c"),
        ("subject=a,subject=b", "ab"),
        ("subject=a,c", "ac"),
        ("age>20,age<=40", "bc"),
        ("age<25,subject=a,b", "a"),
    ],
)
def test_filters_combine(option, kept):
    from evaluation.cli import command

    data = pd.DataFrame({"subject": list("abc"), "age": [20, 30, 40], "stimulus": 1, "response": 1})
    where = command.commands["analyze"].make_context("analyze", ["file", "--where", option]).params["where"]
    with warnings.catch_warnings(action="ignore"):
        assert "".join(read_trials(data, where=where)["subject"]) == kept


def test_what_looks_wrong_is_warned_of_with_its_remedy():
    data = person()
    coded = data.assign(response=data["response"].mask(data.index % 20 == 5, -1))
    tutorial = data.assign(tutorial_phase=[1] * 10 + [None] * 110)
    for source, options, message in [
        (coded, {}, "6 response.*--missing -1"),
        (tutorial, {}, 'tutorial_phase.*--where "tutorial_phase="'),
        (data.assign(kind="main"), {"exclude": {"kind": "dmeo"}}, "no row has the value 'dmeo'"),
    ]:
        with pytest.warns(UserWarning, match=message):
            read_trials(source, **options)
    assert read_trials(coded, missing=[-1])["response"].isna().sum() == 6
    assert len(read_trials(tutorial, where={"tutorial_phase": ""})) == 110


def test_columns_that_mislead_can_be_ignored():
    data = person()
    pd.testing.assert_frame_equal(read_trials(data.assign(tau=0.3)), read_trials(data))
    doubled = data.assign(trial=data.index.where(data.index != 30, 29))
    with pytest.raises(ValueError, match="--columns trial="):
        read_trials(doubled)
    assert len(read_trials(doubled, columns={"trial": ""})) == 120


def test_people_in_the_agent_column_are_resampled_as_subjects():
    trials = evaluation.simulate(["Follow+NoisyMax(3)", "DeltaRule"], ["HD"], 2, 3, 10)
    assert unit_of(trials) == "signal"
    assert unit_of(trials.replace({"Follow+NoisyMax(3)": "patients", "DeltaRule": "controls"})) == "subject"


def test_subjects_are_flagged_only_among_those_with_the_same_task():
    people = [
        person(task=cpenv.helicopter(sd), n_trials=2000, seed=n).assign(subject=n, condition=sd)
        for n, sd in enumerate([10] * 12 + [25] * 6)
    ]
    assert not evaluation.flag_subjects(read_trials(pd.concat(people), "bruckner2020"))["flagged"].any()
