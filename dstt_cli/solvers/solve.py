"""`solve`: run a method under a time limit, and check what it found."""

import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from importlib import import_module
from typing import Literal

from dstt_cli.model.check import check_schedule
from dstt_cli.model.errors import (
    FieldError,
    InfeasibleError,
    NoScheduleError,
    quoted,
    suggestion,
)
from dstt_cli.model.instance import Instance
from dstt_cli.model.problem import FORBIDDEN, Reduction, reduce_instance
from dstt_cli.model.result import Interrupted, Result
from dstt_cli.solvers import METHODS
from dstt_cli.solvers.compiled import jit
from dstt_cli.solvers.control import Infeasible, Search, in_background
from dstt_cli.solvers.infeasibility.explain import explain
from dstt_cli.solvers.infeasibility.hall_check import hall_check
from dstt_cli.solvers.options import PAPER_FACTORS, Budget, Options, as_time_limit, job_count

Progress = Callable[[float | None, float | None], None]
"""Told the best value and the bound so far, several times a second."""

StoppedBy = Literal["time limit", "interrupt"] | None

# However long loading took, a method gets this much of its limit.
_LEAST_SECONDS = 0.2
_GRACE_SECONDS = 0.4


def solve(
    instance: Instance,
    method: str = "auto",
    *,
    seed: int = 0,
    irf: float = PAPER_FACTORS[0],
    pbf: float = PAPER_FACTORS[1],
    gbf: float = PAPER_FACTORS[2],
    particles: int = 30,
    iterations: Budget | None = None,
    time_limit: float | None = 10,
    allow_unassigned: bool = False,
    jobs: int | None = None,
    progress: Progress | None = None,
    seconds_spent: float = 0.0,
) -> Result:
    """Schedule the instance's tasks.

    `seconds_spent`, such as on reading the file, are taken off the time limit; None is no limit.
    Raises InputError, InfeasibleError or NoScheduleError. On Ctrl-C it raises a KeyboardInterrupt
    whose `result`, if there was a schedule by then, is the best one.
    """
    began, compiled = time.monotonic(), jit.compile_seconds
    options = Options(seed, (irf, pbf, gbf), particles, iterations, job_count(jobs))
    limit = as_time_limit(time_limit)
    if method not in METHODS:
        raise FieldError(
            f"unknown method {quoted(method)}; {suggestion(method, METHODS)}", "method"
        )
    reduction = reduce_instance(instance, allow_unassigned)
    search = Search(reduction.problem)
    stopped_by: StoppedBy = None
    try:
        if not allow_unassigned:
            hall_check(search.problem)
        if not instance.tasks:
            search.prove(search.problem.next_compatible)
        else:
            run = import_module(f"dstt_cli.solvers.{METHODS[method]}").run
            if method in ("dpso", "genetic") and (search.problem.gains == FORBIDDEN).any():
                # Their first schedule may have to come from auto, which must compile off the clock.
                import_module("dstt_cli.solvers.auto.scheduler")
            began += jit.compile_seconds - compiled
            soonest = time.monotonic() + min(limit, _LEAST_SECONDS)
            search.deadline = max(began - seconds_spent + limit, soonest)
            stopped_by = _watch(in_background(run, search, options), search, reduction, progress)
    except Infeasible as proof:
        raise InfeasibleError(f"no schedule exists: {explain(instance, proof.tasks)}") from None

    if search.position is None:
        if stopped_by == "interrupt":
            raise KeyboardInterrupt
        advice = "a longer --time-limit" if method == "auto" else "--method auto"
        raise NoScheduleError(
            f"{method} found no schedule{' within the time limit' if stopped_by else ''}, which "
            f"does not prove that there is none. Try {advice}, or --allow-unassigned"
        )
    result = _checked(instance, reduction, search, method, options.seed, began, stopped_by)
    if stopped_by == "interrupt":
        raise Interrupted(result)
    return result


def _watch(
    running: Future[None], search: Search, reduction: Reduction, progress: Progress | None
) -> StoppedBy:
    stopped_by: StoppedBy = None
    try:
        while not wait([running], min(0.1, search.seconds_left)).done:
            if not search.seconds_left:
                stopped_by = "time limit"
                break
            if progress:
                progress(*_standing(search, reduction))
    except KeyboardInterrupt:
        stopped_by = "interrupt"
    finally:
        search.stop[0] = 1
    # A library call cannot be stopped. With a schedule in hand, it is not waited for.
    if wait([running], 5 if search.position is None else _GRACE_SECONDS).done:
        running.result()
    return stopped_by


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
) -> Result:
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
    return Result(
        status="optimal" if optimal else "feasible",
        value=verdict.value,
        bound=bound,
        assignment=assignment,
        method=method,
        seed=seed,
        seconds=time.monotonic() - began,
        stopped_by=None if optimal and stopped_by == "time limit" else stopped_by,
    )
