"""Intervals and tests. `docs/claims.md` says which and why. Ties are normal, and never give NaN."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import stats

from dstt_cli.model.problem import Flags, Floats

LEVEL = 0.05
RESAMPLES = 1000
_RESAMPLES_AT_ONCE = 50


def rate_interval(successes: Flags) -> tuple[Floats, Floats]:
    """The Clopper–Pearson interval of each column's share of successes."""
    trials, hits = len(successes), successes.sum(axis=0)
    low = stats.beta.ppf(LEVEL / 2, np.maximum(hits, 1), trials - hits + 1)
    high = stats.beta.ppf(1 - LEVEL / 2, hits + 1, np.maximum(trials - hits, 1))
    return np.where(hits == 0, 0.0, low), np.where(hits == trials, 1.0, high)


def mean_interval(samples: Floats) -> tuple[Floats, Floats] | None:
    """The Student t interval of each column's mean; None for a single row."""
    if (count := len(samples)) < 2:
        return None
    half = stats.t.ppf(1 - LEVEL / 2, count - 1) * samples.std(axis=0, ddof=1) / np.sqrt(count)
    return samples.mean(axis=0) - half, samples.mean(axis=0) + half


def gap_columns(gaps: Floats) -> dict[str, Floats | float]:
    """Each column's mean gap and its interval, which is cut off at 0 and NaN for a single row."""
    interval = mean_interval(gaps)
    return {
        "mean_gap": gaps.mean(axis=0),
        "gap_low": np.nan if interval is None else interval[0].clip(0),
        "gap_high": np.nan if interval is None else interval[1],
    }


def friedman(samples: Floats) -> tuple[float, float]:
    """Whether the columns differ, paired by row: (statistic, p)."""
    if samples.shape[1] < 3 or (samples == samples[:, :1]).all():
        return 0.0, 1.0
    result = stats.friedmanchisquare(*samples.T)
    return max(float(result.statistic), 0.0), float(result.pvalue)


def paired_p(differences: Floats) -> Floats:
    """For each column, the two-sided Wilcoxon p that its differences centre on 0."""
    p = np.ones(differences.shape[1])
    if (differing := (differences != 0).any(axis=0)).any():
        sample = differences[:, differing]
        test = stats.wilcoxon(sample, correction=True, method="asymptotic", axis=0, keepdims=True)
        p[differing] = test.pvalue[0]
    return p


def holm(p: Floats) -> Floats:
    """p-values corrected for there being this many."""
    order = np.argsort(p, kind="stable")
    corrected = np.empty(len(p))
    corrected[order] = np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1))
    return np.minimum(corrected, 1.0)


def p_against(gaps: Floats, best: int) -> Floats:
    """For each column, the corrected p that it is no different from the best one."""
    others = np.arange(gaps.shape[1]) != best
    p = np.ones(gaps.shape[1])
    p[others] = holm(paired_p(gaps[:, others] - gaps[:, [best]]))
    return p


def resampled_means(samples: Any, seed: int) -> Floats:
    """The column means of RESAMPLES bootstrap resamples of the rows, which are whole numbers.

    Sums of whole numbers are exact in any order, and a bit generator's raw stream is fixed, so
    the result is the same on every machine.
    """
    totals = [counts @ samples.astype(float) for counts in _resamples(len(samples), seed)]
    means: Floats = np.concatenate(totals) / len(samples)
    return means


def _resamples(rows: int, seed: int) -> Iterator[Floats]:
    bits = np.random.PCG64(seed)
    for _ in range(RESAMPLES // _RESAMPLES_AT_ONCE):
        picks = (bits.random_raw((_RESAMPLES_AT_ONCE, rows)) % np.uint64(rows)).astype(np.int64)
        yield np.array([np.bincount(row, minlength=rows) for row in picks], dtype=float)
