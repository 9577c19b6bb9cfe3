"""Values as whole gains, which solvers can add and compare without rounding."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from dstt_cli.model.problem import Flags, Floats, Ints

SUM_LIMIT = 2**42
"""Sums must stay exact in a float64, also with prices that are hundreds of times the gains."""

TOLERANCE = Fraction(1, 10**9)
"""Where values had to be rounded, an `optimal` value is within this share of the best."""

# Values with so few decimals are meant to the last digit, and get no tolerance.
_EXACT_DECIMALS = 6
# The coarsest unit of gain in a proof, as a share of any one task's best value.
_RESOLUTION = 1e-4
_ROWS_AT_ONCE = 256


@dataclass(frozen=True)
class Values:
    """What the tasks of a problem are worth, as floats."""

    by_band: Floats
    """A row for each band and a column for each equipment; 0 where it cannot be used."""
    bands: Ints
    weights: Floats
    divisor: int = 1
    """What every product is yet to be divided by. Kept apart, it leaves whole numbers whole."""

    def table(self) -> Floats:
        """A row for each task."""
        table: Floats = self.by_band[self.bands]
        if (self.weights != 1).any():
            table *= self.weights[:, None]
        return table


@dataclass(frozen=True)
class Scale:
    """How a total gain stands for a value."""

    unit: Fraction
    """The value of one unit of gain."""
    offset: Fraction
    """The value of a schedule of no gain, were every task placed."""
    error: Fraction
    """The most that rounding can have moved a total; 0 unless digits were lost."""
    keeps_digits: bool
    """Whether every task's best value keeps its leading digits, however huge the others are."""
    short_decimals: bool
    spread: Fraction
    """The value of the largest gain."""


def as_gains(
    values: Values, allowed: Flags, most: int, optional: Flags, counted: bool = True
) -> tuple[Ints, Scale]:
    """Each task's values less a floor, in the largest common unit. Barred pairs get 0.

    A floor must not change which schedule is best. A task that is always placed has its own lowest
    value as its floor. The `optional` tasks share one floor if the number placed is `counted`
    first. Otherwise theirs is 0, and only then can a gain be negative. If a gain would be larger
    than `most`, all are rounded to a coarser unit.
    """
    used = _in_use(values, allowed)
    (by_band, band_unit), (weights, weight_unit) = map(_as_whole, (used.by_band, used.weights))
    table = Values(by_band, values.bands, weights).table()
    floors = table.min(axis=1, where=allowed, initial=np.inf)
    tops = table.max(axis=1, where=allowed, initial=-np.inf)
    homeless = np.isinf(floors)
    floors[homeless] = tops[homeless] = 0
    largest = float(np.abs([floors, tops]).max(initial=0))
    exact = bool(band_unit and weight_unit) and largest < 2**52
    unit = (band_unit or Fraction(1)) * (weight_unit or Fraction(1)) / values.divisor
    if optional.any():
        lowest = floors.min(where=~homeless, initial=largest)
        # A positive floor loosens the bound, and pays only where the values are nearly tied.
        floors[optional] = lowest if counted and (lowest < 0 or 2 * lowest > largest) else 0
    offset = unit * sum(int(v) if exact else Fraction(v) for v in floors.tolist())
    table -= floors[:, None]
    table *= allowed
    spread = float(max(table.max(initial=0), -table.min(initial=0)))

    step, error = _common_divisor(table) if exact else 1.0, Fraction(0)
    if largest and (not exact or spread / step > most):
        step = max(spread / most, largest * 2**-52, 2.0**-1000)
        error = unit * len(table) * (Fraction(step) + Fraction(largest) / 2**50)
    if step != 1:
        np.rint(np.divide(table, step, out=table), out=table)
    # In place, since a second table of the largest size takes longer to allocate than to fill.
    gains = table.view(np.int64)
    for first in range(0, len(table), _ROWS_AT_ONCE):
        gains[first : first + _ROWS_AT_ONCE] = table[first : first + _ROWS_AT_ONCE].astype(np.int64)
    decimals = np.concatenate([n[n % 1 != 0] for n in (used.by_band, used.weights)])
    short = np.array_equal(decimals, decimals.round(_EXACT_DECIMALS))
    resolved = step <= _RESOLUTION * np.abs(tops).min(where=tops != 0, initial=np.inf)
    return gains, Scale(
        unit * Fraction(step), offset, error, bool(resolved), short, unit * Fraction(spread)
    )


def worth_keeping(values: Values, allowed: Flags, position: Ints, counted: bool) -> Flags:
    """The pairs that can be part of a schedule that is as valuable as this position.

    Any other pair falls short even if all other tasks have their best equipment. If the number
    placed is `counted`, only schedules that place as many tasks as the position are considered.
    """
    table, placed = values.table(), np.flatnonzero(position >= 0)
    if not len(placed):
        return allowed
    best = table.max(axis=1, where=allowed, initial=-np.inf if counted else 0)
    top, held = np.sort(best)[-len(placed) if counted else 0 :], table[placed, position[placed]]
    # Far more than the rounding of these sums, and far less than could cost precision.
    margin = float(np.abs(top).sum() + np.abs(held).sum()) * 2**-44
    least = np.maximum(best, top[0]) - (top.sum() - held.sum()) - margin
    kept: Flags = allowed & (table >= least[:, None])
    return kept


def _in_use(values: Values, allowed: Flags) -> Values:
    """The values with 0 for those that no task can have, whose digits then do not matter."""
    by_band = np.argsort(values.bands, kind="stable")
    bands, firsts = np.unique(values.bands[by_band], return_index=True)
    used = np.zeros(values.by_band.shape, bool)
    if len(bands):
        used[bands] = np.logical_or.reduceat(allowed[by_band], firsts)
    return Values(values.by_band * used, values.bands, values.weights * allowed.any(axis=1))


def _common_divisor(table: Floats) -> float:
    divisor = 0
    for first in range(0, len(table), _ROWS_AT_ONCE):
        rows = table[first : first + _ROWS_AT_ONCE].astype(np.int64)
        divisor = int(np.gcd.reduce(rows, axis=None, initial=divisor))
        if divisor == 1:
            break
    return float(divisor or 1)


def _as_whole(numbers: Floats) -> tuple[Floats, Fraction | None]:
    """Decimals as whole multiples of a power of ten; unchanged, with no unit, if too long."""
    for digits in range(16):
        scaled = np.rint(numbers * 10**digits)
        if np.array_equal(scaled / 10**digits, numbers) and np.all(np.abs(scaled) < 2**52):
            return scaled, Fraction(1, 10**digits)
    return numbers, None
