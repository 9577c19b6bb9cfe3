"""The intervals, on studies drawn from known truths."""

import numpy as np
import pytest
from scipy import stats

from benchmarks.calibration import most_allowed
from dstt_cli.study.analysis import estimates

STUDIES = 100
PBF = np.arange(1, 9) / 10


def successes(rates, sequences, seed):
    return np.random.default_rng(seed).random((4, sequences, len(rates))) < rates


def iterations(means, sequences, seed, miss=0.0):
    """Skewed, with sequences of different difficulty, and misses that cost 30 times the mean."""
    random, shape = np.random.default_rng(seed), (4, sequences, len(means))
    ordinary = random.exponential(size=shape) * random.lognormal(0, 0.5, (4, sequences, 1))
    return (
        np.where(random.random(shape) < miss, 30, ordinary) * means * [[[1]], [[3]], [[9]], [[27]]]
    )


def assert_covers(truth, found):
    assert all(each.low <= each.value <= each.high for each in found)
    assert sum(not each.low <= truth <= each.high for each in found) <= most_allowed(len(found))


@pytest.mark.parametrize("sequences", [10, 100])
@pytest.mark.parametrize(
    "rates", [[0.5] * 20, [0.99] * 20, [1] * 19 + [0.89], [0.3] * 10 + [0.6] * 10]
)
def test_the_spread_is_covered(rates, sequences):
    found = [estimates.spread(successes(rates, sequences, seed)) for seed in range(STUDIES)]
    assert_covers(np.ptp(rates), found)


def test_the_spread_of_a_worked_example():
    """Of 400 sequences, one group of three misses 100; there are six ordered pairs."""
    runs = np.ones((4, 100, 3), bool)
    runs[0, :, 0] = False

    def bounds(hits, tail):
        return stats.binomtest(hits, 400).proportion_ci(1 - 2 * tail)

    low = bounds(100, 0.0125 / 6).low - bounds(0, 0.0125 / 6).high
    found = estimates.spread(runs)
    assert (found.value, found.low, found.high) == pytest.approx(
        (0.25, low, bounds(100, 0.0125).high)
    )


def test_the_spread_is_paired_and_never_certain():
    same = np.repeat(successes([0.5], 100, 0), 5, axis=2)
    assert estimates.spread(same) == estimates.spread(np.ones_like(same))
    assert 0.01 < estimates.spread(same).high < 0.012


@pytest.mark.parametrize("sequences", [10, 100])
@pytest.mark.parametrize(("first", "last"), [(0.5, 0.5), (0.98, 1), (0.9, 0.3)])
def test_the_fitted_change_is_covered(first, last, sequences):
    rates = np.linspace(first, last, 8)
    found = [estimates.fitted_change(successes(rates, sequences, k), PBF) for k in range(STUDIES)]
    assert_covers(last - first, found)


def test_the_fitted_change_is_least_squares_with_students_interval():
    runs = successes(np.linspace(0.7, 0.4, 8), 1000, 0)
    changes = 0.7 * np.polyfit(PBF, runs.reshape(-1, 8).T, 1)[0]
    expected = changes.mean(), *stats.ttest_1samp(changes, 0).confidence_interval(0.95)
    found = estimates.fitted_change(runs, PBF)
    assert (found.value, found.low, found.high) == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("sequences", [10, 100])
@pytest.mark.parametrize("miss", [0, 0.02])
@pytest.mark.parametrize("means", [[1] * 20, [1] * 10 + [1.9] * 10, [1] + [2] * 18 + [4]])
def test_the_ratio_is_covered(means, miss, sequences):
    studies = (iterations(np.array(means), sequences, seed, miss) for seed in range(STUDIES))
    assert_covers(max(means), [estimates.extreme_ratio(study) for study in studies])


