import logging
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evaluation
from evaluation import read_trials
from evaluation.reading import limits

CLEAN = "subject,block,stimulus,response\nZoë,1,100.5,101\nZoë,1,110.25,\nZoë,2,90,95.5\nAl,1,80,82\n"
SIMULATED = evaluation.simulate(["DeltaRule"], None, 2, 2, 150)
SAVED_AS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old Mac": CLEAN.replace("\n", "\r").encode(),
    "decimal commas": ("sep=;\n" + CLEAN.replace(",", ";").replace(".", ",")).encode(),
    "letter case": CLEAN.replace("subject", " Participant ").replace("stimulus", "STIMULUS").encode(),
    "title and empty rows": ("My study, 2024\n\n" + CLEAN.replace("\nAl", "\n,,,\n\nAl")).encode(),
    "unnamed columns": "".join(f",{line},\n" for line in CLEAN.splitlines()).encode(),
    "a doubled column": "".join(f"{line},{line.split(',')[2]}\n" for line in CLEAN.splitlines()).encode(),
    "joined files": CLEAN.replace("\nAl", "\nsubject,block,stimulus,response\nAl").encode(),
    "None": CLEAN.replace("25,\n", "25,None\n").encode(),
    "mouse tracks": CLEAN.replace(",101", ',"[3, 50.5, 101]"').replace("25,\n", "25,[]\n").encode(),
    "instruction rows": CLEAN.replace("\nAl", '\nAl,,"<p>Rest, then\ngo on</p>",0\nAl,,null,\nAl').encode(),
}


@pytest.fixture
def read(tmp_path):
    def read(content, name="trials.csv", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_trials(tmp_path / name, **options)

    return read


def test_a_clean_file(read):
    expected = {
        "agent": "People",
        "subject": ["Zoë"] * 3 + ["Al"],
        "condition": "all",
        "block": [0, 0, 1, 0],
        "trial": [0, 1, 0, 0],
        "stimulus": [100.5, 110.25, 90, 80],
        "response": [101, np.nan, 95.5, 82],
    }
    pd.testing.assert_frame_equal(read(CLEAN), pd.DataFrame(expected))


def test_a_guessed_encoding_is_warned_of_and_can_be_given(read):
    content = CLEAN.replace("Zoë", "Зоя").encode("cp1251")
    with pytest.warns(UserWarning, match="row 2: not UTF-8"):
        read(content)
    assert read(content, encoding="cp1251")["subject"][0] == "Зоя"


def test_a_response_that_lost_its_stimulus_is_warned_of(read):
    with pytest.warns(UserWarning, match="row 4: a response with no stimulus"):
        assert len(read(CLEAN.replace(",90,", ",,"))) == 3


@pytest.mark.filterwarnings("ignore:.*not UTF-8")
@pytest.mark.parametrize("form", SAVED_AS)
def test_files_as_people_save_them(read, form):
    pd.testing.assert_frame_equal(read(SAVED_AS[form]), read(CLEAN))


@pytest.mark.parametrize("kind", ["csv", "xlsx", "parquet", "frame", "shuffled"])
def test_our_own_tables_come_back(tmp_path, kind):
    source = {"frame": SIMULATED, "shuffled": SIMULATED.sample(frac=1, random_state=0)}.get(
        kind, tmp_path / f"t.{kind}"
    )
    if kind in ("csv", "xlsx", "parquet"):
        getattr(SIMULATED, f"to_{kind.replace('xlsx', 'excel')}")(source)
    order = ["condition", "subject", "block", "trial"]
    found = read_trials(source, "snowball").astype({"subject": int}).sort_values(order, ignore_index=True)
    pd.testing.assert_frame_equal(found, SIMULATED.sort_values(order, ignore_index=True))


@given(st.lists(st.integers(2, 6), min_size=1, max_size=5), st.sampled_from(["block", "new_block", "trial"]))
def test_blocks_from_a_column_a_flag_or_a_counter(lengths, marker):
    block, trial = np.repeat(range(len(lengths)), lengths), np.concatenate([np.arange(n) for n in lengths])
    marks = {"block": block + 5, "new_block": trial == 0, "trial": trial + 1}
    found = read_trials(pd.DataFrame({marker: marks[marker], "stimulus": 1.0, "response": 1.0}))
    assert (list(found["block"]), list(found["trial"])) == (list(block), list(trial))


def test_columns_filters_subjects_and_the_account_given(tmp_path, caplog):
    for name in ("sub-07_task.tsv", "anna.tsv"):
        (tmp_path / name).write_text("dot\tguess\tkind\n1\t2\tPractice\n\n30\t303\tmain\n")
    with caplog.at_level(logging.INFO):
        found = read_trials(
            tmp_path, "helicopter", columns={"stimulus": "dot", "response": "guess"}, exclude={"kind": "practice"}
        )
    assert found[["subject", "stimulus", "response"]].to_numpy().tolist() == [["anna", 30, 300], ["07", 30, 300]]
    for note in ("stimulus=dot", "2 empty, 2 filtered by kind", "clipped: 2"):
        assert note in caplog.text


def test_responses_made_before_the_stimulus():
    early = SIMULATED.assign(
        response=SIMULATED.groupby(["condition", "subject", "block"])["response"].shift(fill_value=150)
    )
    with warnings.catch_warnings(action="error"):
        found = read_trials(early, response_timing="before").dropna()
        pd.testing.assert_frame_equal(found, read_trials(SIMULATED).query("trial < 149"))
    with pytest.warns(UserWarning, match="--response-timing before"):
        read_trials(early)
    with pytest.warns(UserWarning, match="--response-timing after"):
        read_trials(SIMULATED, response_timing="before")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("a,b\n1,2\n", "no stimulus column.*'a', 'b'"),
        ("stimulus,response\n", "no trials"),
        ("stimulus,response\n1,2\n3,fast\n", "row 3, column 'response': 'fast' is not a number"),
        ("stimulus,response\n1,5,2,5\n", "row 2: 4 cells"),
        ("stimulus;response\n1,5;2\n1.5;2\n", "row 2.*decimal points"),
        ("stimulus;response\n900;2\n1,200;2\n950;2\n", "row 3.*thousands"),
        ("stimulus,response,response\n1,2,2\n1,2,3\n", "row 3.*could each be the response"),
        ("trial,stimulus,response\n1,1,2\n2,1,2\n2,1,2\n", "row 4: trial 2 repeats"),
        ("subject,stimulus,response\na,1,2\n,1,2\n", "row 3, column 'subject'.*is empty"),
        ('stimulus,response\n1,"2\n3,4\n', "row 2.*quotation mark"),
        ("stimulus,response\n1,2\n900,2\n", "row 3: the stimulus 900 is outside"),
        (b"PAR1 cut short", "damaged"),
        (b"PK\x03\x04 cut short", "not a readable xlsx"),
    ],
)
def test_what_is_ambiguous_names_the_file_the_row_and_the_cause(read, content, message):
    with pytest.raises(ValueError, match=f"trials.csv.*{message}"):
        read(content, task="helicopter")


