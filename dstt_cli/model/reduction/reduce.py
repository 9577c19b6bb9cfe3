"""An instance as a Problem, and the way back from positions and gains to the user's terms."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from dstt_cli.model.instance import Instance
from dstt_cli.model.problem import FORBIDDEN, LEFT_OUT, Flags, Ints, Links, Problem
from dstt_cli.model.reduction import conflicts
from dstt_cli.model.reduction.eligibility import allowed_pairs, reserve_pins
from dstt_cli.model.reduction.gains import (
    SUM_LIMIT,
    TOLERANCE,
    Scale,
    Values,
    as_gains,
    worth_keeping,
)
from dstt_cli.model.rules import LINKING_RULES, rules_of

# Leaving out hopeless pairs must shrink the gains this many times to be worth a new search.
_FINER = 4


@dataclass(frozen=True)
class Reduction:
    """A problem, and what its positions and gains stand for."""

    problem: Problem
    order: Ints
    """The instance's index of each of the problem's tasks."""
    values: Values
    scale: Scale
    kept: Ints | None
    """The position to stay close to, with LEFT_OUT for a task that is free to go anywhere."""

    @property
    def unit(self) -> Fraction:
        """The value of one unit of gain."""
        return self.scale.unit

    @property
    def offset(self) -> Fraction:
        """The value of a schedule of no gain, were every task placed."""
        return self.scale.offset

    @property
    def error(self) -> Fraction:
        """The most that rounding values to gains can have moved a total."""
        return self.scale.error

    @cached_property
    def value_terms(self) -> tuple[float, float, float]:
        """(base, step, scale), by which a gain with all tasks placed is worth, as a float,
        (base + gain × step) ÷ scale. Dividing last gives a decimal value its nearest float."""
        scale = self.unit.denominator * self.offset.denominator
        if scale > 2**53:
            scale = 1
        return float(self.offset * scale), float(self.unit * scale), float(scale)

    def assignment(self, position: Ints) -> tuple[int | None, ...]:
        """A position as an equipment index for each task in input order."""
        codes = np.empty_like(position)
        codes[self.order] = position
        return tuple([None if e == LEFT_OUT else e for e in codes.tolist()])

    def is_precise(self, value: float) -> bool:
        """Whether a schedule of this value that is best in gains is best within the tolerance."""
        # Rounding may have raised this schedule's total, and lowered a better one's.
        within = 2 * self.error <= TOLERANCE * abs(Fraction(value))
        return not self.error or (within and self.scale.keeps_digits)

    def proof_holds(self, value: float) -> bool:
        """Whether such a schedule may be called optimal: short decimals get no tolerance."""
        return self.is_precise(value) and not (self.error and self.scale.short_decimals)

    def value(self, gain: int, placed: int | None = None) -> Fraction:
        """The value of a total gain. Optional tasks share the offset equally."""
        gain = gain % self.problem.bonus if self.problem.bonus else gain
        if placed is None or placed == self.problem.tasks:
            return self.offset + gain * self.unit
        return self.offset * placed / self.problem.tasks + gain * self.unit

    def value_bound(self, bound: int, position: Ints | None, proven: bool) -> Fraction:
        """The most that the best schedule is worth, given a bound on gain and the best position."""
        placed, gain = (None, 0) if position is None else self.problem.merit(position)
        if self.problem.bonus:
            most = self.problem.bonus - 1
            # A schedule that places more tasks may keep fewer, and then the bound says nothing.
            comparable = proven or placed == self.problem.tasks
            bound = min(bound - gain + gain % self.problem.bonus, most) if comparable else most
        return self.value(bound, placed) + self.error

    def is_nearly_best(self, position: Ints) -> bool:
        """Whether a position loses far less in all than one task can, which `narrowed` can use."""
        problem = self.problem
        placed, gain = problem.merit(position)
        loss = problem.ceiling - gain + problem.tasks
        return placed == problem.tasks and not self.problem.bonus and _FINER * loss < problem.spread

    def narrowed(self, position: Ints, proven: bool) -> "Reduction | None":
        """The reduction without the pairs that this position rules out, if that is much finer."""
        problem = self.problem
        # Values come last: it must be known that no schedule places or keeps more tasks.
        if not proven and (self.problem.bonus or LEFT_OUT in position):
            return None
        fewer = worth_keeping(self.values, problem.gains != FORBIDDEN, position)
        if problem.links is not None:
            fewer = conflicts.share_within_bundles(fewer, problem.links)
        rules = problem.next_compatible, problem.optional, problem.links
        finer = _reduction(self.order, self.values, fewer, self.kept, *rules)
        smaller = _FINER * finer.scale.spread < self.scale.spread
        return finer if smaller or _FINER * finer.error < self.error else None


def reduce_instance(
    instance: Instance, allow_unassigned: bool = False, kept: Mapping[int, int] | None = None
) -> Reduction:
    """Fold every rule that can be into gains and overlaps. `kept` maps tasks to equipment."""
    order = conflicts.start_order(instance)
    tasks = [instance.tasks[j] for j in order]
    next_compatible = conflicts.next_compatible(instance, order)
    allowed, links = allowed_pairs(instance, order), None
    if not allow_unassigned:
        reserve_pins(allowed, next_compatible, [task.equipment for task in tasks])
    if rules_of(instance) & LINKING_RULES:
        links = conflicts.links(instance, order, allow_unassigned)
        allowed = conflicts.share_within_bundles(allowed, links)
    values = Values(
        np.nan_to_num(np.array(instance.value_matrix, dtype=float)).T.copy(),
        np.array([task.band for task in tasks], np.int64),
        np.array([task.weight for task in tasks], float),
    )
    stay = np.array([kept.get(j, LEFT_OUT) for j in order], np.int64) if kept else None
    rules = next_compatible, allow_unassigned, links
    return _reduction(np.array(order, np.int64), values, allowed, stay, *rules)


def _reduction(
    order: Ints,
    values: Values,
    allowed: Flags,
    kept: Ints | None,
    next_compatible: Ints,
    optional: bool,
    links: Links | None,
) -> Reduction:
    most, bonus = SUM_LIMIT // max(len(order), 1), 0
    gains, scale = as_gains(values, allowed, optional, most if kept is None else most // len(order))
    if kept is not None:
        bonus = int(gains.max(axis=1, initial=0).sum()) + 1
        staying = np.flatnonzero((kept != LEFT_OUT) & allowed[np.arange(len(kept)), kept])
        gains[staying, kept[staying]] += bonus
    problem = Problem(gains, next_compatible, optional, links, bonus)
    return Reduction(problem, order, values, scale, kept)
