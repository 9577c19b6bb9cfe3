"""Intervals and tests over an array of sequences (rows) by competitors (columns).

Competitors are groups or methods, and costs are gaps or iterations: lower is better. Ties are
normal, and never give NaN. `docs/claims.md` says which method is used, and why.

Distributions come from `scipy.special`: importing `scipy.stats` takes as long as all the analysis.
"""

import numpy as np
import pandas as pd
from scipy import special

from dstt_cli.model.problem import Flags, Floats, Ints
from dstt_cli.study.analysis.resampling import rotation_p

LEVEL = 0.05


def t_above(tail: float, count: int) -> float:
    """The value that Student's t of `count` observations exceeds with a chance of `tail`."""
    return -float(special.stdtrit(count - 1, tail))


def centred_ranks(values: Floats) -> Floats:
    """Ranks along the last axis, less their mean. Equal values share the mean of their ranks."""
    width = values.shape[-1]
    ranks = pd.DataFrame(values.reshape(-1, width)).rank(axis=1).to_numpy()
    return np.ascontiguousarray(ranks - (width + 1) / 2).reshape(values.shape)


def share_bounds(hits: Ints, trials: int, tail: float) -> tuple[Floats, Floats]:
    """Clopper–Pearson bounds on shares; each is wrong with a chance of at most `tail`."""
    low = special.betaincinv(np.maximum(hits, 1), trials - hits + 1, tail)
    high = special.betainccinv(hits + 1, np.maximum(trials - hits, 1), tail)
    return np.where(hits == 0, 0.0, low), np.where(hits == trials, 1.0, high)


def rate_interval(successes: Flags) -> tuple[Floats, Floats]:
    """The interval of each competitor's share of successes."""
    return share_bounds(successes.sum(axis=0), len(successes), LEVEL / 2)


def gap_columns(gaps: Floats, unseen_miss: float = 1.0) -> dict[str, Floats | float]:
    """Each competitor's mean gap and its interval, which is NaN for a single sequence.

    `unseen_miss` is the gap to allow for where no run at all has one.
    """
    count, mean = len(gaps), gaps.mean(axis=0)
    if count < 2:
        return {"mean_gap": mean, "gap_low": np.nan, "gap_high": np.nan}
    half = t_above(LEVEL / 2, count) * gaps.std(axis=0, ddof=1) / np.sqrt(count)
    largest = gaps.max(initial=0, where=gaps > 0) or unseen_miss
    low = np.minimum(mean - half, _gaffke_bound(gaps, largest, upper=False))
    high = np.maximum(mean + half, _gaffke_bound(gaps, largest, upper=True))
    return {"mean_gap": mean, "gap_low": low.clip(0), "gap_high": high}


def friedman(costs: Floats) -> tuple[float, float]:
    """Whether the competitors differ at all: Friedman's statistic, and its permutation p."""
    if costs.shape[1] < 3 or (costs == costs[:, :1]).all():
        return 0.0, 1.0

    def squared_rank_sums(ranks: Floats) -> Floats:
        return np.asarray(np.square(ranks.sum(axis=0)).sum(axis=-1))

    ranks = centred_ranks(costs)
    observed = squared_rank_sums(ranks)
    statistic = (costs.shape[1] - 1) * observed / np.square(ranks).sum()
    return float(statistic), float(rotation_p(ranks, squared_rank_sums, observed))


def paired_p(differences: Floats) -> Floats:
    """For each column, the one-sided t test's p that its mean is not above 0."""
    if (count := len(differences)) < 2:
        return np.ones(differences.shape[1])
    mean, error = differences.mean(axis=0), differences.std(axis=0, ddof=1) / np.sqrt(count)
    t = np.divide(mean, error, out=np.where(mean > 0, np.inf, -np.inf), where=error > 0)
    return np.asarray(special.stdtr(count - 1, -t))


def mcnemar_p(winner: Flags, loser: Flags) -> Floats:
    """For each column, the exact one-sided p that `winner` succeeds no more often than `loser`."""
    wins, losses = (winner & ~loser).sum(axis=0), (loser & ~winner).sum(axis=0)
    return np.where(wins > 0, special.betainc(np.maximum(wins, 1), losses + 1, 0.5), 1.0)


def holm(p: Floats) -> Floats:
    """p-values corrected for there being this many."""
    # SciPy lacks it, and statsmodels' version collects garbage in every call, which takes longer
    # than the whole test. The tests compare the two.
    order = np.argsort(p, kind="stable")
    corrected = np.empty(len(p))
    corrected[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(corrected, 1.0)


def p_against(costs: Floats, best: int) -> Floats:
    """For each competitor, the p that it is as good as any; `best` has the lowest mean cost.

    With a chance of at most LEVEL does any of the truly best competitors get a p below LEVEL.
    """
    behind, could_be_best = costs - costs[:, [best]], max(1, costs.shape[1] - 1)
    # The permutation test is exact where all are alike, but one very bad competitor would make it
    # too ready to tell the good ones apart. The t tests are not misled by that, but can be by ties.
    by_t = holm(paired_p(behind) * could_be_best)
    if by_t.min() == 1:
        return by_t
    behind /= np.abs(behind).max()
    return np.maximum(by_t, rotation_p(behind, _max_t, _bounded_t(behind.copy())))


def _max_t(costs: Floats) -> Floats:
    """By shuffle: the largest t against the competitor that leads in that shuffle."""
    leaders = costs.sum(axis=0).argmin(axis=1)
    costs -= costs[:, np.arange(len(leaders)), leaders, None]
    return np.asarray(_bounded_t(costs).max(axis=1))


def _bounded_t(differences: Floats) -> Floats:
    """Σd ÷ √Σd², which orders samples as t does and stays finite without variance. Overwrites d."""
    total = differences.sum(axis=0)
    norm = np.sqrt(np.square(differences, out=differences).sum(axis=0))
    return np.asarray(total / np.where(norm > 0, norm, 1))


def _gaffke_bound(samples: Floats, largest: float, upper: bool) -> Floats:
    """A bound on the mean of each column's distribution, which lies between 0 and `largest`.

    It is a quantile of the mean under random (Dirichlet) weights, with one more row at the end of
    the range, taken from the beta distribution of equal moments. For 0 and 1 it is Clopper–Pearson.
    """
    shares = samples / (largest or 1)
    shares = np.vstack([shares, np.full(samples.shape[1], float(upper))])
    mean, variance = shares.mean(axis=0), shares.var(axis=0) / (len(shares) + 1)
    varies = variance > np.finfo(float).eps ** 2
    weight = mean * (1 - mean) / np.where(varies, variance, 1) - 1
    tail = 1 - LEVEL / 2 if upper else LEVEL / 2
    bound = np.where(varies, special.betaincinv(mean * weight, (1 - mean) * weight, tail), mean)
    return np.asarray(bound * largest)