@pytest.mark.parametrize("factor", [1 / 300, 1 / 3, 3.6])
def test_another_scale_is_refused(factor):
    scaled = SIMULATED.assign(stimulus=SIMULATED["stimulus"] * factor, response=SIMULATED["response"] * factor)
    for use in (lambda: read_trials(scaled, "snowball"), lambda: evaluation.fit(scaled, ["Follow+NoisyMax"])):
        with pytest.raises(ValueError, match="rescale"):
            use()


def test_a_file_past_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(limits.MAX_FILE_BYTES + 1)
    with pytest.raises(ValueError, match="limit"):
        read_trials(tmp_path / "big.csv")


def test_names_stay_text(cli_here, tmp_path):
    names = {0: "=1+1", 1: "<script>$x^$"}
    trials = SIMULATED.assign(
        agent="@<b>$a^$",
        subject=SIMULATED["subject"].map(names),
        condition=SIMULATED["condition"].map({"HI": "-<i>$^$", "HD": "b"}),
    )
    trials.to_csv(tmp_path / "t.csv", index=False)
    cli_here("analyze", "t.csv", "--task", "snowball:HD", "--out", "o")
    page = (tmp_path / "o" / "report.html").read_text()
    assert "&lt;script&gt;" in page
    assert not any(tag in page for tag in ("<script>", "<b>", "<i>"))
    assert "'@<b>$a^$,'=1+1," in (tmp_path / "o" / "subjects.csv").read_text()


def test_foucault_is_read_whole(data):
    with warnings.catch_warnings(action="error"):
        trials = read_trials(data / "foucault2024" / "trials.csv", "foucault2024")
    assert trials.groupby(["subject", "block"]).size().tolist() == [75] * 200
    assert evaluation.scores(trials)["error"][0] == pytest.approx(0.02409, abs=5e-6)
    moves = trials.groupby(["subject", "block"])["response"].diff().dropna().abs()
    assert (moves == 0).mean() == pytest.approx(0.3206, abs=5e-5)
    # A few more estimates differ only in their last bit, and so repeat the pixel.
    assert evaluation.correction_histogram(trials).set_index("pixels")["share"][0] == (moves < 1e-12).mean()


def test_bruckner_is_read_whole(data):
    options = {"source": data / "bruckner2020", "task": "bruckner2020", "columns": {"condition": "sigma"}}
    with warnings.catch_warnings(action="error"):
        trials = read_trials(**options, response_timing="before")
    assert (len(trials), trials["subject"].nunique(), (trials["trial"] == 0).sum()) == (51_598, 129, 258)
    with pytest.warns(UserWarning, match="--response-timing before"):
        read_trials(**options)


@pytest.mark.parametrize(
    ("name", "stimulus", "response"),
    [
        ("jspsych8_slider.csv", "slider_start", "response"),
        ("psychopy2024_mouse.csv", "trials.thisIndex", "mouse.x"),
        ("psychopy2020_stroop_b.csv", "trial_loop.thisIndex", "polygon.stopped"),
    ],
)
def test_real_exports(data, name, stimulus, response):
    raw = pd.read_csv(data / "exports" / name).dropna(subset=stimulus)
    found = read_trials(data / "exports" / name, columns={"stimulus": stimulus, "response": response})
    clicks = [float(str(cell).strip("[]").split(",")[-1]) for cell in raw[response]]
    np.testing.assert_array_equal(found[["stimulus", "response"]], np.column_stack([raw[stimulus], clicks]))
