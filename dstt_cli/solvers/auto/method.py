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

# Sizes of HiGHS's model, in nonzeros. It mostly proves a small one within these seconds.
_SMALL, _SMALL_SECONDS = 3_000, 0.5
# One this tiny is proven at once, so that no relaxation of it saves time.
_TINY = 500
# One of this size is worth a thread. A re-plan's is far easier than its size suggests.
_MODEST, _MODEST_TO_KEEP = 150_000, 2_000_000
# How long it has a linked problem or a re-plan to itself. A large site takes about a second.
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
        problem, turns = search.problem, None
        if options.iterations is not None:
            turns = budget_iterations(options.iterations, problem.tasks, problem.equipment)
        (_plain if problem.links is None else _linked)(search, options, turns)


def _plain(search: Search, options: Options, turns: int | None) -> None:
    def without_kernels(own: Search, seconds: float = math.inf) -> None:
        first, last = clique_ranges(own.problem)
        if turns is None and (last - first).sum() <= MAX_MEMBERS:
            packing = packing_of(own.problem)
            best = start_from_first_fit(own, packing)
            if not own.proven and _suits_highs(own.problem, packing):
                branch_and_bound(best, packing, seconds)

    nonzeros = count_nonzeros(search.problem)
    if nonzeros <= _SMALL:
        without_kernels(search, _SMALL_SECONDS)
    elif search.problem.bonus and nonzeros <= _MODEST_TO_KEEP:
        without_kernels(search, min(_HEAD_START_SECONDS, search.seconds_left / 4))
    if search.proven:
        return
    with search.deadline_suspended():
        from dstt_cli.solvers.auto.scheduler import KERNELS, Scheduler
    load_off_the_clock(search, KERNELS, options.jobs, without_kernels)
    if search.proven or search.stopped:
        return
    if turns is None:
        Scheduler(search, options.seed, options.jobs, math.inf, timed=True).work()
    else:
        Scheduler(search, options.seed, 1, turns, timed=False).work()


def _linked(search: Search, options: Options, turns: int | None) -> None:
    problem = search.problem
    packing = packing_of(problem, lambda: search.stopped)
    best = start_from_first_fit(search, packing)
    if search.position is None and (crowd := worst_crowd(packing, lambda: search.stopped)):
        raise Infeasible(np.flatnonzero(np.isin(packing.bundle, crowd.bundles)))

    highs = turns is None and _suits_highs(problem, packing)
    most_nonzeros = _MODEST if turns is None and packing.nonzeros > _TINY else 0
    classes = Classes(best, options.seed, most_nonzeros)
    # Reduced costs say nothing of how many tasks can be placed, nor do they tell equal equipment
    # apart. Those cases need the whole model.
    whole = highs and (problem.optional or classes.lose_nothing)
    quick = (highs and packing.nonzeros <= _MODEST) or bool(classes.models)
    head_start = min(_HEAD_START_SECONDS, search.seconds_left / 4) * quick

    def prove() -> None:
        classes.solve(head_start)
        if highs and (whole or packing.nonzeros <= _MODEST) and not best.over():
            branch_and_bound(best, packing, math.inf if whole else head_start)

    proving = [] if search.proven else [search.start(prove)]
    wait(proving, head_start)
    try:
        if not best.over():
            with search.deadline_suspended():
                from dstt_cli.solvers.auto.linked import LinkedSearch
            linked = LinkedSearch(best, options)
            if turns is None:
                linked.run(max(options.jobs - whole, 1), cores=highs and not whole)
            else:
                linked.take_turns(turns)
    finally:
        search.stop[0] = 1
        for running in proving:
            running.result()


def _suits_highs(problem: Problem, packing: Packing) -> bool:
    return packing.nonzeros <= (_MODEST_TO_KEEP if problem.bonus else _MODEST)
