"""Running a method under a time limit, and checking what it found."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from dstt_cli.model.airings import Past
from dstt_cli.model.blocking import value_on
from dstt_cli.model.checker import Check, check_assignment, faults_of
from dstt_cli.model.constraints import Constraints
from dstt_cli.model.errors import InfeasibleError, NoScheduleError
from dstt_cli.model.instance import Instance
from dstt_cli.model.once import Once
from dstt_cli.model.problem import FORBIDDEN, LEFT_OUT, Ints, Problem
from dstt_cli.model.reduction import Reduction, bare_problem, choice_to_keep, reduction_of
from dstt_cli.model.rules import Rule, require_honoured
from dstt_cli.model.schedule import (
    Improvement,
    LeaveOut,
    Solution,
    StoppedBy,
    equipment_kept,
    moves_from,
)
from dstt_cli.solvers.baselines.first_fit import first_fit
from dstt_cli.solvers.control import LEAST_SECONDS, Infeasible, Search, load_off_the_clock, watch
from dstt_cli.solvers.hall_check import hall_check
from dstt_cli.solvers.infeasibility.explain import explain
from dstt_cli.solvers.method import Method
from dstt_cli.solvers.options import Options
from dstt_cli.solvers.packing import packing_of
from dstt_cli.solvers.registry import DEFAULT_METHOD

Progress = Callable[[float | None, float | None], None]
"""A function that is told the best value and the bound so far, several times a second."""

# Of the time that is left, the share for choosing what to leave out of a kept plan.
_CHOOSING_SHARE = 0.7
_WAYS_TO_LEAVE_OUT = (
    "To plan without some tasks, use --leave-out cheapest for the highest value, or --leave-out "
    "fewest (the same as --allow-unassigned) for the most tasks"
)


@dataclass(frozen=True)
class Request:
    """What is to be solved, and how."""

    instance: Instance
    method_name: str
    method: Method
    options: Options
    leave_out: LeaveOut = None
    kept: Mapping[int, str] | None = None
    """The name of the equipment on which an earlier plan had each task."""
    dropped: frozenset[int] = frozenset()
    """The tasks that the earlier plan left out."""
    once: Once | None = None
    past: Past | None = None


class _Plan(NamedTuple):
    """One of the plans that `_choose_then_keep` chooses from."""

    value: float
    assignment: tuple[int | None, ...] | None
    reduction: Reduction
    improvements: list[Improvement]


class Attempt:
    """The searches for one request, which share one time limit.

    Mostly there is just one. Required tasks are first placed on their own, so that they can be
    named if that fails. To keep a plan while the cheapest tasks are left out, those are chosen
    first. And a huge value, such as one that means "avoid", can leave the others too few digits:
    once a schedule shows that value to be of no use, a finer search follows.
    """

    reduction: Reduction
    """That of the last search for the highest value."""

    def __init__(self, request: Request, seconds: float, progress: Progress | None) -> None:
        self.request = request
        self.progress = progress
        self.began = time.monotonic()
        self.deadline = self.began + seconds
        self.kept = equipment_kept(request.instance, request.kept or {})
        self.assignment: tuple[int | None, ...] | None = None
        self.proven = False
        self.bound: Fraction | None = None
        self.most_placed: int | None = None
        self.stopped_by: StoppedBy = None
        self.improvements: list[Improvement] = []
        self.finer: Reduction | None = None
        self.may_narrow = request.method.is_anytime(request.options)
        # The searches see only what is yet to start. What was aired is added to their figures.
        aired = request.past.aired if request.past else {}
        values = [value_on(request.instance, [j], e) for j, e in aired.items() if e is not None]
        self.aired_count = len(values)
        self.aired_value = sum((Fraction(repr(value)) for value in values), Fraction(0))

    def solve(self) -> Solution:
        """Search, and check the result.

        Raises:
            InputError: The method does not honour a rule.
            InfeasibleError: No schedule exists.
            NoScheduleError: None was found.
        """
        request = self.request
        constraints = Constraints(request.instance, once=request.once, past=request.past)
        if request.once:
            request.once.require_within_reach(request.instance, request.past)
        leave_out = request.leave_out
        required = constraints.required() if leave_out else []
        if leave_out and request.once:
            # Airings that may part would fill gaps all week, where only one day should change.
            aired = set(range(len(request.instance.tasks))) - request.dropped
            constraints = replace(constraints, among=sorted(aired.union(required)))
        if leave_out and len(required) == len(constraints.order):
            leave_out = None
            required = []
        asked = {
            Rule.UNASSIGNED: leave_out == "fewest",
            Rule.CHEAPEST: leave_out == "cheapest",
            Rule.REQUIRED: required,
            Rule.KEEP: request.kept,
        }
        rules = constraints.rules | {rule for rule, wanted in asked.items() if wanted}
        advice = f"use --method {DEFAULT_METHOD}"
        require_honoured(rules, request.method.honours, request.method_name, advice)
        if required:
            alone = replace(constraints, among=required)
            self._run(alone, bare_problem(alone))
        if leave_out == "cheapest" and self.kept:
            self._choose_then_keep(constraints)
        else:
            self._maximise(reduction_of(constraints, leave_out, self.kept))
        return self._solution()

    def _choose_then_keep(self, constraints: Constraints) -> None:
        """Keep a plan, and let lines make way for others only where that raises the value.

        There are up to three plans, in which ever more tasks may claim the place of cheaper ones:
        none, all but those that the kept plan left out, and all.
        """
        tasks = frozenset(constraints.order.tolist())
        claims = [frozenset[int](), tasks - self.request.dropped]
        if self.request.once is None and tasks != claims[-1]:
            claims.append(tasks)
        plans: list[_Plan] = []
        proven = True
        for k, claiming in enumerate(claims):
            if plans and self._placed() >= claiming:
                continue
            if plans and self.stopped_by == "interrupt":
                proven = False
                break
            share = 1 / (len(claims) - k)
            problem, scale = choice_to_keep(constraints, self.kept, claiming)
            proven &= self._run(constraints, problem, share=_CHOOSING_SHARE * share).proven
            proven &= not scale.error or (scale.keeps_digits and not scale.short_decimals)
            chosen = replace(constraints, among=sorted(self._placed()))
            self.bound = None
            self.improvements = []
            self._maximise(reduction_of(chosen, None, self.kept), share)
            value = self._check().value
            proven &= self.proven and self.reduction.proof_holds(value)
            plans.append(_Plan(value, self.assignment, self.reduction, self.improvements))
        best = max(plans, key=lambda plan: plan.value)
        self.assignment = best.assignment
        self.reduction = best.reduction
        self.improvements = best.improvements
        if not proven:
            # Another choice of tasks may be better, so the bound on this one says nothing.
            whole = reduction_of(constraints, "cheapest")
            self.proven = False
            self.bound = whole.value(whole.problem.ceiling) + whole.error

    def _placed(self) -> set[int]:
        return {j for j, e in enumerate(self.assignment or ()) if e is not None}

    def _check(self) -> Check:
        request = self.request
        optional = bool(request.leave_out)
        assignment = self.assignment or ()
        return check_assignment(request.instance, assignment, optional, request.once, request.past)

    def _maximise(self, reduction: Reduction, share: float = 1) -> None:
        """Search for the highest value, and again on a finer scale while that is needed."""
        while True:
            self.reduction = reduction
            problem = reduction.problem
            search = self._run(reduction.constraints, problem, self._tick, share)
            # A thread that outstays its stop may still write. The position is read last, so that
            # it is never older than the proof.
            self.proven = search.proven
            bound = search.bound
            position = search.position
            assert position is not None
            placed, gain = problem.merit(position)
            self.assignment = reduction.assignment(position)
            self._record_improvements(search)
            placeable = int((problem.gains != FORBIDDEN).any(axis=1).sum())
            known = placeable if search.most_placed is None else search.most_placed
            self.most_placed = problem.placed(position) if self.proven else min(known, placeable)
            if bound is not None:
                most = reduction.value_bound(bound, (placed, gain), self.proven, self.most_placed)
                self.bound = most if self.bound is None else min(self.bound, most)
            precise = reduction.proof_holds(float(reduction.value(gain, placed)))
            if search.stopped_by or (self.proven and precise):
                return
            if not self.finer and not precise:
                self.finer = reduction.narrowed(position, self.proven)
            if not self.finer:
                return
            reduction = self.finer
            self.finer = None

    def _run(
        self,
        constraints: Constraints,
        problem: Problem,
        tick: Callable[[Search], None] = lambda search: None,
        share: float = 1,
    ) -> Search:
        """Run the method, from the best schedule so far, for a share of the time that is left."""
        now = time.monotonic()
        search = Search(problem, deadline=now + max(share * (self.deadline - now), LEAST_SECONDS))
        if self.assignment is not None:
            search.offer(constraints.position(self.assignment))
        if self.kept and problem.links is not None:
            self._offer_kept(constraints, search)
        search.stopped_by = self.stopped_by if self.stopped_by == "interrupt" else None
        try:
            if not search.stopped_by:
                search.stopped_by = watch(search, lambda: self._work(search), lambda: tick(search))
        except Infeasible as proof:
            raise self._infeasible(constraints, proof.tasks, search.seconds_left) from None
        self.stopped_by = search.stopped_by or self.stopped_by
        self.began += search.seconds_off_the_clock
        self.deadline += search.seconds_off_the_clock
        if search.position is None:
            raise KeyboardInterrupt if self.stopped_by == "interrupt" else self._no_schedule()
        if problem.cheapest and (problem.gains[search.position == LEFT_OUT] == 0).any():
            # A task that adds no value is still aired if there is room for it.
            packing = packing_of(problem)
            filled = first_fit(packing, lambda: False, packing.by_bundle(search.position))
            search.offer(filled[packing.bundle])
        self.assignment = constraints.assignment(search.position)
        return search

    def _offer_kept(self, constraints: Constraints, search: Search) -> None:
        """Offer what can stay of the kept plan, which a search among links is slow to find."""
        instance = constraints.instance
        problem = search.problem
        position = constraints.position([self.kept.get(j) for j in range(len(instance.tasks))])
        position[problem.gains[np.arange(problem.tasks), position] == FORBIDDEN] = LEFT_OUT
        assignment = constraints.assignment(position)
        if not faults_of(
            instance, assignment, optional=True, once=constraints.once, past=constraints.past
        ):
            search.offer(position)

    def _work(self, search: Search) -> None:
        method = self.request.method
        options = self.request.options
        if not search.problem.tasks:
            search.prove(search.problem.next_compatible)
            return
        if not search.problem.optional:
            hall_check(search.problem, lambda: search.stopped)
        load_off_the_clock(search, method.kernels(search.problem, options), options.jobs)
        if not (search.proven or search.stopped):
            method.run(search, options)

    def _tick(self, search: Search) -> None:
        """Report the progress, and stop a search that would do better on a finer scale."""
        reduction = self.reduction
        bound = search.bound
        position = search.position
        if self.progress:
            merit = None if position is None else search.problem.merit(position)
            placed, gain = merit or (None, int(search.live_gain[0]))
            most = None
            if bound is not None:
                most = self._total(reduction.value_bound(bound, merit, False, search.most_placed))
            self.progress(self._total(reduction.value(gain, placed)) if gain >= 0 else None, most)
        # A method that would go on to the time limit is better off on the finer scale at once.
        if self.may_narrow and position is not None and reduction.is_nearly_best(position):
            self.finer = reduction.narrowed(position, proven=False)
            self.may_narrow = self.finer is not None
            search.stop[0] |= self.may_narrow

    def _total(self, value: Fraction) -> float:
        return float(value + self.aired_value)

    def _record_improvements(self, search: Search) -> None:
        reduction = self.reduction
        began = self.began - search.seconds_off_the_clock
        # A finer search starts from the last schedule of the one before, which is recorded already.
        steps = search.steps[1:] if self.improvements else search.steps[:]
        for placed, gain, bound, moment, iteration in steps:
            most = None
            if bound is not None:
                merit = search.problem.tasks if search.problem.cheapest else placed, gain
                most = self._total(reduction.value_bound(bound, merit, False))
            seconds = None if moment is None else moment - began
            value = self._total(reduction.value(gain, placed))
            count = placed + self.aired_count
            self.improvements.append(Improvement(seconds, iteration, count, value, most))

    def _solution(self) -> Solution:
        request = self.request
        instance = request.instance
        assignment = self.assignment
        assert assignment is not None
        check = self._check()
        if not check.valid:
            fault = check.violations[0]
            raise AssertionError(f"{request.method_name} made an invalid schedule: {fault}")
        if self.improvements:
            # The checker's total is exact, also where the gains were rounded.
            placed = len(assignment) - assignment.count(None)
            self.improvements[-1] = self.improvements[-1]._replace(placed=placed, value=check.value)
        optimal = self.proven and self.reduction.proof_holds(check.value)
        bound = None if self.bound is None else _rounded_up(self.bound + self.aired_value)
        most_placed = None
        if request.leave_out == "fewest" and self.most_placed is not None:
            most_placed = self.most_placed + self.aired_count
        return Solution(
            status="optimal" if optimal else "feasible",
            value=check.value,
            bound=check.value if optimal else bound,
            assignment=assignment,
            method=request.method_name,
            seed=request.options.seed,
            seconds=time.monotonic() - self.began,
            stopped_by=None if optimal and self.stopped_by == "time limit" else self.stopped_by,
            moves=None if request.kept is None else moves_from(instance, request.kept, assignment),
            leave_out=request.leave_out,
            most_placed=most_placed,
            once=request.once is not None,
            week_start=request.once.start if request.once else 0,
            kept=request.kept,
            dropped=request.dropped,
            improvements=tuple(self.improvements),
            one_cycle=request.once,
            past=request.past,
        )

    def _infeasible(self, constraints: Constraints, tasks: Ints, seconds: float) -> InfeasibleError:
        cause = explain(constraints, tasks, seconds)
        if self.request.leave_out:
            return InfeasibleError(f"no schedule exists for the required tasks: {cause}")
        return InfeasibleError(f"no schedule exists: {cause}. {_WAYS_TO_LEAVE_OUT}")

    def _no_schedule(self) -> NoScheduleError:
        request, other = self.request, f"--method {DEFAULT_METHOD}"
        advice = "a longer --time-limit" if request.method_name == DEFAULT_METHOD else other
        return NoScheduleError(
            f"{request.method_name} found no schedule"
            f"{' within the time limit' if self.stopped_by else ''}, "
            f"which does not prove that there is none. Try {advice}"
            f"{'' if request.leave_out else f'. {_WAYS_TO_LEAVE_OUT}'}"
        )


def _rounded_up(bound: Fraction) -> float:
    if bound.denominator == 1:
        return int(bound)
    near = float(bound)
    return near if Fraction(repr(near)) >= bound else math.nextafter(near, math.inf)
