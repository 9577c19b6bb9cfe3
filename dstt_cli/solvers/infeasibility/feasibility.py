"""Whether tasks can all be placed, whatever their values; and a few of them that already cannot."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from dstt_cli.model.problem import FORBIDDEN, LEFT_OUT, Ints, Problem
from dstt_cli.solvers.baselines.first_fit import first_fit
from dstt_cli.solvers.control import Search
from dstt_cli.solvers.infeasibility.crowds import worst_crowd
from dstt_cli.solvers.packing import Packing

# Beyond this, HiGHS does not answer in the second or two that an explanation may take.
_MOST_NONZEROS = 300_000
# With more pairs of task and equipment, a beam refutes a problem far faster than HiGHS.
_MOST_PAIRS_FOR_HIGHS = 2_000
_PROOF_WIDTH = 2000


def can_place(packing: Packing, search: Search) -> bool | None:
    """Whether a packing with no gains has a schedule; None if that is not known in time."""
    from dstt_cli.solvers.mip.model import solve_model

    def stopped() -> bool:
        return search.stopped

    if (packing.gains == FORBIDDEN).all(axis=1).any():
        return False
    if LEFT_OUT not in first_fit(packing, stopped):
        return True
    if worst_crowd(packing, stopped):
        return False
    if packing.nonzeros > _MOST_NONZEROS or stopped():
        return None
    report = solve_model(packing, None, search.seconds_left, lambda report: None, stopped)
    return False if report.bound == -math.inf else True if report.position is not None else None


def suits_a_beam(pairs: int) -> bool:
    """Whether a problem is large enough for `beam_refutes`, and that needs no compiling."""
    if pairs <= _MOST_PAIRS_FOR_HIGHS:
        return False
    from dstt_cli.solvers.lagrangian.beam import search_beam

    return not search_beam.needs_compiling


def beam_refutes(problem: Problem, search: Search) -> bool:
    """Whether a beam that dropped nothing shows that a problem with no gains has no schedule."""
    from dstt_cli.solvers.lagrangian.beam import beam_search
    from dstt_cli.solvers.lagrangian.bound import relax

    relaxed = relax(problem, np.zeros(problem.tasks))
    outcome = beam_search(relaxed, _PROOF_WIDTH, math.inf, 0, search.stop)
    return outcome.position is None and outcome.unseen == -math.inf


def shrink(conflict: Ints, impossible: Callable[[Ints], bool], search: Search) -> Iterator[Ints]:
    """The deletion filter: drop ever smaller runs, and yield each rest that is impossible."""
    run = len(conflict)
    while run > 1:
        run, at = (run + 1) // 2, 0
        while at < len(conflict) and not search.stopped:
            rest = np.delete(conflict, slice(at, at + run))
            if len(rest) and impossible(rest):
                yield (conflict := rest)
            else:
                at += run
