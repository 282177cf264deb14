"""One rule for nested data: whatever the layout and the format, the trials read back as they were."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lab_data import blocks_of, person, warnings_of
from nesting import FORMATS, StructArray, as_matrices, as_table, assert_reads_as, blocks_as_records, save, study
from scipy.io import loadmat

import evaluation
from evaluation import read_trials

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SMALL = study(2, 3, 20)
ONE = {role: array[:1] for role, array in SMALL.items()}
SHARED = study(4, 3, 20, shared=True)
BUCKETS = {"stimulus": "design.drop", "response": "people.bucket", "state": "source"}


def with_shared_design(arrays, **of_design):
    design = {"drop": arrays["stimulus"][0].T, "source": arrays["state"][0].T, **of_design}
    people = [{"bucket": responses.T, "age": 20.0 + n} for n, responses in enumerate(arrays["response"])]
    return {"design": design, "people": people}


@st.composite
def nested_studies(draw):
    """A study, a tree that holds it, and the columns that a user would have to name."""
    shape = draw(st.integers(2, 3)), draw(st.integers(4, 5)), draw(st.integers(9, 12))
    shared = draw(st.booleans())
    arrays = study(*shape, seed=draw(st.integers(0, 5)), shared=shared)
    arrays["age"] = np.broadcast_to(30.0 + np.arange(shape[0])[:, None, None], shape)
    arrays["noise"] = np.broadcast_to(5.0 + np.arange(shape[1])[:, None], shape)
    records = draw(st.sampled_from([list, StructArray]))
    people_name, blocks_name = draw(st.sampled_from([("people", "blocks"), ("Participants", "runs"), ("a", "b")]))
    inner = draw(st.sampled_from(["trial records", "vectors", "matrix", "list of vectors"]))
    columns = {"subject": people_name} if people_name == "a" else {}

    def blocks(per_trial, noise):
        if inner == "matrix":
            return {role: array.T for role, array in per_trial.items()} | noise
        if inner == "list of vectors":
            return {role: list(array) for role, array in per_trial.items()} | noise
        each = [{name: array[block] for name, array in (per_trial | noise).items()} for block in range(shape[1])]
        if inner == "trial records":
            for block in each:
                rows = pd.DataFrame({role: block.pop(role) for role in per_trial}).to_dict("records")
                block["trials"] = records(rows)
        return {blocks_name: records(each)}

    per_block = {"noise": arrays["noise"][0, :, 0]}
    own_roles = ["response"] if shared else ["stimulus", "response", "state"]
    noise_is_shared = draw(st.booleans())
    people = []
    for subject in range(shape[0]):
        fields = blocks({role: arrays[role][subject] for role in own_roles}, {} if noise_is_shared else per_block)
        people.append({"age": arrays["age"][subject, 0, 0]} | ({"task": fields} if shape[2] % 2 else fields))
    tree = {people_name: records(people), "version": "1.2"} | (per_block if noise_is_shared else {})
    if shared:
        tree["design"] = {role: arrays[role][0].T for role in ("stimulus", "state")}
    for name in draw(st.lists(st.sampled_from(["data", "results"]), max_size=2)):
        tree = {name: tree}
    return arrays, tree, columns


@pytest.mark.parametrize("form", FORMATS)
@settings(max_examples=20)
@given(nested=nested_studies())
def test_a_table_that_is_nested_at_random_reads_back_equal(tmp_path_factory, form, nested):
    arrays, tree, columns = nested
    path = save(tree, tmp_path_factory.mktemp("nested"), form)
    assert_reads_as(read_trials(path, columns=columns, keep=["age", "noise"]), arrays)


@settings(max_examples=40)
@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"]),
    separator=st.sampled_from([",", ";", "\t", "|"]),
    respell=st.sampled_from([str.lower, str.upper, str.title]),
    form=st.sampled_from(["table", "json", "cell"]),
)
def test_encoding_separator_and_letter_case_change_nothing(tmp_path_factory, encoding, separator, respell, form):
    sessions = [{respell("blocks"): blocks_as_records(SMALL, n), respell("subject"): "Zoë"} for n in range(2)]
    for session in sessions:
        session[respell("blocks")] = [
            {respell(k): v.tolist() for k, v in b.items()} for b in session[respell("blocks")]
        ]
    text = json.dumps({respell("sessions"): sessions}, ensure_ascii=False)
    table = as_table(SMALL).rename(columns={"subject": "session"}).assign(subject="Zoë")
    table["session"] += 1
    if form == "cell":
        text = pd.DataFrame({"page": ["end", "task"], "log": ["", text]}).to_csv(sep=separator, index=False)
    elif form == "table":
        text = table.rename(columns=respell).to_csv(sep=separator, index=False)
    path = tmp_path_factory.mktemp("saved") / "lab.txt"
    path.write_bytes(text.encode(encoding))
    pd.testing.assert_frame_equal(read_trials(path, columns={"stimulus": "Stimulus"}), read_trials(table))


@pytest.mark.parametrize("form", FORMATS)
def test_shared_stimuli_an_age_for_each_person_and_a_noise_for_each_block(tmp_path, form):
    path = save(with_shared_design(SHARED, variance=np.array([100.0, 81, 121])), tmp_path, form)
    options = {"columns": BUCKETS, "task_values": {"noise.variance": "design.variance"}, "keep": ["people.age"]}
    trials = read_trials(path, "helicopter", **options)
    assert_reads_as(trials, SHARED)
    assert trials.groupby("block")["task_values"].unique().str[0].tolist() == [f"noise.sd={sd}" for sd in (10, 9, 11)]
    assert trials.groupby("subject")["people.age"].mean().tolist() == [20, 21, 22, 23]
    assert read_trials(path, columns=BUCKETS, where={"people.age": ">21"})["subject"].nunique() == 2


def test_a_vector_that_suits_both_people_and_blocks_must_be_told(tmp_path):
    path = save(with_shared_design(study(3, 3, 20, shared=True), level=np.array([1.0, 2, 3])), tmp_path, "mat")
    with pytest.raises(ValueError, match=r"level:per-subject or design\.level:per-block"):
        read_trials(path, columns=BUCKETS, keep=["level"])
    trials = read_trials(path, columns=BUCKETS | {"subject": "people"}, keep=["level:per-block", "level:per-subject"])
    assert (trials["level:per-block"] == trials["block"] + 1).all()
    assert (trials["level:per-subject"].astype(str) == trials["subject"]).all()


def test_positions_tell_people_apart_only_within_their_file(tmp_path):
    for name in ("young", "old"):
        save(with_shared_design(SHARED), tmp_path, "json", name)
    subjects = read_trials(tmp_path, columns=BUCKETS | {"subject": "people"})["subject"].unique()
    assert subjects.tolist() == [f"{name}-{n}" for name in ("old", "young") for n in range(1, 5)]


@pytest.mark.parametrize("form", ["mat", "json"])
@pytest.mark.parametrize("transposed", [False, True])
def test_a_matrix_runs_over_blocks_or_over_subjects_if_the_user_says_so(tmp_path, form, transposed):
    matrices = {role: matrix.T if transposed else matrix for role, matrix in as_matrices(ONE).items()}
    path = save(matrices, tmp_path, form)
    assert_reads_as(read_trials(path), ONE)
    as_people = read_trials(path, columns={"subject": "response:rows" if transposed else "response:columns"})
    assert_reads_as(as_people, {role: array.reshape(3, 1, 20) for role, array in ONE.items()})


@pytest.mark.parametrize(("n_people", "n_trials"), [(30, 30), (25, 60), (60, 25)])
def test_a_matrix_that_could_be_read_either_way_is_refused_with_options_that_work(tmp_path, n_people, n_trials):
    arrays = study(n_people, 1, n_trials)
    path = save({role: array[:, 0] for role, array in arrays.items()}, tmp_path, "mat")
    columns = {"trial": "stimulus:columns", "subject": "stimulus:rows"}
    with pytest.raises(ValueError, match=rf"stimulus \({n_people} x {n_trials}\)") as refusal:
        read_trials(path)
    assert f"columns={columns}" in str(refusal.value)
    assert_reads_as(read_trials(path, columns=columns), arrays)


def test_columns_that_share_their_stimuli_or_are_labelled_may_be_people(tmp_path):
    arrays = study(3, 1, 20, shared=True)
    tree = {
        "stimulus": arrays["stimulus"][0, 0],
        "state": arrays["state"][0, 0],
        "response": arrays["response"][:, 0].T,
    }
    (warning,) = warnings_of(save(tree, tmp_path, "mat"))
    assert "--columns subject=response:columns" in warning
    trials = read_trials(save(tree | {"subject": ["a", "b", "c"]}, tmp_path, "mat"))
    assert_reads_as(trials, arrays)
    assert trials["subject"].unique().tolist() == ["a", "b", "c"]


@pytest.mark.parametrize("form", ["mat", "mat73", "json"])
def test_a_matrix_may_hold_a_variable_in_each_column(tmp_path, form):
    table = as_table(ONE)[["block", "trial", "state", "stimulus", "response"]]
    path = save({"results": table.to_numpy()}, tmp_path, form)
    columns = {role: f"results:column{table.columns.get_loc(role) + 1}" for role in ("stimulus", "response", "state")}
    with pytest.raises(ValueError, match=r"results \(60 x 5\)") as refusal:
        read_trials(path)
    assert f"columns={columns}"[:-1] in str(refusal.value)
    assert_reads_as(read_trials(path, columns=columns | {"block": "results:column1"}), ONE)


@pytest.mark.parametrize("form", ["mat", "mat73"])
def test_a_cell_array_may_have_a_header(tmp_path, form):
    table = as_table(ONE).drop(columns="subject").astype(float)
    cell_array = np.array([table.columns.tolist(), *table.to_numpy().tolist()], dtype=object)
    assert_reads_as(read_trials(save({"log": cell_array}, tmp_path, form)), ONE)


@pytest.mark.parametrize("form", FORMATS)
def test_several_places_are_refused_and_one_or_all_can_be_chosen(tmp_path, form):
    path = save({f"block{n + 1}": block for n, block in enumerate(blocks_as_records(ONE))}, tmp_path, form)
    with pytest.raises(
        ValueError, match=r"block3.state \(20\)\n(.*\n)*It has trials in several places.*block\*\.stimulus"
    ):
        read_trials(path)
    prefix = "log." if form == "cell" else ""
    everything = {role: f"{prefix}block*.{role}" for role in ("stimulus", "response")}
    assert_reads_as(read_trials(path, columns=everything), ONE)
    assert_reads_as(read_trials(path, columns={"stimulus": "block2.stimulus"}), {k: v[:, 1:2] for k, v in ONE.items()})


def test_the_keys_of_an_object_may_name_its_people(tmp_path):
    path = save({"anna": as_matrices(SMALL, 0), "ben": as_matrices(SMALL, 1), "settings": {"n": 3}}, tmp_path, "json")
    trials = read_trials(path, columns={"stimulus": "*.stimulus", "subject": "*"})
    assert_reads_as(trials, SMALL)
    assert trials["subject"].unique().tolist() == ["anna", "ben"]


def test_an_array_of_unknown_meaning_is_refused_unless_its_records_are_labelled(tmp_path):
    records = blocks_as_records(ONE)
    with pytest.raises(ValueError, match="--columns block=things"):
        read_trials(save({"things": records}, tmp_path, "json"))
    labelled = [record | {"blockNum": n} for n, record in enumerate(records)]
    for form in ("json", "mat"):
        assert_reads_as(read_trials(save({"things": labelled}, tmp_path, form)), ONE)


def test_structs_are_people_as_before_but_not_silently_in_many_files(tmp_path):
    for name in ("a", "b"):
        path = save({"data": StructArray(blocks_as_records(ONE))}, tmp_path, "mat", name)
    assert read_trials(path)["subject"].unique().tolist() == ["b-1", "b-2", "b-3"]
    (warning,) = warnings_of(tmp_path)
    assert "--columns block=data" in warning
    assert blocks_of(read_trials(tmp_path, columns={"block": "data"})) == [20] * 6


def test_the_arrays_of_trials_in_an_object_are_people_as_before_but_not_silently(tmp_path):
    rows = person(12).to_dict("records")
    path = save({"practice": rows[:3], "main": rows}, tmp_path, "json")
    with pytest.warns(UserWarning, match="read as a person.*stimulus=main.stimulus"):
        assert read_trials(path).groupby("subject").size().to_dict() == {"study-1": 3, "study-2": 12}
    assert len(read_trials(path, columns={"stimulus": "main.stimulus"})) == 12


def test_the_third_person_is_one_across_sessions_but_not_across_groups(tmp_path):
    twice = [{"people": [as_matrices(SMALL, n) for n in range(2)]}] * 2
    by_session = read_trials(save({"sessions": twice}, tmp_path, "json"))
    assert (by_session["subject"].nunique(), by_session["session"].unique().tolist()) == (2, [1, 2])
    assert read_trials(save({"groups": twice}, tmp_path, "json"))["subject"].nunique() == 4


@pytest.mark.parametrize("form", FORMATS)
def test_blocks_may_differ_in_length_and_responses_be_missed(tmp_path, form):
    stimuli = [np.array([10.0, 20, 30]), np.array([40.0, 50])]
    trials = read_trials(save({"stimulus": stimuli, "response": [[11.0, None, 31.0], [41.0, 51.0]]}, tmp_path, form))
    np.testing.assert_array_equal(trials[["block", "response"]].T, [[0, 0, 0, 1, 1], [11, np.nan, 31, 41, 51]])


@pytest.mark.parametrize("form", FORMATS)
def test_a_list_within_a_trial_is_still_a_mouse_track(tmp_path, form):
    tracks = [np.array([1.0, 2, 11]), np.array([3.0, 21]), None]
    stimuli = np.array([10.0, 20, 30])
    by_trial = StructArray({"stimulus": x, "mouse_x": track} for x, track in zip(stimuli, tracks, strict=True))
    for tree in ({"trials": by_trial}, {"stimulus": stimuli, "mouse_x": tracks}):
        np.testing.assert_array_equal(read_trials(save(tree, tmp_path, form))["response"], [11, 21, np.nan])


def test_a_literal_name_with_a_dot_beats_a_path_and_paths_reach_into_any_table(tmp_path):
    lab = pd.DataFrame({"stimulus": [10, 20], "mouse.x": [11, 21], "mouse": [{"x": 1, "y": 5}, {"x": 2, "y": None}]})
    lab.to_csv(tmp_path / "t.csv")
    lab.to_parquet(tmp_path / "t.parquet")
    lab.to_json(tmp_path / "t.json", orient="records")
    lab.astype({"mouse": str}).to_excel(tmp_path / "t.xlsx")
    for source in (lab, *tmp_path.iterdir()):
        trials = read_trials(source, columns={"response": "mouse.x"}, keep=["mouse.y"])
        np.testing.assert_array_equal(trials[["response", "mouse.y"]], [[11, 5], [21, np.nan]])


def test_each_row_of_a_table_may_hold_a_block_of_trials(tmp_path):
    rows = pd.DataFrame([{role: str(vector.tolist()) for role, vector in b.items()} for b in blocks_as_records(ONE)])
    assert_reads_as(read_trials(rows.assign(block=[1, 2, 3])), ONE)
    assert_reads_as(read_trials(rows, columns={"block": ":rows"}), ONE)


def test_nothing_is_lost_or_misplaced_in_silence(tmp_path):
    records = blocks_as_records(ONE)
    records[1]["response"] = records[1]["response"][:-1]
    with pytest.raises(ValueError, match="do not match, first in blocks 2"):
        read_trials(save({"blocks": records}, tmp_path, "json"))

    tree = with_shared_design(SHARED)
    tree["people"][2]["bucket"] = tree["people"][2]["bucket"][:, :2]
    with pytest.raises(ValueError, match=r"20 x 3 or 20 x 2\) do not match"):
        read_trials(save(tree, tmp_path, "mat"), columns=BUCKETS)
    tree["people"][2]["bucket"] = None
    with pytest.warns(UserWarning, match="1 of people have no trials"):
        read_trials(save(tree, tmp_path, "mat"), columns=BUCKETS)

    text = json.dumps({"blocks": blocks_as_records(ONE)}, default=np.ndarray.tolist)
    with pytest.raises(ValueError, match="row 2: log is not valid JSON"):
        read_trials(pd.DataFrame({"subject": ["a", "b"], "log": [text, text[:500]]}))


def test_the_bird_in_its_published_layout(data):
    trials = read_trials(
        data / "bird" / "data.mat",
        "bird",
        columns={"stimulus": "meta_data.bag", "response": "data.bucket", "state": "meta_data.bird"},
        task_values={"jump.variance": "true_vol", "noise.variance": "true_sto"},
        response_timing="before",
    )
    assert (trials["subject"].nunique(), len(trials)) == (223, 44_600)
    assert evaluation.scores(trials)["error"][0] == pytest.approx(5.49, abs=0.005)
    expected = [f"jump.sd={step}, noise.sd={noise}" for noise in (4, 8) for step in (2, 7)]
    assert trials.groupby("block")["task_values"].unique().str[0].tolist() == expected

    # As its authors report, people learn faster with volatility and slower with noise.
    updates = evaluation.update_regression(trials.assign(condition=trials["task_values"]), "bird")
    plain = evaluation.learning_rates(trials, by="task_values")
    for rates in (updates.groupby("condition")["fixed_rate"], plain.groupby("task_values")["learning_rate"]):
        by_noise_and_volatility = rates.mean()[expected].to_numpy().reshape(2, 2)
        assert (np.diff(by_noise_and_volatility, axis=1) > 0).all()
        assert (np.diff(by_noise_and_volatility, axis=0) < 0).all()

    published = loadmat(data / "bird" / "data.mat", simplify_cells=True)
    buckets = np.array([person["bucket"] for person in published["data"]], float)[:, 1:]
    errors = (published["meta_data"]["bag"][1:] - buckets)[:, :-1]
    radii = np.sqrt(published["meta_data"]["true_sto"].astype(float)) / 2
    designs = np.stack([np.ones_like(errors), errors, errors * (abs(errors) <= radii)], axis=-1)
    for block, label in enumerate(expected):
        people = zip(designs[:, :, block], np.diff(buckets[:, :, block]), strict=True)
        slopes = [np.linalg.lstsq(design, steps)[0][1] for design, steps in people]
        assert updates[updates["condition"] == label]["fixed_rate"].mean() == pytest.approx(np.mean(slopes))


def test_the_push_experiment(data):
    options = {"task_values": {"noise.sd": "sigma"}, "response_timing": "before"}
    trials = read_trials(data / "bruckner2020-push", "helicopter", **options)
    assert (trials["response"] - trials["state"]).abs().mean() == pytest.approx(14.36, abs=0.005)
