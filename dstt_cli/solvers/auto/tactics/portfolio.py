"""Which tactics work on a component after its opening."""

import numpy as np

from dstt_cli.model.problem import FORBIDDEN, Problem
from dstt_cli.model.randomness import Stream
from dstt_cli.solvers.auto.component import Component
from dstt_cli.solvers.auto.tactics.base import Tactic
from dstt_cli.solvers.auto.tactics.belief_search import BeliefSearch
from dstt_cli.solvers.auto.tactics.branch_and_bound import FIRST_LENGTH, Decompose
from dstt_cli.solvers.auto.tactics.guided_beam import FULL_SHARE, GuidedBeam
from dstt_cli.solvers.auto.tactics.max_placed import MaxPlaced
from dstt_cli.solvers.auto.tactics.mip_proof import MipProof
from dstt_cli.solvers.auto.tactics.neighbourhood_search import NeighbourhoodSearch
from dstt_cli.solvers.auto.tactics.tighten_bound import TightenBound
from dstt_cli.solvers.compiled.blocks import padded

# HiGHS proves nothing in good time on a model with more usable pairs of task and equipment. On a
# smaller one, the other tactics go first for a second for every so many pairs.
_MOST_MIP_PAIRS, _MIP_PAIRS_PER_SECOND = 12_000, 2_000
# A subproblem's length is given in tasks for each busy equipment. Short ones are solved quickly,
# and long ones reach improvements that need changes far apart.
_LENGTHS, _WIDTH_PER_LENGTH = (5, 10, 20, 40), 40
_BELIEF_LENGTHS = (10, 18)
# Beliefs and segments take up to 60 bytes for each cell of a task × equipment table, so they are
# kept to tables of this size. A tree grows too slowly to help on segments beyond the second.
_MOST_CELLS, _MOST_SEGMENT_CELLS = 3_000_000, 300_000
# Beliefs guide a beam better than the bound does. Beside them, beams that follow the bound still
# add variety, and start with their shares cut by this factor.
_BESIDE_BELIEFS = 0.25
# A beam loses its way among more equipment than this.
_MOST_EQUIPMENT = 64
# One more kind of subproblem has this length, on three quarters of the equipment up to this many.
_PARTIAL_LENGTH, _MOST_PARTIAL_EQUIPMENT = 12, 40
# A tactic runs on one thread at a time, so every so many threads get another set of searches.
_JOBS_PER_SET = 8


def tactics_for(
    component: Component, stream: Stream, jobs: int, timed: bool, memory: float
) -> list[Tactic]:
    """The tactics that follow the opening. `memory` is in bytes, for the trees' nodes.

    A run that is not `timed` has only the tactics of release 1.0.0 that ignore the clock. Its
    plans, and the studies that start from them, are promised to stay the same.
    """
    problem = component.problem
    bounding, guiding, placing = (Stream(stream.bits()) for _ in range(3))
    fits = timed and _cells(problem, problem.tasks) <= _MOST_CELLS
    segment = min(problem.tasks, round(FIRST_LENGTH * component.busy_equipment))
    tactics: list[Tactic] = [
        Decompose(component, bounding, FIRST_LENGTH, memory)
        if fits and _cells(problem, segment) <= _MOST_SEGMENT_CELLS
        else TightenBound(component, bounding),
        GuidedBeam(component, guiding, FULL_SHARE * (_BESIDE_BELIEFS if fits else 1)),
        MaxPlaced(component, placing),
    ]
    pairs = int(np.count_nonzero(problem.gains != FORBIDDEN))
    if timed and pairs <= _MOST_MIP_PAIRS:
        tactics.append(MipProof(component, Stream(stream.bits())))
        tactics[-1].work = pairs / _MIP_PAIRS_PER_SECOND
    for _ in range(1 + jobs // _JOBS_PER_SET):
        tactics += belief_searches(component, stream) if timed else []
        for search in _neighbourhood_searches(component, stream):
            if fits:
                search.share *= _BESIDE_BELIEFS
                search.least_share *= _BESIDE_BELIEFS
            tactics.append(search)
    return tactics


def belief_searches(component: Component, stream: Stream) -> list[Tactic]:
    """One on the whole component and some on subproblems, as far as they fit in memory."""
    problem = component.problem
    lengths = {min(length * component.busy_equipment, problem.tasks) for length in _BELIEF_LENGTHS}
    return [
        BeliefSearch(component, Stream(stream.bits()), length)
        for length in sorted(lengths | {problem.tasks}, reverse=True)
        if _cells(problem, length) <= _MOST_CELLS
    ]


def _cells(problem: Problem, tasks: int) -> int:
    return tasks * padded(problem.equipment)


def _neighbourhood_searches(component: Component, stream: Stream) -> list[NeighbourhoodSearch]:
    problem, busy = component.problem, component.busy_equipment
    shapes = [
        (length, min(problem.equipment, _MOST_EQUIPMENT))
        for length in _LENGTHS
        if length * busy < problem.tasks
    ]
    some = min(max(2, problem.equipment * 3 // 4), problem.equipment, _MOST_PARTIAL_EQUIPMENT)
    if some < problem.equipment or _PARTIAL_LENGTH * busy < problem.tasks:
        shapes.append((_PARTIAL_LENGTH, some))
    return [
        NeighbourhoodSearch(
            component, Stream(stream.bits()), length * busy, equipment, _WIDTH_PER_LENGTH * length
        )
        for length, equipment in shapes
    ]
