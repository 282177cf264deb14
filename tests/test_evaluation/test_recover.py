import io

import pandas as pd
import pytest
from scipy import stats

import agents
import evaluation

SPECS = ["DeltaRule+NoisyMax", "MovingAverage(4)+NoisyMax(2)"]


class Breaks(agents.Learner):
    rate: float = agents.parameter(0.5, agents.Real(0, 1))

    def update(self, error):
        return self.rate * error if self.rate < 2e-3 or self.rate > 4e-3 else None


def test_the_truth_is_recovered_and_summed_up():
    study = evaluation.recover(SPECS, "helicopter", n_datasets=5, n_trials=300)
    assert study.confusion.to_dict("list") == {
        "truth": SPECS,
        "DeltaRule+NoisyMax": [5, 0],
        "MovingAverage+NoisyMax": [0, 5],
    }
    assert len(study.fits) == 5 * 2 * 2
    assert study.parameters["fitted"].tolist() == pytest.approx(study.parameters["true"].tolist(), rel=0.15)
    assert study.parameters.query("parameter == 'window'")["true"].tolist() == [4] * 5
    rates = study.parameters.query("parameter == 'rate'")
    n_held = sum(row.fitted_low <= row.true <= row.fitted_high for row in rates.itertuples())
    summary = study.recovery.set_index("parameter").loc["rate"]
    assert summary["correlation"] == pytest.approx(stats.spearmanr(rates["true"], rates["fitted"]).statistic)
    assert (summary["coverage"], summary["n"]) == (n_held / 5, 5)


def test_it_equals_the_commands_files(cli_here, tmp_path):
    specs = ["DeltaRule+NoisyMax", "ParticleFilter(2)+NoisyMax"]
    options = {
        "n_datasets": 2,
        "n_trials": 30,
        "lapse": 0.02,
        "estimator": "paper",
        "n_copies": 3,
        "max_copies": 4,
        "intervals": "profile",
        "seed": 5,
    }
    flags = [f"--{name.replace('_', '-')}={choice}" for name, choice in options.items()]
    cli_here("recover", *specs, *flags, "--condition", "HD", "--jobs", 1, "--out", "r")
    study = evaluation.recover(specs, conditions=["HD"], **options)
    assert study._fields == ("fits", "parameters", "confusion", "recovery")
    for name, table in study._asdict().items():
        written = pd.read_csv(tmp_path / "r" / f"{name}.csv")
        pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(table.to_csv(index=False))), written, check_exact=True)
    pd.testing.assert_frame_equal(study.confusion, pd.read_csv(tmp_path / "r" / "confusion.csv"))


@pytest.mark.filterwarnings("ignore:.*plain Python")
def test_a_spec_that_fails_is_named_and_left_out():
    good, bad = f"{__name__}:Breaks(0.5)+AnchoredMax(2, 0)", f"{__name__}:Breaks(0.003)+AnchoredMax(2, 0)"
    with pytest.warns(UserWarning, match=r"Breaks\(0.003\).* failed"):
        study = evaluation.recover([good, bad], "helicopter", n_datasets=1, n_trials=50)
    assert study.confusion["truth"].tolist() == [good]


@pytest.mark.parametrize(
    ("specs", "options", "cause"),
    [([], {}, "at least one model"), ("PPO", {}, "only specs"), (SPECS, {"n_datasets": 0}, "n_datasets must be")],
)
def test_bad_arguments_are_refused(specs, options, cause):
    with pytest.raises(ValueError, match=cause):
        evaluation.recover(specs, **options)
