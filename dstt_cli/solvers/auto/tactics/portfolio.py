"""Which tactics work on a component after its opening."""

import numpy as np

from dstt_cli.model.problem import FORBIDDEN
from dstt_cli.model.randomness import Stream
from dstt_cli.solvers.auto.component import Component
from dstt_cli.solvers.auto.tactics.base import Tactic
from dstt_cli.solvers.auto.tactics.guided_beam import GuidedBeam
from dstt_cli.solvers.auto.tactics.max_placed import MaxPlaced
from dstt_cli.solvers.auto.tactics.mip_proof import MipProof
from dstt_cli.solvers.auto.tactics.neighbourhood_search import NeighbourhoodSearch
from dstt_cli.solvers.auto.tactics.tighten_bound import TightenBound

# HiGHS proves nothing in good time on a model with more usable pairs of task and equipment. On a
# smaller one, the other tactics go first for a second for every so many pairs.
_MOST_MIP_PAIRS, _MIP_PAIRS_PER_SECOND = 12_000, 2_000
# A subproblem's length is given in tasks for each busy equipment. Short ones are solved quickly,
# and long ones reach improvements that need changes far apart.
_LENGTHS, _WIDTH_PER_LENGTH = (5, 10, 20, 40), 40
# A beam loses its way among more equipment than this.
_MOST_EQUIPMENT = 64
# One more kind of subproblem has this length, on three quarters of the equipment up to this many.
_PARTIAL_LENGTH, _MOST_PARTIAL_EQUIPMENT = 12, 40
# A tactic runs on one thread at a time, so every so many threads get another set of searches.
_JOBS_PER_SET = 8


def tactics_for(component: Component, stream: Stream, jobs: int, timed: bool) -> list[Tactic]:
    """The tactics that follow the opening. `timed` admits those whose result the clock decides."""
    tactics: list[Tactic] = [
        kind(component, Stream(stream.bits())) for kind in (TightenBound, GuidedBeam, MaxPlaced)
    ]
    pairs = int(np.count_nonzero(component.problem.gains != FORBIDDEN))
    if timed and pairs <= _MOST_MIP_PAIRS:
        tactics.append(MipProof(component, Stream(stream.bits())))
        tactics[-1].work = pairs / _MIP_PAIRS_PER_SECOND
    for _ in range(1 + jobs // _JOBS_PER_SET):
        tactics += _neighbourhood_searches(component, stream)
    return tactics


def _neighbourhood_searches(component: Component, stream: Stream) -> list[Tactic]:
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
