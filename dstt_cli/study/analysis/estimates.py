"""The effect sizes behind the paper's first four claims, each with a confidence interval.

They are the spread of the success rates, their slope on a factor, the ratio of the slowest group's
iterations to the fastest's, and the correlation of success and speed. Arrays are indexed by size,
sequence and group. `docs/claims.md` gives the reasons for each method.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from dstt_cli.model.problem import Flags, Floats
from dstt_cli.study.analysis.statistics import (
    LEVEL,
    centred_ranks,
    resampled_halves,
    share_bounds,
    t_above,
)
from dstt_cli.study.analysis.tables import over_their_mean

DECIMALS = 12
"""Rounding to this many decimals removes floating-point error, so that equal means tie."""


@dataclass(frozen=True)
class Estimate:
    """A point estimate and its confidence interval, which always contains it."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, value: float, low: float, high: float) -> Self:
        """Round the three numbers, and widen the interval to the estimate if need be."""
        return cls(
            value=_rounded(value), low=_rounded(min(low, value)), high=_rounded(max(high, value))
        )

    def __str__(self) -> str:
        return f"{self.value:.4f} ({1 - LEVEL:.0%} interval {self.low:.4f} to {self.high:.4f})"


def _rounded(number: float) -> float:
    return round(float(number), DECIMALS) + 0.0  # Adding 0.0 turns -0.0 into 0.0.


def spread(successes: Flags) -> Estimate:
    """The highest success rate of any group, less the lowest.

    The lower end comes from simultaneous (Bonferroni) intervals for all pairs of groups. The upper
    end is the highest of the pairs' own upper ends.
    """
    runs = np.concatenate(successes)
    trials, groups = runs.shape
    totals = runs.sum(axis=0)

    # The difference of two rates is the share of sequences on which only the first group succeeds,
    # less the share on which only the second does. Those two bounds share the tail of LEVEL / 2.
    tail = LEVEL / 4
    every_count = np.arange(trials + 1)
    least, most = share_bounds(every_count, trials, tail)
    joint_least, joint_most = share_bounds(every_count, trials, tail / _ordered_pairs(groups))

    low = high = 0.0
    for group in range(groups):
        only_other_succeeds = runs[~runs[:, group]].sum(axis=0)
        only_this_succeeds = only_other_succeeds + totals[group] - totals
        lower_ends = joint_least[only_this_succeeds] - joint_most[only_other_succeeds]
        upper_ends = most[only_this_succeeds] - least[only_other_succeeds]
        low = max(low, lower_ends.max())
        high = max(high, np.delete(upper_ends, group).max())
    return Estimate.of(np.ptp(totals) / trials, low, high)


def fitted_changes(rates: Floats | Flags, factor: Floats) -> Floats:
    """The least-squares slope of `rates` on `factor` along the last axis, times its range."""
    centred = factor - factor.mean()
    weights = centred * np.ptp(factor) / np.square(centred).sum()
    return np.asarray((rates * weights).sum(axis=-1))


def fitted_change(successes: Flags, factor: Floats) -> Estimate:
    """The fitted change in the success rate from the lowest value of a factor to the highest."""
    changes = fitted_changes(np.concatenate(successes), factor)
    sequences = len(changes)
    # The variance counts the steepest possible rise and fall as well, so that a sample without
    # misses does not look certain.
    steepest = fitted_changes(factor > factor.mean(), factor)
    standard_error = np.append(changes, [steepest, -steepest]).std(ddof=1) / np.sqrt(sequences)
    half_width = t_above(LEVEL / 2, sequences) * standard_error
    change = changes.mean()
    return Estimate.of(change, change - half_width, change + half_width)


