"""The method `auto`: which of its tactics a problem gets, and in what order.

HiGHS needs no compiling, and proves small problems sooner than Numba loads. So it goes first, and
what imports Numba is imported only once it is needed.
"""

import math
from concurrent.futures import wait

import numpy as np

from dstt_cli.model.problem import Problem
from dstt_cli.model.rules import Rule
from dstt_cli.solvers.auto.classes import Classes
from dstt_cli.solvers.baselines.first_fit import start_from_first_fit
from dstt_cli.solvers.control import Infeasible, Search, load_off_the_clock
from dstt_cli.solvers.hall_check import worst_crowd
from dstt_cli.solvers.method import Method
from dstt_cli.solvers.mip.exact import branch_and_bound, count_nonzeros
from dstt_cli.solvers.options import Options, budget_iterations
from dstt_cli.solvers.packing import MAX_MEMBERS, Packing, clique_ranges, packing_of

# Sizes of HiGHS's model, in nonzeros.
_TINY = 500  # Proven at once, so that no relaxation of it saves time.
_SMALL = 3_000  # Mostly proven within _SMALL_SECONDS.
_MODEST = 150_000  # Worth a thread.
_MODEST_TO_KEEP = 2_000_000  # The same for a re-plan, which is far easier than its size suggests.

_SMALL_SECONDS = 0.5
# How long HiGHS has a linked problem or a re-plan to itself. A large site takes about a second.
_HEAD_START_SECONDS = 2.0


class Auto(Method):
    """Searches until there is a proof or the search is stopped.

    Given `iterations`, it takes that many turns on one thread and without HiGHS, so that the
    clock decides nothing.
    """

    honours = frozenset(Rule)

    def is_anytime(self, options: Options) -> bool:
        return options.iterations is None

    def run(self, search: Search, options: Options) -> None:
        problem = search.problem
        turns = None
        if options.iterations is not None:
            turns = budget_iterations(options.iterations, problem.tasks, problem.equipment)
        if problem.links is None:
            _solve_plain(search, options, turns)
        else:
            _solve_linked(search, options, turns)


def _solve_plain(search: Search, options: Options, turns: int | None) -> None:
    """HiGHS if it may be quick, and then the scheduler's tactics. `turns` is None if timed."""
    timed = turns is None
    nonzeros = count_nonzeros(search.problem)
    is_replan = bool(search.problem.bonus)
    if timed and nonzeros <= _SMALL:
        _solve_without_kernels(search, _SMALL_SECONDS)
    elif timed and is_replan and nonzeros <= _MODEST_TO_KEEP:
        _solve_without_kernels(search, _head_start(search))
    if search.proven:
        return

    with search.deadline_suspended():
        from dstt_cli.solvers.auto.scheduler import KERNELS, Scheduler
    if timed:
        load_off_the_clock(search, KERNELS, options.jobs, meanwhile=_solve_without_kernels)
    else:
        load_off_the_clock(search, KERNELS, options.jobs)
    if search.proven or search.stopped:
        return
    if turns is None:
        Scheduler(search, options.seed, jobs=options.jobs, turns=math.inf, timed=True).work()
    else:
        Scheduler(search, options.seed, jobs=1, turns=turns, timed=False).work()


def _solve_without_kernels(search: Search, seconds: float = math.inf) -> None:
    """First fit and then HiGHS, as far as the plain problem is small enough for each."""
    first, last = clique_ranges(search.problem)
    if (last - first).sum() > MAX_MEMBERS:
        return
    packing = packing_of(search.problem)
    best = start_from_first_fit(search, packing)
    if not search.proven and _suits_highs(search.problem, packing):
        branch_and_bound(best, packing, seconds)


def _solve_linked(search: Search, options: Options, turns: int | None) -> None:
    """HiGHS on one thread, and after its head start the tactics of `linked.py` on the others."""
    problem = search.problem
    packing = packing_of(problem, lambda: search.stopped)
    best = start_from_first_fit(search, packing)
    if search.position is None:
        crowd = worst_crowd(packing, lambda: search.stopped)
        if crowd:
            raise Infeasible(np.flatnonzero(np.isin(packing.bundle, crowd.bundles)))

    timed = turns is None
    uses_highs = timed and _suits_highs(problem, packing)
    uses_classes = timed and packing.nonzeros > _TINY
    classes = Classes(best, options.seed, most_nonzeros=_MODEST if uses_classes else 0)
    # Cores are chosen by reduced costs, which neither say how many tasks can be placed nor tell
    # equal equipment apart. In those cases HiGHS keeps the whole model until the search ends.
    needs_whole_model = uses_highs and (problem.optional or classes.lose_nothing)
    tries_whole_model = uses_highs and packing.nonzeros <= _MODEST
    head_start = _head_start(search) if tries_whole_model or classes.models else 0.0

    def prove() -> None:
        classes.solve(head_start)
        if best.over():
            return
        if needs_whole_model:
            branch_and_bound(best, packing)
        elif tries_whole_model:
            branch_and_bound(best, packing, head_start)

    proving = [] if search.proven else [search.start(prove)]
    wait(proving, head_start)
    try:
        if best.over():
            return
        with search.deadline_suspended():
            from dstt_cli.solvers.auto.linked import LinkedSearch
        linked = LinkedSearch(best, options)
        if turns is not None:
            linked.take_turns(turns)
        elif needs_whole_model:
            linked.run(threads=max(options.jobs - 1, 1), with_cores=False)
        else:
            linked.run(threads=options.jobs, with_cores=uses_highs)
    finally:
        search.stop[0] = 1
        for running in proving:
            running.result()


def _head_start(search: Search) -> float:
    """The seconds that HiGHS gets before the other tactics start."""
    return min(_HEAD_START_SECONDS, search.seconds_left / 4)


def _suits_highs(problem: Problem, packing: Packing) -> bool:
    is_replan = bool(problem.bonus)
    return packing.nonzeros <= (_MODEST_TO_KEEP if is_replan else _MODEST)
