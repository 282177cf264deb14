"""Draw the README's figures and print its tables: `python scripts/front_page.py PEOPLE_RESULTS SNOWBALL_RESULTS`.

Those are the folders of `cpenv bench --task people` and of `cpenv bench`.
"""

import sys
from pathlib import Path

import pandas as pd

from cpenv.tasks.presets import EXPERIMENTS
from evaluation.benchmark.experiments import LikenessTables
from evaluation.report import headlines, people, snowball
from evaluation.report.boards import Board
from evaluation.report.page import picture
from evaluation.resemblance.distances import ALL_EXPERIMENTS

DOCS = Path(__file__).parents[1] / "docs"
SHOWN = [
    "HumanLike (fitted)",
    "OptimalInference+Max",
    "OptimalInference+Sampling",
    "ParticleFilter+NoisyMax",
    "ParticleFilter+NoisySampling",
    "RecurrentPPO",
    "PPO",
    "DeltaRule",
    "Follow",
]


def as_markdown(board: Board) -> str:
    table = board.as_text(plus_or_minus="±")
    table = table.drop(columns=[f"share {name}" for name in EXPERIMENTS], errors="ignore")  # to fit a page
    is_people = table.index < len(board.on_top)
    table = table[is_people | table["agent"].isin(SHOWN)]
    rows = [list(table.columns), ["---"] * len(table.columns), *table.to_numpy().tolist()]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def read_saved(path: Path) -> pd.DataFrame:
    table = pd.read_csv(path, dtype={"note": str})  # or a column of empty notes is read as numbers
    return table.fillna({"note": ""})


def main(people_results: Path, snowball_results: Path) -> None:
    saved = [read_saved(people_results / f"{name}.csv") for name in LikenessTables._fields]
    likeness = LikenessTables(*saved)
    (DOCS / "likeness.png").write_bytes(picture(people.distance_figure(likeness, ALL_EXPERIMENTS)).png)
    print(as_markdown(people.board(likeness)), end="\n\n")

    behaviour = pd.read_csv(snowball_results / "behaviour.csv")
    (DOCS / "gaps.png").write_bytes(picture(headlines.gaps_figure(behaviour, list(headlines.GAP_LABELS))).png)
    print(as_markdown(snowball.board(behaviour)))


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
