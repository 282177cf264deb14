import itertools

import numpy as np
import oracle
import pandas as pd
import pytest
from helpers import FIXTURES
from scipy import stats

import cpenv
import evaluation
from evaluation.analyses.posterior import posterior_moments

TRIALS = pd.read_csv(FIXTURES / "golden" / "trials.csv")
CURVES = pd.read_csv(FIXTURES / "golden" / "curves.csv").set_index(["condition", "run_length"])[
    ["learning_rate", "repetition", "response_sd"]
]


def pairs_by_hand():
    rows = []
    for (condition, _), own in TRIALS.groupby(["condition", "subject"]):
        large = own.groupby("block")["response"].diff().abs().quantile(0.9) + 1e-4
        for _, block in own.groupby("block"):
            trials, run_length = list(block.itertuples()), 0
            for now, then in itertools.pairwise(trials):
                correction, surprise = then.response - now.response, then.stimulus - now.response
                if then.run_length > 1:
                    rate = correction / surprise if 8 <= abs(surprise) <= 18 else np.nan
                    rows.append((condition, run_length, correction, rate))
                run_length = 0 if abs(correction) > large else run_length + 1
    return pd.DataFrame(rows, columns=["condition", "tau", "correction", "rate"])


PAIRS = pairs_by_hand()


@pytest.mark.parametrize("repetitions", [True, False])
def test_contrasts_equal_scipy_on_pairs_made_by_hand(repetitions):
    found = evaluation.learning_rate_contrasts(TRIALS, repetitions=repetitions)
    pairs = PAIRS.dropna().query("@repetitions or correction != 0")
    assert len(found) == 4
    for row in found.itertuples():
        samples = [
            pairs.query(f"condition == '{name[:2]}' and {name[4:].replace('-', ' <= tau <= ')}")["rate"]
            for name in (row.first, row.second)
        ]
        assert row.difference == pytest.approx(samples[0].mean() - samples[1].mean())
        assert row.difference_low < row.difference < row.difference_high
        assert 2 * row.p_welch == pytest.approx(stats.ttest_ind(*samples, equal_var=False).pvalue)
        assert 2 * row.p_student == pytest.approx(stats.ttest_ind(*samples).pvalue)
        assert row.p_mann_whitney == pytest.approx(
            stats.mannwhitneyu(*sorted(samples, key=np.mean), alternative="less").pvalue
        )
    ordered = found.sort_values("p_welch")
    np.testing.assert_allclose(
        ordered["p_welch_holm"], np.maximum.accumulate(2 * ordered["p_welch"] * [4, 3, 2, 1]).clip(upper=1)
    )


def test_tests_at_each_run_length():
    found, gap = evaluation.run_length_tests(TRIALS), CURVES.loc["HD"] - CURVES.loc["HI"]
    found[["difference", "repetition_difference", "sd_difference"]] *= 1 if found["first"][0] == "HD" else -1
    np.testing.assert_allclose(found[["difference", "repetition_difference", "sd_difference"]], gap, atol=1e-6)
    at_three = PAIRS.query("tau == 3")
    assert found["p_fisher"][3] == pytest.approx(
        stats.fisher_exact(pd.crosstab(at_three["condition"], at_three["correction"] == 0)).pvalue
    )
    samples = [own for _, own in at_three.groupby("condition")["correction"]]
    assert found["p_levene_corrections"][3] == pytest.approx(stats.levene(*samples, center="mean").pvalue)


def test_the_regression_and_its_f_test():
    found, pairs = evaluation.quadratic_regression(TRIALS).set_index("condition"), PAIRS.dropna().query("tau <= 10")
    for condition, own in pairs.groupby("condition"):
        assert list(found.loc[condition, ["quadratic", "linear"]]) == pytest.approx(
            np.polyfit(own["tau"], own["rate"], 2)[:2]
        )
    powers = np.vander(pairs["tau"], 3, increasing=True)
    design = np.hstack([powers, powers * (pairs[["condition"]] == "HD").to_numpy()])
    full, reduced = (np.linalg.lstsq(design[:, :n], pairs["rate"])[1][0] for n in (6, 5))
    assert found["p_quadratic"].iloc[-1] == pytest.approx(
        stats.f.sf((reduced / full - 1) * (len(pairs) - 6), 1, len(pairs) - 6)
    )


def test_the_sliding_window_pools_three_run_lengths():
    found = evaluation.sliding_learning_rate(TRIALS).set_index(["condition", "run_length"])["learning_rate"]
    assert found["HI", 12] == pytest.approx(PAIRS.query("condition == 'HI' and 11 <= tau <= 13")["rate"].mean())


def test_the_histogram_counts_every_correction():
    moves = TRIALS.query("condition == 'HD'").groupby(["subject", "block"])["response"].diff() / (300 / 1088)
    found = evaluation.correction_histogram(TRIALS).query("condition == 'HD'")
    assert dict(zip(found["pixels"], found["n"], strict=True)) == moves.round().value_counts().to_dict()


def test_posterior_moments_equal_the_dense_ones():
    task = cpenv.snowball("HD")
    stimulus, dense = task.sample(20, 0).stimulus.astype(float), oracle.DenseOptimal(task)
    laws = [stats.rv_discrete(values=(np.arange(1089), dense.update(x))) for x in stimulus]
    expected = [(law.std() * task.screen.pixel_size, law.stats(moments="s")) for law in laws]
    np.testing.assert_allclose(posterior_moments(task, stimulus), expected, atol=1e-4)


def test_only_a_sampler_has_the_posteriors_shape():
    trials = evaluation.simulate(["OptimalInference+Sampling", "OptimalInference+NoisyMax(3)"], ["HI"], 1, 60, 300)
    r = evaluation.posterior_correlations(trials)["r"]
    assert r[:2].min() > 0.6 > 0.25 > r[2:].abs().max()


def test_only_the_careless_subject_is_flagged():
    trials = pd.concat(
        [
            evaluation.simulate([spec], ["HI"], 1, n, 300)
            for spec, n in (("DeltaRule+NoisyMax(3)", 12), ("Follow+NoisyMax(9)", 1))
        ]
    )
    found = evaluation.flag_subjects(
        trials.assign(agent="people", subject=trials["subject"].where(trials["agent"].str[0] == "D", 99))
    )
    assert found.query("flagged")["subject"].tolist() == [99]
