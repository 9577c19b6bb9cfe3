"""Proof by integer programming."""

import math
from collections.abc import Callable

import numpy as np

from dstt_cli.model.errors import InputError
from dstt_cli.model.problem import FORBIDDEN, Ints, Problem
from dstt_cli.model.rules import Rule
from dstt_cli.solvers.baselines.first_fit import start_from_first_fit
from dstt_cli.solvers.control import Infeasible, Search
from dstt_cli.solvers.method import Method
from dstt_cli.solvers.mip.process import reports
from dstt_cli.solvers.options import Options
from dstt_cli.solvers.packing import Packing, PackingSearch, clique_ranges, packing_of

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
        best = start_from_first_fit(search, packing)
        branch_and_bound(best, packing, warm=False)


def branch_and_bound(
    best: PackingSearch,
    model: Packing,
    seconds: float = math.inf,
    *,
    warm: bool = True,
    outside: float = -math.inf,
    realise: Callable[[Ints], Ints] = lambda position: position,
) -> None:
    """Give a search the schedules and bounds that HiGHS finds for a model of its packing.

    If `warm`, HiGHS starts from the search's schedule. If the model lacks some pairs, `outside`
    bounds the score of the schedules that use them. If it is a relaxation, `realise` turns each
    of its positions into one of the packing.
    """
    search = best.search
    start = search.position if warm else None
    # Among equally good schedules `exact` gives HiGHS's, even where greedy's is already proven.
    to_the_end = search.proven
    had_bound = False
    for report in reports(search, start, seconds, packing=model):
        score_bound = max(report.bound, outside)
        if score_bound == -math.inf:
            raise Infeasible(np.arange(search.problem.tasks))
        has_bound = score_bound < math.inf
        if has_bound:
            best.limit_score(model.reward, score_bound)
        elif had_bound:  # A schedule has refuted it.
            best.retract_bounds()
        had_bound = has_bound
        if report.position is not None:
            position = realise(best.packing.by_bundle(report.position))
            search.offer(position[model.bundle])
            best.offer(position)
        if search.proven and not to_the_end:
            return


def count_nonzeros(problem: Problem) -> int:
    """The size of the model of a problem without links, worked out without building it."""
    first, last = clique_ranges(problem)
    columns = (problem.gains != FORBIDDEN).sum(axis=1)
    entries_per_column = last - first + 1
    return int(columns @ entries_per_column)


def _require_modest(nonzeros: int) -> None:
    if nonzeros > MAX_NONZEROS:
        raise InputError(
            f"the integer programme would have {nonzeros:,} nonzeros; the limit is "
            f"{MAX_NONZEROS:,}. Use --method auto"
        )
