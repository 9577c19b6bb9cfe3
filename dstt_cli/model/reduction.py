"""An instance as a Problem, and the way back from positions and gains to the user's terms.

Solvers know one aim: place the most tasks, and among such schedules reach the highest gain. Every
other aim is folded into the gains here. Staying on the kept plan's equipment, for instance, earns
a bonus that is larger than all values together.
"""

from collections.abc import Mapping, Set
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from dstt_cli.model.constraints import Constraints, reserve_pins, share_within_bundles
from dstt_cli.model.gains import SUM_LIMIT, TOLERANCE, Scale, Values, as_gains, worth_keeping
from dstt_cli.model.instance import Instance
from dstt_cli.model.problem import FORBIDDEN, LEFT_OUT, Flags, Floats, Ints, Links, Problem
from dstt_cli.model.rules import LINKING_RULES
from dstt_cli.model.schedule import LeaveOut, periods_per_value

# Dropping hopeless pairs must make the gains this many times smaller to be worth a new search.
_FINER = 4
# HiGHS tells totals apart reliably up to about this size.
_MOST_FOR_TIES = 2**36


@dataclass(frozen=True)
class Reduction:
    """A problem, and what its positions and gains stand for."""

    problem: Problem
    constraints: Constraints
    values: Values
    scale: Scale
    kept: Ints | None
    """The position to stay close to, with LEFT_OUT for a task that is free to go anywhere."""

    @property
    def order(self) -> Ints:
        """The instance's index of each of the problem's tasks."""
        return self.constraints.order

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
        """(base, step, scale): with all tasks placed, a gain is worth (base + gain × step) ÷ scale.

        Dividing last gives a decimal value its nearest float.
        """
        scale = self.unit.denominator * self.offset.denominator
        if scale > 2**53:
            scale = 1
        return float(self.offset * scale), float(self.unit * scale), float(scale)

    def assignment(self, position: Ints) -> tuple[int | None, ...]:
        """A position as an equipment index for each task in input order."""
        return self.constraints.assignment(position)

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
        if placed in (None, self.problem.tasks) or self.problem.cheapest:
            return self.offset + gain * self.unit
        return self.offset * (placed or 0) / self.problem.tasks + gain * self.unit

    def value_bound(
        self,
        bound: int,
        merit: tuple[int, int] | None,
        proven: bool,
        most_placed: int | None = None,
    ) -> Fraction:
        """The most that the best schedule is worth, given a bound on gain and the best merit."""
        placed, gain = merit or (None, 0)
        if self.problem.bonus:
            most = self.problem.bonus - 1
            # A schedule that places more tasks may keep fewer, and then the bound says nothing.
            comparable = proven or placed in (most_placed, self.problem.tasks)
            bound = min(bound - gain + gain % self.problem.bonus, most) if comparable else most
        if self.offset > 0 and not proven:
            # Each further task that the best schedule places brings its share of the offset.
            placed = most_placed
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
        if not proven and (problem.bonus or problem.merit(position)[0] < problem.tasks):
            return None
        allowed = problem.gains != FORBIDDEN
        fewer = worth_keeping(self.values, allowed, position, counted=not problem.cheapest)
        if problem.links is not None:
            fewer = share_within_bundles(fewer, problem.links)
        finer = _with_gains(self.constraints, problem, fewer, self.values, self.kept)
        smaller = _FINER * finer.scale.spread < self.scale.spread
        return finer if smaller or _FINER * finer.error < self.error else None


def reduce_instance(instance: Instance, allow_unassigned: bool = False) -> Reduction:
    """The reduction of a whole instance, with no plan to keep."""
    return reduction_of(Constraints(instance), "fewest" if allow_unassigned else None)


def reduction_of(
    constraints: Constraints, leave_out: LeaveOut = None, kept: Mapping[int, int] | None = None
) -> Reduction:
    """Fold every rule that can be into gains and overlaps. `kept` maps tasks to equipment.

    A plan cannot be kept together with "cheapest"; `choice_to_keep` prepares for that.
    """
    rules = bare_problem(constraints, leave_out)
    stay = _kept_position(constraints, kept) if kept else None
    return _with_gains(constraints, rules, rules.gains != FORBIDDEN, _values(constraints), stay)


def bare_problem(constraints: Constraints, leave_out: LeaveOut = None) -> Problem:
    """The rules alone: the gain is 0 wherever a task may go."""
    optional = leave_out is not None
    cheapest = leave_out == "cheapest"
    eligible = constraints.eligible()
    required = None
    if not optional:
        reserve_pins(eligible, constraints)
    elif constraints.required():
        required = np.isin(constraints.order, constraints.required())
    links = None
    needs_links = constraints.rules & LINKING_RULES or cheapest or required is not None
    if len(eligible) and needs_links:
        links = constraints.links(optional)
        eligible = share_within_bundles(eligible, links)
    gains = np.add(eligible, FORBIDDEN, dtype=np.int64)  # FORBIDDEN is -1.
    return Problem(gains, constraints.next_compatible, optional, links, 0, required, cheapest)


