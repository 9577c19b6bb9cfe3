"""Proof by integer programming."""

import math

import numpy as np

from dstt_cli.model.errors import InputError
from dstt_cli.model.problem import FORBIDDEN, Ints, Problem
from dstt_cli.model.rules import Rule
from dstt_cli.solvers.baselines.first_fit import first_fit
from dstt_cli.solvers.control import Infeasible, Search
from dstt_cli.solvers.method import Method
from dstt_cli.solvers.mip.process import reports
from dstt_cli.solvers.options import Options
from dstt_cli.solvers.packing import Packing, clique_ranges, packing_of

MAX_NONZEROS = 20_000_000


class Exact(Method):
    """Runs HiGHS until it has a proof or is stopped; greedy's schedule stands in meanwhile."""

    honours = frozenset(Rule)

    def run(self, search: Search, options: Options) -> None:
        problem = search.problem
        if problem.links is None:
            _require_modest(count_nonzeros(problem))
        packing = packing_of(problem, lambda: search.stopped)
        _require_modest(packing.nonzeros)
        search.limit(problem.ceiling)
        search.offer(first_fit(packing, lambda: search.stopped)[packing.bundle])
        branch_and_bound(search, packing)


def branch_and_bound(
    search: Search,
    packing: Packing,
    seconds: float = math.inf,
    start: Ints | None = None,
    outside: float = -math.inf,
) -> None:
    """Give the search what HiGHS finds.

    If the packing lacks some pairs, `outside` bounds the score of the schedules that use them.
    """
    # Among equally good schedules `exact` gives HiGHS's, even where greedy's is already proven.
    problem, bounded, to_the_end = search.problem, False, search.proven
    for report in reports(search, start, seconds, packing=packing):
        if (score_bound := max(report.bound, outside)) == -math.inf:
            raise Infeasible(np.arange(problem.tasks))
        with search.lock:
            if report.position is not None:
                search.offer(report.position)
            position = search.position
            placed, gain = (problem.tasks, -1) if position is None else problem.merit(position)
            if score_bound == math.inf:
                # If it had given a bound before, that is now refuted.
                search.bound = problem.ceiling if bounded else search.bound
                bounded = False
                continue
            bound, bounded = (
                math.floor(score_bound) + packing.reward * (problem.tasks - placed),
                True,
            )
            search.limit(bound)
            search.proven |= gain >= bound
        if search.proven and not to_the_end:
            return


def count_nonzeros(problem: Problem) -> int:
    """The size of the model of a problem without links, worked out without building it."""
    first, last = clique_ranges(problem)
    return int((problem.gains != FORBIDDEN).sum(axis=1) @ (last - first + 1))


def _require_modest(nonzeros: int) -> None:
    if nonzeros > MAX_NONZEROS:
        raise InputError(
            f"the integer programme would have {nonzeros:,} nonzeros; the limit is "
            f"{MAX_NONZEROS:,}. Use --method auto"
        )
