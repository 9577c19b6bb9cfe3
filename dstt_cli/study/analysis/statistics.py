"""The bootstrap, confidence intervals and hypothesis tests.

Each array has a row for each sequence and a column for each competitor, which is a group or a
method. A cost is a gap or a number of iterations, so lower is better. Ties are common, and never
give NaN. `docs/claims.md` says which method is used where, and why.

The results are the same bytes on every machine, for two reasons. Random numbers come from a bit
generator's raw stream, which NumPy promises never to change. And matrix products are of whole
numbers, whose sums are exact in any order.

Distributions come from `scipy.special`, because `scipy.stats` is slow to import.
"""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy import special

from dstt_cli.model.problem import Flags, Floats, Ints

Figures = Floats | Ints | Flags

LEVEL = 0.05
"""The significance level of the tests. Intervals have a confidence of 1 − LEVEL."""
RESAMPLES = 1000
"""The number of bootstrap resamples."""
ROTATIONS = 999
"""The number of shuffles in a permutation test."""

# Resamples and shuffles are made in blocks of about this many numbers. Such a block fits in the
# processor's cache and starts no BLAS threads. No result depends on its size.
_BLOCK = 2**17
# Two statistics tie if they differ by less than this share, which is floating-point error.
_TIE_TOLERANCE = 1e-9
_FLOAT_MANTISSA_BITS = 53


# The bootstrap


def resampled_means(samples: Figures, seed: int, size: int | None = None) -> Floats:
    """By resample and column: the means of bootstrap resamples of the rows.

    A resample has `size` rows, by default as many as `samples`.
    """
    rows = len(samples)
    size = size or rows
    bits = np.random.PCG64(seed)
    whole, exponents = _as_whole_numbers(samples, terms=max(rows, size))
    totals = []
    for resamples in _block_sizes(RESAMPLES, samples.size):
        picks = _random_integers(bits, rows, shape=(resamples, size))
        totals.append(_times_picked(picks, rows) @ whole)
    return np.ldexp(np.concatenate(totals), exponents) / size


def resampled_halves(samples: Figures, seed: int) -> Iterator[Floats]:
    """The split-half bootstrap: split the rows in two at random, and resample each half.

    Yields the means by half, resample and column, for one block of resamples at a time. The sizes
    of the blocks depend only on the shape of `samples`.
    """
    rows = len(samples)
    splitting_bits = np.random.PCG64(seed)
    bits_of_halves = splitting_bits.jumped(1), splitting_bits.jumped(2)
    whole, exponents = _as_whole_numbers(samples, terms=rows)
    for resamples in _block_sizes(RESAMPLES, samples.size):
        shuffled_rows = splitting_bits.random_raw((resamples, rows)).argsort(axis=1)
        halves = np.array_split(shuffled_rows, 2, axis=1)
        means = []
        for half, bits in zip(halves, bits_of_halves, strict=True):
            half_size = half.shape[1]
            picks = np.take_along_axis(half, _random_integers(bits, half_size, half.shape), axis=1)
            means.append(_times_picked(picks, rows) @ whole / half_size)
        yield np.ldexp(means, exponents)


