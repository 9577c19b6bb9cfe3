"""`solve`: run a method under a time limit, and check what it found."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from dstt_cli.model.check import check_schedule
from dstt_cli.model.errors import (
    InfeasibleError,
    NoScheduleError,
)
from dstt_cli.model.instance import Instance
from dstt_cli.model.problem import Reduction, reduce_instance
from dstt_cli.model.result import Solution, StoppedBy
from dstt_cli.model.rules import Rule, require_honoured, rules_of
from dstt_cli.solvers.control import Infeasible, Search
from dstt_cli.solvers.infeasibility.explain import explain
from dstt_cli.solvers.infeasibility.hall_check import crowded_tasks, hall_check
from dstt_cli.solvers.options import Options
from dstt_cli.solvers.registry import DEFAULT_METHOD, method_named
from dstt_cli.solvers.watcher import load_off_the_clock, watch

Progress = Callable[[float | None, float | None], None]
"""Told the best value and the bound so far, several times a second."""


# However long loading took, a method gets this much of its limit.
_LEAST_SECONDS = 0.2


@dataclass(frozen=True)
class Request:
    """What is to be solved, and how."""

    instance: Instance
    method: str
    options: Options
    allow_unassigned: bool = False


def solve_request(
    request: Request, limit: float, seconds_spent: float, progress: Progress | None
) -> Solution:
    """Run the method for what is left of the time limit."""
    began, instance, method, options = (
        time.monotonic(),
        request.instance,
        request.method,
        request.options,
    )
    allow_unassigned, chosen = request.allow_unassigned, method_named(method)
    rules = rules_of(instance) | ({Rule.UNASSIGNED} if allow_unassigned else set())
    require_honoured(rules, chosen.honours, method, f"use --method {DEFAULT_METHOD}")
    reduction = reduce_instance(instance, allow_unassigned)
    search = Search(reduction.problem)

    def work() -> None:
        if not instance.tasks:
            return search.prove(search.problem.next_compatible)
        if not allow_unassigned:
            hall_check(search.problem)
        return chosen.run(search, options)

    def tick() -> None:
        if progress:
            progress(*_standing(search, reduction))

    if instance.tasks:
        kernels = [*chosen.kernels(search.problem, options), crowded_tasks]
        load_off_the_clock(search, kernels, options.jobs)
    began += search.seconds_off_the_clock
    soonest = time.monotonic() + min(limit, _LEAST_SECONDS)
    search.deadline = max(began - seconds_spent + limit, soonest)
    try:
        stopped_by = watch(search, work, tick)
    except Infeasible as proof:
        raise InfeasibleError(f"no schedule exists: {explain(instance, proof.tasks)}") from None

    if search.position is None:
        if stopped_by == "interrupt":
            raise KeyboardInterrupt
        advice = (
            "a longer --time-limit" if method == DEFAULT_METHOD else f"--method {DEFAULT_METHOD}"
        )
        raise NoScheduleError(
            f"{method} found no schedule{' within the time limit' if stopped_by else ''}, which "
            f"does not prove that there is none. Try {advice}, or --allow-unassigned"
        )
    return _checked(instance, reduction, search, method, options.seed, began, stopped_by)


def _standing(search: Search, reduction: Reduction) -> tuple[float | None, float | None]:
    bound, position = search.bound, search.position
    placed, gain = (None, int(search.live_gain[0]))
    if position is not None:
        placed, gain = search.problem.merit(position)
    return (
        float(reduction.value(gain, placed)) if gain >= 0 else None,
        None if bound is None else float(reduction.value(bound, placed)),
    )


def _checked(
    instance: Instance,
    reduction: Reduction,
    search: Search,
    method: str,
    seed: int,
    began: float,
    stopped_by: StoppedBy,
) -> Solution:
    proven, gain_bound, position = search.proven, search.bound, search.position
    assert position is not None
    assignment = reduction.assignment(position)
    verdict = check_schedule(instance, assignment, allow_unassigned=search.problem.optional)
    if not verdict.valid:
        raise AssertionError(f"{method} made an invalid schedule: {verdict.violations[0]}")
    optimal = proven and reduction.proof_holds(verdict.value)
    bound = verdict.value if optimal else None
    if gain_bound is not None and not optimal:
        most = reduction.value(gain_bound, search.problem.merit(position)[0]) + reduction.error
        bound = int(most) if most.denominator == 1 else float(most)
    return Solution(
        status="optimal" if optimal else "feasible",
        value=verdict.value,
        bound=bound,
        assignment=assignment,
        method=method,
        seed=seed,
        seconds=time.monotonic() - began,
        stopped_by=None if optimal and stopped_by == "time limit" else stopped_by,
    )
