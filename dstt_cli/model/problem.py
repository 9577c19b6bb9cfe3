"""An instance as solvers see it: one task × equipment array of whole gains, and overlaps."""

from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from dstt_cli.model.instance import Instance
from dstt_cli.model.rules import has_power_for

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

FORBIDDEN = -1
"""The gain of a task on equipment that it may not use."""
LEFT_OUT = -1
"""The equipment of a task that has none."""

# Sums must stay exact in a float64, also with prices that are hundreds of times the gains.
_SUM_LIMIT = 2**42


@dataclass(frozen=True)
class Problem:
    """Tasks in start order. Task j overlaps exactly the later tasks before `next_compatible[j]`.

    Period numbers play no further part, so their magnitude costs nothing. A position, which is
    a schedule as solvers hold it, is an equipment code for each task in this order.
    """

    gains: Ints
    """Whole numbers from 0, or FORBIDDEN."""
    next_compatible: Ints
    """The first task that starts at or after each task's end."""
    optional: bool = False
    """Whether tasks may be left out; the fewest left out then comes before the highest gain."""

    @property
    def tasks(self) -> int:
        """The number of tasks."""
        return len(self.next_compatible)

    @property
    def equipment(self) -> int:
        """The number of equipment."""
        return int(self.gains.shape[1])

    @cached_property
    def spread(self) -> int:
        """The largest gain, and at least 1."""
        return int(self.gains.max(initial=1))

    @cached_property
    def ceiling(self) -> int:
        """The total gain if every task had its best equipment."""
        return int(self.gains.max(axis=1, initial=0).sum())

    @cached_property
    def running(self) -> Ints:
        """The number of tasks under way as each task starts, itself included."""
        ended = np.cumsum(np.bincount(self.next_compatible, minlength=self.tasks + 1))[:-1]
        return np.arange(1, self.tasks + 1) - ended

    def gain(self, position: Ints) -> int:
        """The total gain of a position."""
        placed = np.flatnonzero(position != LEFT_OUT)
        return int(self.gains[placed, position[placed]].sum())

    def merit(self, position: Ints) -> tuple[int, int]:
        """Tasks placed, then gain: the better of two positions has the greater merit."""
        return int(np.count_nonzero(position != LEFT_OUT)), self.gain(position)

    def part(self, tasks: Ints) -> "Problem":
        """The problem of these tasks alone, given in rising order."""
        next_compatible = np.searchsorted(tasks, self.next_compatible[tasks])
        return Problem(self.gains[tasks], next_compatible, self.optional)

    def components(self) -> list[Ints]:
        """The tasks of each component that no task links to another."""
        tasks = np.arange(self.tasks)
        return np.split(tasks, np.flatnonzero(self.running == 1)[1:]) if self.tasks else []

    def backwards(self) -> tuple["Problem", Ints]:
        """The same problem with time reversed, and our index of each of its tasks."""
        order = np.argsort(-self.next_compatible, kind="stable")
        next_compatible = np.searchsorted(-self.next_compatible[order], -order)
        return Problem(self.gains[order], next_compatible, self.optional), order

    def value_blind(self) -> "Problem":
        """The same rules with every gain 0, so that only placing tasks counts."""
        return Problem(np.minimum(self.gains, 0), self.next_compatible, self.optional)


@dataclass(frozen=True)
class Reduction:
    """A problem, and the way back from its positions and gains to the user's terms."""

    problem: Problem
    order: Ints
    """The instance's index of each of the problem's tasks."""
    unit: Fraction
    """The value of one unit of gain."""
    offset: Fraction
    """The value of a schedule of no gain, were every task placed."""
    error: Fraction
    """The most that rounding values to gains can have moved a total; 0 unless digits were lost."""
    magnitude: float | None
    """The largest value of a task; None if values have so few decimals that every one counts."""

    def assignment(self, position: Ints) -> tuple[int | None, ...]:
        """A position as an equipment index for each task in input order."""
        codes = np.empty_like(position)
        codes[self.order] = position
        return tuple([None if e == LEFT_OUT else e for e in codes.tolist()])

    def proof_holds(self, value: float) -> bool:
        """Whether a schedule of this value that is best in gains may be called best in values."""
        scale = 0 if self.magnitude is None else max(abs(value), self.magnitude)
        return self.error <= scale * 1e-6

    def value(self, gain: int, placed: int | None = None) -> Fraction:
        """The value of a total gain. Optional tasks share the offset equally."""
        if placed is None or placed == self.problem.tasks:
            return self.offset + gain * self.unit
        return self.offset * placed / self.problem.tasks + gain * self.unit