def test_the_ratio_of_two_groups_has_the_jackknifes_interval():
    runs = iterations(np.array([1, 3]), 400, 0)

    def log_ratio(sample):
        means = sample.mean(axis=1)
        fast, slow = (means / means.mean(axis=1, keepdims=True)).mean(axis=0)
        return np.log(slow / fast)

    error = np.sqrt(399) * np.std([log_ratio(np.delete(runs, k, axis=1)) for k in range(400)])
    found = estimates.extreme_ratio(runs)
    assert np.log(found.value) == pytest.approx(log_ratio(runs))
    assert np.log(found.value / found.low) / error == pytest.approx(2.25, rel=0.03)
    # The slow group's relative variance is the lower one, and is raised to their mean.
    assert 1.96 < np.log(found.high / found.value) / error < 2.3


def test_groups_that_happened_not_to_miss_do_not_make_a_steady_one_look_slow():
    """All have a mean of 20: the first always, the others by a rare miss."""
    found = []
    for seed in range(STUDIES):
        runs = np.where(successes([0.99] * 20, 30, seed), 1000 / 99, 1000)
        runs[..., 0] = 20
        found.append(estimates.extreme_ratio(runs))
    assert_covers(1, found)


def correlated(rates, means, sequences, seed):
    succeeded = successes(rates, sequences, seed)
    fast = np.random.default_rng(seed).poisson(means, succeeded.shape) + 1.0
    return succeeded, np.where(succeeded, fast, 1000)


def test_shared_luck_makes_the_figure_negative_but_not_the_interval():
    found = [estimates.rank_correlation(*correlated([0.9] * 20, 5, 30, k)) for k in range(20)]
    assert max(each.value for each in found) < -0.9
    assert min(each.high for each in found) > 0


@pytest.mark.parametrize("luck", [0, 300])
def test_unrelated_differences_are_not_correlated_by_shared_luck(luck):
    """Groups really differ in both, and a miss adds iterations but leaves their expectation."""
    rates, means = np.repeat(np.linspace(0.4, 0.6, 10), 10), np.tile(np.linspace(270, 330, 10), 10)
    found = []
    for seed in range(5):
        succeeded = successes(rates, 60, seed)
        found.append(estimates.rank_correlation(succeeded, means + luck * (rates - succeeded)))
    assert_covers(0, found)
    assert max(each.high for each in found) < 0.5
    if not luck:
        below, above = np.mean([(-each.low, each.high) for each in found], axis=0)
        assert below == pytest.approx(above, rel=0.4)


def test_noise_that_weakens_a_perfect_correlation_does_not_refute_it():
    for seed in range(10):
        runs = iterations(np.linspace(1.1, 1, 20), 30, seed)
        found = estimates.rank_correlation(successes(np.linspace(0.2, 0.8, 20), 30, seed), runs)
        assert found.low < -0.5


def test_the_correction_for_attenuation_recovers_a_perfect_correlation():
    runs = iterations(np.linspace(2, 1, 60), 100, 0)
    found = estimates.rank_correlation(successes(np.linspace(0.4, 0.6, 60), 100, 1), runs)
    assert found.low == -1 < found.value < found.high < -0.6


@pytest.mark.parametrize(
    ("rates", "means"), [((0.5, 0.95), (5, 5)), ((0.5, 0.8), (5, 900))], ids=["-1", "1"]
)
def test_a_real_correlation_is_found(rates, means):
    succeeded, needed = correlated(np.linspace(*rates, 20), np.linspace(*means, 20), 100, 0)
    ratios = needed.mean(axis=1) / needed.mean(axis=(1, 2))[:, None]
    expected = stats.spearmanr(succeeded.mean(axis=(0, 1)), ratios.mean(axis=0)).statistic
    found = estimates.rank_correlation(succeeded, needed)
    assert found.value == pytest.approx(expected)
    assert found.low <= found.value <= found.high < found.low + 0.4


def test_an_interval_holds_its_own_figure():
    assert str(estimates.Estimate.of(-1e-17, 0.1, 0.2)) == "0.0000 (95% interval 0.0000 to 0.2000)"
    assert estimates.Estimate.of(3, 1, 2).high == 3