def extreme_ratio(iterations: Floats) -> Estimate:
    """The highest mean of Table 3 over the lowest.

    Each pair of groups has a t interval for the log of its ratio. They are combined as in `spread`.
    """
    _, sequences, groups = iterations.shape
    scaled = iterations / iterations.mean(axis=(1, 2), keepdims=True)
    ratios_by_size = scaled.mean(axis=1, keepdims=True)
    ratios = ratios_by_size.mean(axis=(0, 1))

    # The delta method. A sequence changes a group's ratio directly, and through the mean of all
    # groups at its size. The sequences of one number at all sizes count as one observation.
    through_the_mean = ratios_by_size * scaled.mean(axis=2, keepdims=True)
    influence = (scaled - through_the_mean).mean(axis=0) / ratios
    # A group that happened to have no slow run looks both fast and steady. Where that would
    # mislead, its variance is raised to the mean of all groups'.
    variances = influence.var(axis=0, ddof=1)
    added_variance = (variances.mean() - variances).clip(0)

    single_t = t_above(LEVEL / 2, sequences)
    joint_t = t_above(LEVEL / 2 / _ordered_pairs(groups), sequences)
    low = high = 0.0
    for slow in range(groups):
        log_ratios = np.log(ratios[slow] / ratios)
        paired_variance = (influence[:, [slow]] - influence).var(axis=0, ddof=1)
        error_below = np.sqrt((paired_variance + added_variance) / sequences)
        error_above = np.sqrt((paired_variance + added_variance[slow]) / sequences)
        lower_ends = log_ratios - joint_t * error_below
        upper_ends = log_ratios + single_t * error_above
        low = max(low, lower_ends.max())
        high = max(high, np.delete(upper_ends, slow).max())
    return Estimate.of(ratios.max() / ratios.min(), np.exp(low), np.exp(high))


def rank_correlation(successes: Flags, iterations: Floats) -> Estimate:
    """Spearman's correlation of the groups' success rates and iteration ratios.

    The interval is a percentile bootstrap of the split-half correlation.
    """
    rates = successes.mean(axis=(0, 1))
    ratios = over_their_mean(iterations.mean(axis=1)).mean(axis=0)

    # Side by side, successes and iterations are resampled on the same sequences.
    both = np.concatenate([successes, iterations], axis=-1)
    resamples_by_size = [resampled_halves(figures, seed) for seed, figures in enumerate(both)]
    blocks = zip(*resamples_by_size, strict=True)
    correlations = np.concatenate([_split_half_correlations(np.array(block)) for block in blocks])
    # A resample that has no correlation counts as the worst case at each end.
    low = np.quantile(np.nan_to_num(correlations, nan=-1), LEVEL / 2)
    high = np.quantile(np.nan_to_num(correlations, nan=1), 1 - LEVEL / 2)
    return Estimate.of(float(spearman(rates, ratios)), low, high)


def spearman(x: Floats, y: Floats) -> Floats:
    """The rank correlation along the last axis; 0 where either is constant."""
    return _dot(_unit_ranks(x), _unit_ranks(y))


def _split_half_correlations(means: Floats) -> Floats:
    """By resample: success on one half against speed on the other, corrected for attenuation.

    `means` is indexed by size, half and resample. Its last axis has the groups' success rates and
    then their iterations. The result is NaN where either of those has no positive reliability,
    which is its correlation with itself across the halves.
    """
    rates, iterations = np.split(means, 2, axis=-1)
    first_rates, second_rates = _unit_ranks(rates.sum(axis=0))
    first_ratios, second_ratios = _unit_ranks(over_their_mean(iterations).sum(axis=0))
    across_halves = (_dot(first_rates, second_ratios) + _dot(second_rates, first_ratios)) / 2
    rate_reliability = _dot(first_rates, second_rates)
    ratio_reliability = _dot(first_ratios, second_ratios)
    is_reliable = (rate_reliability > 0) & (ratio_reliability > 0)
    attenuation = np.sqrt(np.where(is_reliable, rate_reliability * ratio_reliability, np.nan))
    return np.asarray((across_halves / attenuation).clip(-1, 1))


def _ordered_pairs(groups: int) -> int:
    return groups * (groups - 1)


def _unit_ranks(values: Floats) -> Floats:
    """Ranks along the last axis, centred and of length 1, so that dot products are correlations.

    SciPy's `spearmanr` would correlate each resample with every other, and gives NaN for ties.
    """
    ranks = centred_ranks(values.round(DECIMALS))
    length = np.sqrt(_dot(ranks, ranks))[..., None]
    return np.asarray(ranks / np.where(length > 0, length, 1))


def _dot(x: Floats, y: Floats) -> Floats:
    return np.asarray((x * y).sum(axis=-1))
