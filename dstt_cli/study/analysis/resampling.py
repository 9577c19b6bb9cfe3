"""Bootstrap resamples and shuffled labels that give the same bytes on every machine.

Only a bit generator's raw stream is used, which NumPy promises never to change. Matrix products
are of whole numbers, whose sums are exact in whatever order BLAS takes them.
"""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from dstt_cli.model.problem import Flags, Floats, Ints

Figures = Floats | Ints | Flags

RESAMPLES = 1000
ROTATIONS = 999
# Work of this many numbers stays in the processor's cache and wakes no BLAS threads; smaller
# blocks cost more calls. No result depends on it.
_BLOCK = 2**17
# Sums of the same numbers in another order count as equal.
_ROUNDING = 1e-9
_EXACT_BITS = 53


def resampled_means(samples: Figures, seed: int) -> Floats:
    """By resample and column: the means of bootstrap resamples of the rows."""
    rows, bits = len(samples), np.random.PCG64(seed)
    whole, exponents = _as_whole_numbers(samples)
    totals = [
        _counts(_below(bits, rows, (count, rows)), rows) @ whole
        for count in _blocks(RESAMPLES, samples.size)
    ]
    return np.ldexp(np.concatenate(totals), exponents) / rows


def resampled_halves(samples: Figures, seed: int) -> Iterator[Floats]:
    """By half, resample and column: the means of resamples of two halves that share no row.

    The resamples come a block at a time, and the blocks depend only on the shape of `samples`.
    """
    rows, splits = len(samples), np.random.PCG64(seed)
    draws = splits.jumped(1), splits.jumped(2)
    whole, exponents = _as_whole_numbers(samples)
    for count in _blocks(RESAMPLES, samples.size):
        shuffled, means = splits.random_raw((count, rows)).argsort(axis=1), []
        for bits, half in zip(draws, np.array_split(shuffled, 2, axis=1), strict=True):
            picks = np.take_along_axis(half, _below(bits, half.shape[1], half.shape), axis=1)
            means.append(_counts(picks, rows) @ whole / half.shape[1])
        yield np.ldexp(means, exponents)


def rotation_p(
    samples: Floats, statistic: Callable[[Floats], Floats], observed: Floats | float
) -> Floats:
    """The permutation p of each observed value: how often shuffled labels reach it.

    `statistic` takes an array by row, shuffle and column, which it may overwrite, and gives a
    number of 0 or more for each shuffle. Rows that are all tied are left out, so it must not
    depend on them, and some row must not be.

    A shuffle rotates each row by a random step. Rotations form a group, so the test is as exact as
    one over all permutations, and they are far cheaper to make.
    """
    samples = samples[np.ptp(samples, axis=1) > 0]
    (rows, columns), bits = samples.shape, np.random.PCG64(0)
    rotations = sliding_window_view(np.hstack([samples, samples]), columns, axis=1)
    each_row = np.arange(rows)[:, None]
    shuffled = [
        statistic(rotations[each_row, _below(bits, columns, (count, rows)).T])
        for count in _blocks(ROTATIONS, samples.size)
    ]
    lower = np.searchsorted(np.sort(np.concatenate(shuffled)), observed * (1 - _ROUNDING))
    return np.asarray((1 + ROTATIONS - lower) / (1 + ROTATIONS))


def _blocks(total: int, numbers_each: int) -> Iterator[int]:
    step = max(1, _BLOCK // numbers_each)
    return (min(step, total - done) for done in range(0, total, step))


def _below(bits: np.random.PCG64, bound: int, shape: tuple[int, ...]) -> Ints:
    return (bits.random_raw(shape) % np.uint64(bound)).astype(np.int64)


def _counts(picks: Ints, rows: int) -> Floats:
    """By resample and row: how often the row was picked."""
    cells = picks + rows * np.arange(len(picks))[:, None]
    return np.bincount(cells.ravel(), minlength=len(picks) * rows).reshape(-1, rows).astype(float)


def _as_whole_numbers(samples: Figures) -> tuple[Floats, Ints]:
    """Each column in units of a power of two, the finest in which every sum of it is exact."""
    samples = samples.astype(float)
    _, magnitude = np.frexp(np.abs(samples).max(axis=0))
    exponents = magnitude + len(samples).bit_length() - _EXACT_BITS
    return np.rint(np.ldexp(samples, -exponents)), exponents