def choice_to_keep(
    constraints: Constraints, kept: Mapping[int, int], claiming: Set[int]
) -> tuple[Problem, Scale]:
    """The problem of which tasks to place, where the cheapest are left out and a plan is kept.

    Seeking the highest value first would reshuffle the whole plan, and seeking the fewest moves
    first would drop a dear task sooner than move it. So what counts first is the worth of what is
    placed, which is its value on its best equipment, wherever it goes. Only the `claiming` tasks
    have a worth. The fewest moves come next. The value itself breaks ties only where all three fit
    into one gain.
    """
    rules = bare_problem(constraints, "cheapest")
    links = rules.links
    assert links is not None
    values = _values(constraints)
    allowed = rules.gains != FORBIDDEN
    optional = np.ones(rules.tasks, bool) if rules.required is None else ~rules.required

    # Three objectives in one integer: each is scaled to outweigh all that come after it.
    # The first is the worth, and the second the tasks that stay, of which there are at most all.
    claims = np.isin(constraints.order, list(claiming))
    worth, scale = _worth_of_bundles(values, allowed, claims, links)
    stays = np.arange(rules.equipment) == _kept_position(constraints, kept)[:, None]
    weight_of_worth = rules.tasks + 1
    totals = worth * weight_of_worth + _by_bundle(stays, links)

    # What is there neither for its worth nor to stay is of no use where it loses value.
    useless = (totals == 0) & _loses_value(values.table(), links)
    allowed &= ~(useless[links.bundle] & optional[:, None])

    # The third is the value, if it fits in without rounding.
    everyone = np.ones(rules.tasks, bool)
    most = SUM_LIMIT // (rules.tasks + 1)
    gains, fine_scale = as_gains(values, allowed, most, everyone, counted=False)
    above_any_value = 2 * int(np.abs(gains).max(axis=1).sum()) + 1
    if not fine_scale.error and above_any_value * int(totals.max(axis=1).sum()) <= _MOST_FOR_TIES:
        totals = totals * above_any_value + _by_bundle(gains, links)
        weight_of_worth *= above_any_value

    # A negative total would be forbidden, and a required bundle is placed in any case.
    required = np.unique(links.bundle[~optional])
    totals[required] -= totals[required].min(axis=1, keepdims=True)
    gains = _on_first_tasks(totals, allowed, links)
    return replace(rules, gains=gains, bonus=weight_of_worth), scale


def _worth_of_bundles(
    values: Values, allowed: Flags, claims: Flags, links: Links
) -> tuple[Ints, Scale]:
    """A column with the gain of each bundle's claiming tasks on its best equipment, at least 0."""
    tasks = len(claims)
    # Only what a task can earn sets the scale, since a huge "avoid" value would swamp the rest.
    is_gainful = _by_bundle(values.table() * claims[:, None], links) > 0
    earning = allowed & claims[:, None] & is_gainful[links.bundle]
    most = SUM_LIMIT // (tasks + 1) ** 2
    earned, scale = as_gains(values, earning, most, np.ones(tasks, bool), counted=False)
    return _by_bundle(earned, links).max(axis=1, keepdims=True).clip(0), scale


def _values(constraints: Constraints) -> Values:
    instance = constraints.instance
    tasks = constraints.tasks
    weights = [task.weight for task in tasks]
    if instance.per_hour:
        weights = [float(Fraction(repr(task.weight)) * (task.end - task.start)) for task in tasks]
    return Values(
        by_band=np.nan_to_num(np.array(instance.value_matrix, dtype=float)).T.copy(),
        bands=np.array([task.band for task in tasks], np.int64),
        weights=np.array(weights, float),
        divisor=periods_per_value(instance) if instance.per_hour else 1,
    )


def _kept_position(constraints: Constraints, kept: Mapping[int, int]) -> Ints:
    return np.array([kept.get(j, LEFT_OUT) for j in constraints.order.tolist()], np.int64)


def _with_gains(
    constraints: Constraints, rules: Problem, allowed: Flags, values: Values, kept: Ints | None
) -> Reduction:
    """The problem `rules`, with gains for the allowed pairs."""
    links = rules.links
    optional = np.full(rules.tasks, rules.optional)
    if rules.cheapest and links is not None:
        optional = optional if rules.required is None else ~rules.required
        # A pair that is worth less than leaving the tasks out is of no use, however large it is.
        losing = _loses_value(values.table(), links)
        allowed = allowed & ~(losing[links.bundle] & optional[:, None])
    # The largest gain of one task, such that no total overflows, with or without the bonuses.
    most = SUM_LIMIT // max(rules.tasks, 1)
    if kept is not None:
        most //= max(rules.tasks, 1)
    gains, scale = as_gains(values, allowed, most, optional, counted=not rules.cheapest)
    if links is not None and gains.min() < 0:
        gains = _on_first_tasks(_by_bundle(gains, links), allowed, links)
    np.putmask(gains, ~allowed, FORBIDDEN)
    bonus = 0
    if kept is not None:
        bonus = int(gains.max(axis=1, initial=0).sum()) + 1
        staying = np.flatnonzero((kept != LEFT_OUT) & allowed[np.arange(len(kept)), kept])
        gains[staying, kept[staying]] += bonus
    return Reduction(replace(rules, gains=gains, bonus=bonus), constraints, values, scale, kept)


def _by_bundle(table: np.ndarray, links: Links) -> np.ndarray:
    """The sum of the rows of each bundle's tasks."""
    order = np.argsort(links.bundle, kind="stable")
    firsts = np.searchsorted(links.bundle[order], np.arange(links.bundles))
    sums: np.ndarray = np.add.reduceat(table[order], firsts)
    return sums


def _loses_value(table: Floats, links: Links) -> Flags:
    """Where a bundle's total value is below 0, by more than any rounding."""
    losing: Flags = _by_bundle(table, links) < -(2**-40) * _by_bundle(np.abs(table), links)
    return losing


def _on_first_tasks(totals: Ints, allowed: Flags, links: Links) -> Ints:
    """Gains that give each bundle's total to its first task. A negative total is forbidden."""
    gains = np.zeros(allowed.shape, np.int64)
    gains[np.unique(links.bundle, return_index=True)[1]] = totals
    return np.where(allowed & (totals >= 0)[links.bundle], gains, FORBIDDEN)