def reduce_instance(instance: Instance, allow_unassigned: bool = False) -> Reduction:
    """Fold nulls, weights, pins and outages into one array."""
    order = start_order(instance)
    tasks = [instance.tasks[j] for j in order]
    starts = [task.start for task in tasks]
    next_compatible = np.array(
        [bisect_left(starts, task.end + instance.changeover) for task in tasks], dtype=np.int64
    )
    allowed = allowed_pairs(instance)[order]
    if not allow_unassigned:
        _reserve_pins(allowed, next_compatible, [task.equipment for task in tasks])

    given = np.nan_to_num(np.array(instance.value_matrix, dtype=float))
    given_weights = np.array([task.weight for task in tasks], dtype=float)
    (matrix, matrix_unit), (weights, weight_unit) = _as_whole(given), _as_whole(given_weights)
    values = matrix.T[[task.band for task in tasks]] * weights[:, None]
    values[~allowed] = 0
    largest = float(np.abs(values).max(initial=0))
    exact = bool(matrix_unit and weight_unit) and largest < 2**52
    unit = (matrix_unit or Fraction(1)) * (weight_unit or Fraction(1))

    floors = values.min(axis=1, where=allowed, initial=np.inf)
    if allow_unassigned:
        # Placing one task more must not add to the offset, or a bound would not cover it.
        floors[:] = floors.min(initial=0)
    floors[np.isinf(floors)] = 0
    values -= floors[:, None]
    values[~allowed] = 0
    offset = unit * sum(int(v) if exact else Fraction(v) for v in floors.tolist())

    count = max(len(tasks), 1)
    most = _SUM_LIMIT // count
    step = float(np.gcd.reduce(values.astype(np.int64), axis=None) or 1) if exact else 1.0
    error = Fraction(0)
    if largest and (not exact or values.max(initial=0) / step > most):
        step = max(float(values.max(initial=0)) / most, largest * 2**-52, 2.0**-1000)
        error = unit * count * (Fraction(step) + Fraction(largest) / 2**50)
    gains = np.rint(values / step).astype(np.int64, order="C")
    gains[~allowed] = FORBIDDEN
    problem = Problem(gains, next_compatible, allow_unassigned)
    short = all(np.array_equal(n, n.round(6)) for n in (given[given % 1 != 0], given_weights))
    magnitude = None if short else largest * float(unit)
    index = np.array(order, np.int64)
    return Reduction(problem, index, unit * Fraction(step), offset, error, magnitude)


def start_order(instance: Instance) -> list[int]:
    """Task indices by start, and in input order among equal starts."""
    return sorted(range(len(instance.tasks)), key=lambda j: instance.tasks[j].start)


def allowed_pairs(instance: Instance) -> Flags:
    """For tasks in input order, the equipment that their band, pin and the outages leave."""
    tasks = instance.tasks
    usable = ~np.isnan(np.array(instance.value_matrix, dtype=float))
    allowed: Flags = usable.T[[task.band for task in tasks]]
    for j, task in enumerate(tasks):
        if task.equipment is not None:
            allowed[j, : task.equipment] = allowed[j, task.equipment + 1 :] = False
    for e in range(len(instance.equipment)) if instance.equipment_power else ():
        allowed[:, e] &= [has_power_for(instance, e, task) for task in tasks]
    if instance.outages and tasks:
        edges = {t for task in tasks for t in (task.start, task.end)}
        times = sorted(edges | {t for out in instance.outages for t in (out.start, out.end)})
        rank = {t: k for k, t in enumerate(times)}
        starts, ends = np.array([(rank[task.start], rank[task.end]) for task in tasks]).T
        outages = defaultdict(list)
        for outage in instance.outages:
            outages[outage.equipment].append((rank[outage.start], rank[outage.end]))
        for e, spans in outages.items():
            allowed[:, e] &= count_overlaps(starts, ends, *np.array(spans).T) == 0
    return allowed


def count_overlaps(starts: Ints, ends: Ints, other_starts: Ints, other_ends: Ints) -> Ints:
    """For each span, how many of the other spans it overlaps."""
    begun = np.searchsorted(np.sort(other_starts), ends)
    return begun - np.searchsorted(np.sort(other_ends), starts, side="right")


def _reserve_pins(allowed: Flags, next_compatible: Ints, pins: list[int | None]) -> None:
    """Keep other tasks off a pinned task's equipment, so that no solver walks into it."""
    pinned = defaultdict(list)
    for j, e in enumerate(pins):
        if e is not None:
            pinned[e].append(j)
    for e, tasks in pinned.items():
        clashes = count_overlaps(
            np.arange(len(pins)), next_compatible, np.array(tasks), next_compatible[tasks]
        )
        clashes[tasks] -= 1
        allowed[:, e] &= clashes == 0


def _as_whole(numbers: Floats) -> tuple[Floats, Fraction | None]:
    """Decimals as whole multiples of a power of ten; unchanged, with no unit, if too long."""
    for digits in range(16):
        scaled = np.rint(numbers * 10**digits)
        if np.array_equal(scaled / 10**digits, numbers) and np.all(np.abs(scaled) < 2**52):
            return scaled, Fraction(1, 10**digits)
    return numbers, None
