"""Leaderboards and figures, as a reader meets them."""

import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import evaluation
from evaluation.cli.console import side_by_side
from evaluation.report import curves, labels, multiples
from evaluation.report.boards import Board, Cell, Column
from evaluation.report.page import Page

BOARD = Board(
    "board",
    columns=[
        Column("reward", "reward", highest_first=True),
        Column("distance", "distance", form=".2f", when_blank="status"),
        Column("kind", "kind", form=None),
    ],
    agents=pd.DataFrame(
        {
            "agent": ["b", "<i>a</i>", "d", "c"],
            "reward": [0.5, 0.7, -0.1, 0.50004],
            "distance": [10.0, np.nan, 9.0, 2e-7],
            "distance_low": [9.9, np.nan, np.nan, 0],
            "distance_high": [10.3, np.nan, np.nan, 0.1],
            "status": "cannot play",
            "kind": ["y", "z", "", "x"],
        }
    ),
    on_top=pd.DataFrame([{"agent": "People", "distance": 5.0}]),
)
CLICKS = """<pre id="seen"></pre><script type="module">
const seen = [];
for (const column of [2, 2, 1, 1, 0, 3]) {
  document.querySelectorAll(".board button")[column].click();
  const sorted = [...document.querySelectorAll("[aria-sort]")].map(th => th.getAttribute("aria-sort"));
  const names = [...document.querySelectorAll(".board tbody th")].map(th => th.textContent);
  seen.push([...sorted, ...names].join(" "));
}
document.getElementById("seen").textContent = JSON.stringify(seen);
</script></body>"""


def test_a_cell_shows_the_longer_arm_of_its_interval_or_why_it_is_blank():
    distances = [row[2] for row in BOARD.cells(BOARD.agents)]
    assert distances[:3] == [
        Cell("10.00", "0.30", "9.90 to 10.30", 10.0),
        Cell("cannot play"),
        Cell("9.00", number=9.0),
    ]
    assert BOARD.as_text().iloc[0].tolist() == ["People", "", "5.00", ""]


def test_a_narrow_terminal_gets_the_table_in_parts():
    columns = [["agent", "x"], ["a", "100"], ["b", "2"], ["c", "3"]]
    assert side_by_side(columns, None) == [["agent    a  b  c", "x      100  2  3"]]
    assert side_by_side(columns, 13) == [["agent    a  b", "x      100  2"], ["agent  c", "x      3"]]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="needs Chromium")
def test_a_browser_sorts_the_agents_and_keeps_people_on_top_and_blanks_last(tmp_path):
    page = Page("Sorting")
    page.board(BOARD)
    (tmp_path / "page.html").write_text(page.html().replace("</body>", CLICKS), encoding="utf-8")
    offline = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]
    as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
    command = ["chromium", "--headless", "--disable-gpu", f"--user-data-dir={tmp_path / 'profile'}", *offline, *as_root]
    dom = subprocess.check_output([*command, "--dump-dom", (tmp_path / "page.html").as_uri()], text=True, timeout=120)

    assert json.loads(html.unescape(re.search(r'<pre id="seen">(.*?)</pre>', dom)[1])) == [
        "ascending People c d b <i>a</i>",
        "descending People b d c <i>a</i>",
        "descending People <i>a</i> c b d",
        "ascending People d b c <i>a</i>",
        "ascending People <i>a</i> b c d",
        "ascending People c b <i>a</i> d",
    ]


@given(seed=st.integers(0, 1000), n_points=st.integers(1, 12), spread=st.sampled_from([0, 10, 60]))
def test_labels_stay_in_the_frame_and_off_each_other(seed, n_points, spread):
    rng = np.random.default_rng(seed)
    points = np.array([300, 130]) + rng.uniform(-spread, spread, (n_points, 2))
    sizes = np.column_stack([rng.uniform(20, 150, n_points), np.full(n_points, 12)])
    boxes = labels.arrange(points, sizes, np.array([0, 0, 600, 260]), taken=np.empty((0, 4)))
    assert (boxes[:, :2] > -1).all()
    assert (boxes[:, 2:] < [601, 261]).all()
    for number, box in enumerate(boxes):
        others = boxes[:number]
        shared = np.minimum(box[2:], others[:, 2:]) - np.maximum(box[:2], others[:, :2])
        assert (shared.min(axis=1) < 2).all()


def test_no_panel_is_empty_and_people_are_in_each():
    measured = evaluation.curves(evaluation.simulate(["Follow", "DeltaRule+NoisyMax"], n_signals=2, n_subjects=2))
    people = multiples.printed_values(["HI", "HD"])
    panels = [
        multiples.by_run_length(name, measured, people) for name in ("learning_rate", "repetition", "response_sd")
    ]
    steady, noisy = (draw() for draw in multiples.tiles(["Follow", "DeltaRule+NoisyMax"], panels, "curves").values())
    assert [axes.get_ylabel() for axes in steady.axes] == ["Learning rate", "Repetition (share)"]
    assert len(noisy.axes) == 3
    rates = [line.get_ydata().tolist() for line in steady.axes[0].lines if line.get_marker() == "o"]
    assert rates == [[0.255, 0.208], [0.209, 0.264]]
    assert len(curves.curves_figure("Follow", measured[measured["agent"] == "Follow"]).axes) == 2
