import os
import shutil
import signal
import subprocess
import time

import numpy as np
import pandas as pd
import pytest
from helpers import start, wait_until

import evaluation
from evaluation.play.protocol import paper_protocol, short_game
from evaluation.play.record import Record, path_of
from evaluation.workflows.play import PlayOptions
from evaluation.workflows.play import run as run_workflow
from evaluation.workflows.telling import Listener


def play_through(folder, subject, runs):
    record, rng = Record(path_of(folder, subject), subject, runs, False), np.random.default_rng(list(subject.encode()))
    for block, run in enumerate(runs):
        for x in run.signal.stimulus[len(record.responses[block]) :]:
            record.add(block, np.nan if run.passive else float(np.clip(x + rng.normal(0, 2), 0, 300)), 0.5)
    return record


def test_the_papers_protocol():
    odd, even = paper_protocol("s1", 1000, 0), paper_protocol("s2", 1000, 0)
    assert [run.condition for run in odd] == ["HI"] * 6 + ["HD"] * 6
    assert sum(len(run.signal) for run in odd[:5]) == 297
    assert [run.task.noise.half_width for run in odd[:6]] == [20, 20, 10, 10, 20, 20]
    for one, other in zip(odd, even[6:] + even[:6], strict=True):
        np.testing.assert_array_equal(one.signal.stimulus, other.signal.stimulus)


def test_analyze_and_fit_read_the_files_without_the_tutorials(cli_here, tmp_path):
    for subject in ("1", "2", "3"):
        play_through(tmp_path / "play", subject, paper_protocol(subject, 150, 0))
    told = cli_here("analyze", "play").stdout
    assert "Read 900 trials" in told
    assert "1,782 a tutorial" in told
    cli_here("fit", "play", "--model", "Follow+NoisyMax", "--jobs", 1)
    assert pd.read_csv(tmp_path / "results/fit/fits.csv")["sigma"][0] == pytest.approx(2, rel=0.1)


def test_half_a_row_is_played_again_and_other_files_are_never_touched(tmp_path):
    runs = short_game("ann", "HD", 5, 0)
    path = play_through(tmp_path, "ann", runs).path
    path.write_bytes(path.read_bytes()[:-9])
    assert len(Record(path, "ann", runs, False).responses[0]) == 4
    rival = Record(path, "ann", runs, False)
    assert play_through(tmp_path, "ann", runs).finished
    assert evaluation.read_trials(path)["trial"].tolist() == [0, 1, 2, 3, 4]

    content = path.read_bytes()
    with pytest.raises(OSError, match="playing twice"):
        rival.add(0, 1.0, 0.5)
    for subject, other_runs in (
        ("Ann", runs),
        ("ann", short_game("ann", "HD", 5, 1)),
        ("ann", short_game("ann", "HD", 3, 0)),
    ):
        with pytest.raises(ValueError, match="another subject's trials, or other settings"):
            Record(path, subject, other_runs, False)
    assert path.read_bytes() == content
    with pytest.raises(ValueError, match="letters"):
        path_of(tmp_path, "../ann")


@pytest.mark.skipif(not shutil.which("Xvfb"), reason="a desktop without X always has a display")
def test_with_no_display_it_says_so(cli):
    pytest.importorskip("pygame")
    env = {
        name: value
        for name, value in os.environ.items()
        if "DISPLAY" not in name and not name.startswith(("SDL", "XDG_RUNTIME"))
    }
    assert "no display" in cli("play", code=1, env=env).stderr


@pytest.fixture
def display():
    pytest.importorskip("pygame")
    if not (shutil.which("Xvfb") and shutil.which("xdotool")):
        pytest.skip("needs Xvfb and xdotool")
    # Without -noreset it restarts each time that xdotool leaves, and turns away a game that connects just then.
    command = ["Xvfb", "-noreset", "-displayfd", "1", "-screen", "0", "1280x520x24"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        yield os.environ | {"DISPLAY": f":{server.stdout.readline().strip()}", "SDL_VIDEODRIVER": "x11"}
        server.terminate()


def test_real_clicks_in_a_real_window_survive_a_kill(display, tmp_path):
    path = tmp_path / "results" / "play" / "sub-player-1.csv"

    def click_until(condition, column):
        def clicked():
            if not (done := condition()):
                subprocess.run(["xdotool", "mousemove", str(column), "100", "click", "1"], env=display, check=True)
                time.sleep(0.25)
            return done

        wait_until(clicked)

    first = start(tmp_path, "play", "--n-trials", 8, env=display)
    click_until(lambda: path.exists() and path.read_text().count("\n") > 3, 96 + 272)
    os.killpg(first.pid, signal.SIGKILL)
    first.wait()
    n_before = len(pd.read_csv(path))
    with start(tmp_path, "play", "--n-trials", 8, env=display, stdout=subprocess.PIPE, text=True) as second:
        click_until(lambda: second.poll() is not None, 1279)
        told = second.stdout.read()
    trials = pd.read_csv(path)
    assert trials["response"].tolist() == [75] * n_before + [300] * (8 - n_before)
    assert (trials["reaction_time"] >= 0).all()
    assert f"{trials['reward'].sum():g}\tYOU" in told
    assert "cpenv analyze results/play/sub-player-1.csv" in told


def test_a_bad_condition_is_refused_and_not_taken_for_another_players_file(tmp_path):
    pytest.importorskip("pygame")
    options = PlayOptions(
        follows_paper=False, subject=None, condition="none", n_trials=5, past_stimuli=False, out=tmp_path, seed=0
    )
    with pytest.raises(ValueError, match="none"):
        run_workflow(options, Listener(on_note=print, on_warning=print))