def _block_sizes(total: int, numbers_each: int) -> Iterator[int]:
    """Split `total` resamples, each of this many numbers, into blocks."""
    per_block = max(1, _BLOCK // numbers_each)
    for done in range(0, total, per_block):
        yield min(per_block, total - done)


def _random_integers(bits: np.random.PCG64, bound: int, shape: tuple[int, ...]) -> Ints:
    """Uniform integers in [0, bound)."""
    return (bits.random_raw(shape) % np.uint64(bound)).astype(np.int64)


def _times_picked(picks: Ints, rows: int) -> Floats:
    """By resample and row: how often the resample has that row."""
    resamples = len(picks)
    cells = picks + rows * np.arange(resamples)[:, None]
    counts = np.bincount(cells.ravel(), minlength=resamples * rows)
    return counts.reshape(resamples, rows).astype(float)


def _as_whole_numbers(samples: Figures, terms: int) -> tuple[Floats, Ints]:
    """Convert to fixed point: `samples` is about whole × 2**exponent, with an exponent a column.

    The exponent is the lowest at which a sum of `terms` of the whole numbers is exact in a float.
    """
    samples = samples.astype(float)
    _, magnitude = np.frexp(np.abs(samples).max(axis=0))
    exponents = magnitude + terms.bit_length() - _FLOAT_MANTISSA_BITS
    whole = np.rint(np.ldexp(samples, -exponents))
    return whole, exponents


# Confidence intervals


def t_above(tail: float, count: int) -> float:
    """The critical value of Student's t for `count` observations and an upper tail of `tail`."""
    return -float(special.stdtrit(count - 1, tail))


def share_bounds(hits: Ints, trials: int, tail: float) -> tuple[Floats, Floats]:
    """Clopper–Pearson bounds on proportions. Each bound fails with a chance of at most `tail`."""
    misses = trials - hits
    low = special.betaincinv(np.maximum(hits, 1), misses + 1, tail)
    high = special.betainccinv(hits + 1, np.maximum(misses, 1), tail)
    return np.where(hits == 0, 0.0, low), np.where(misses == 0, 1.0, high)


def rate_interval(successes: Flags) -> tuple[Floats, Floats]:
    """The confidence interval of each competitor's success rate."""
    return share_bounds(successes.sum(axis=0), len(successes), LEVEL / 2)


def gap_columns(gaps: Floats, unseen_miss: float = 1.0) -> dict[str, Floats | float]:
    """Each competitor's mean gap and its confidence interval, which is NaN for a single sequence.

    The interval is Student's, widened to Gaffke's bounds, which hold where most gaps are 0. Those
    need the largest possible gap. The largest one seen stands in for it, or `unseen_miss` if every
    run reached the optimum.
    """
    sequences = len(gaps)
    mean = gaps.mean(axis=0)
    if sequences < 2:
        return {"mean_gap": mean, "gap_low": np.nan, "gap_high": np.nan}
    half_width = t_above(LEVEL / 2, sequences) * gaps.std(axis=0, ddof=1) / np.sqrt(sequences)
    largest = gaps.max(initial=0, where=gaps > 0) or unseen_miss
    low = np.minimum(mean - half_width, _gaffke_bound(gaps, largest, upper=False))
    high = np.maximum(mean + half_width, _gaffke_bound(gaps, largest, upper=True))
    return {"mean_gap": mean, "gap_low": low.clip(0), "gap_high": high}


def _gaffke_bound(samples: Floats, largest: float, upper: bool) -> Floats:
    """Gaffke's bound on the mean of each column, whose values lie between 0 and `largest`.

    It adds one row at the end of that range, and takes a quantile of the mean under Dirichlet
    weights. We approximate that mean's distribution by the beta distribution of equal moments.
    If all values are 0 or 1, the result is the Clopper–Pearson bound.
    """
    end_of_range = np.full(samples.shape[1], 1.0 if upper else 0.0)
    scaled = np.vstack([samples / (largest or 1), end_of_range])
    mean = scaled.mean(axis=0)
    variance = scaled.var(axis=0) / (len(scaled) + 1)
    varies = variance > np.finfo(float).eps ** 2
    concentration = mean * (1 - mean) / np.where(varies, variance, 1) - 1
    probability = 1 - LEVEL / 2 if upper else LEVEL / 2
    quantile = special.betaincinv(mean * concentration, (1 - mean) * concentration, probability)
    return np.asarray(np.where(varies, quantile, mean) * largest)


# Permutation tests


def rotation_p(
    samples: Floats, statistic: Callable[[Floats], Floats], observed: Floats | float
) -> Floats:
    """The permutation p-value of each observed value of a statistic.

    That is the share of shuffles of the competitors' labels whose statistic is at least as large.

    Args:
        samples: At least one of its rows must not be a tie of all competitors.
        statistic: Takes an array by row, shuffle and column, which it may overwrite, and returns a
            number of 0 or more for each shuffle. It must not depend on rows in which all
            competitors tie, because those are left out.
        observed: The statistic of the unshuffled samples.
    """
    informative = samples[np.ptp(samples, axis=1) > 0]
    shuffled = np.concatenate([statistic(block) for block in _rotations(informative)])
    smaller = np.searchsorted(np.sort(shuffled), observed * (1 - _TIE_TOLERANCE))
    return np.asarray((1 + ROTATIONS - smaller) / (1 + ROTATIONS))


def _rotations(samples: Floats) -> Iterator[Floats]:
    """Shuffled copies of the samples, in blocks that are indexed by row, shuffle and column.

    A shuffle rotates each row by a random step. Rotations form a group, so a test over them is as
    exact as one over all permutations, and they are far cheaper to make.
    """
    rows, columns = samples.shape
    bits = np.random.PCG64(0)
    rotated = sliding_window_view(np.hstack([samples, samples]), columns, axis=1)
    each_row = np.arange(rows)[:, None]
    for shuffles in _block_sizes(ROTATIONS, samples.size):
        steps = _random_integers(bits, columns, shape=(shuffles, rows))
        yield rotated[each_row, steps.T]


def centred_ranks(values: Floats) -> Floats:
    """Ranks along the last axis, less their mean. Equal values share the mean of their ranks."""
    width = values.shape[-1]
    ranks = pd.DataFrame(values.reshape(-1, width)).rank(axis=1).to_numpy()
    return np.ascontiguousarray(ranks - (width + 1) / 2).reshape(values.shape)


def friedman(costs: Floats) -> tuple[float, float]:
    """Friedman's test of whether the competitors differ: its statistic and permutation p-value."""
    competitors = costs.shape[1]
    all_tie = (costs == costs[:, :1]).all()
    if competitors < 3 or all_tie:
        return 0.0, 1.0

    def squared_rank_sums(ranks: Floats) -> Floats:
        return np.asarray(np.square(ranks.sum(axis=0)).sum(axis=-1))

    ranks = centred_ranks(costs)
    observed = squared_rank_sums(ranks)
    statistic = (competitors - 1) * observed / np.square(ranks).sum()
    p_value = rotation_p(ranks, squared_rank_sums, observed)
    return float(statistic), float(p_value)


def p_below_average(costs: Floats, sets: Flags) -> Floats:
    """For each set of competitors, the permutation p-value of "it is no better than the average".

    `sets` has a row for each set, and a column for each competitor.
    """
    # As a single column, all costs get one exponent, so that competitors' totals can be added.
    whole, _ = _as_whole_numbers(costs.reshape(-1, 1), terms=costs.size)
    whole = whole.reshape(costs.shape)
    observed_totals = whole.sum(axis=0)
    shuffled_totals = np.concatenate([block.sum(axis=0) for block in _rotations(whole)])
    excess_by_set = (shuffled_totals - observed_totals) @ sets.T
    at_least_as_low = (excess_by_set <= 0).sum(axis=0)
    return np.asarray((1 + at_least_as_low) / (1 + ROTATIONS))


# Multiple comparisons with the best


def p_against(costs: Floats, best: int) -> Floats:
    """For each competitor, the adjusted p-value of "no competitor is better than it".

    `best` is the competitor of lowest mean cost. The chance that any of the truly best competitors
    gets a p-value below LEVEL is at most LEVEL.

    The result is the larger p-value of two tests. The max-t permutation test is exact where all
    competitors are equal, but one very bad competitor makes it find false differences among the
    good ones. Paired t tests are not misled by that, but can be by ties.
    """
    differences = costs - costs[:, [best]]
    # The best was picked from the data, and any of the others could have taken its place.
    possible_bests = max(1, costs.shape[1] - 1)
    by_t_tests = holm(paired_p(differences) * possible_bests)
    if by_t_tests.min() == 1:
        return by_t_tests
    differences /= np.abs(differences).max()
    observed = _bounded_t(differences.copy())
    by_permutation = rotation_p(differences, _max_t, observed)
    return np.maximum(by_t_tests, by_permutation)


def paired_p(differences: Floats) -> Floats:
    """For each column, the p-value of a one-sided t test of "its mean is not above 0"."""
    count = len(differences)
    if count < 2:
        return np.ones(differences.shape[1])
    mean = differences.mean(axis=0)
    standard_error = differences.std(axis=0, ddof=1) / np.sqrt(count)
    t_without_variance = np.where(mean > 0, np.inf, -np.inf)
    t = np.divide(mean, standard_error, out=t_without_variance, where=standard_error > 0)
    return np.asarray(special.stdtr(count - 1, -t))


def holm(p: Floats) -> Floats:
    """Holm's adjustment of p-values for multiple comparisons."""
    # SciPy lacks it, and statsmodels' version collects garbage in every call, which takes longer
    # than the whole test. The tests compare the two.
    order = np.argsort(p, kind="stable")
    multipliers = np.arange(len(p), 0, -1)
    adjusted = np.empty(len(p))
    adjusted[order] = np.maximum.accumulate(p[order] * multipliers)
    return np.minimum(adjusted, 1.0)


def _max_t(costs: Floats) -> Floats:
    """By shuffle: the largest t of any competitor against the one that leads in that shuffle."""
    leaders = costs.sum(axis=0).argmin(axis=1)
    shuffles = np.arange(len(leaders))
    costs -= costs[:, shuffles, leaders, None]
    return np.asarray(_bounded_t(costs).max(axis=1))


def _bounded_t(differences: Floats) -> Floats:
    """Σd ÷ √Σd², which rises with Student's t and is finite without variance. Overwrites d."""
    total = differences.sum(axis=0)
    squares = np.square(differences, out=differences)
    norm = np.sqrt(squares.sum(axis=0))
    return np.asarray(total / np.where(norm > 0, norm, 1))
