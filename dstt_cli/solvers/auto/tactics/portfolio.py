"""The ways in which `auto` works on a component."""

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

_HIGHS_PAIRS = 12_000


def tactics_for(component: Component, stream: Stream, jobs: int, timed: bool) -> list[Tactic]:
    """The tactics that follow the opening. `timed` admits those whose result the clock decides."""
    problem = component.problem

    def own_stream() -> Stream:
        return Stream(stream.bits())

    tactics: list[Tactic] = [
        kind(component, own_stream()) for kind in (TightenBound, GuidedBeam, MaxPlaced)
    ]
    if timed and (pairs := int(np.count_nonzero(problem.gains != FORBIDDEN))) <= _HIGHS_PAIRS:
        tactics.append(MipProof(component, own_stream()))
        # The larger the model, the longer the other tactics go first.
        tactics[-1].work = pairs / 2000
    at_once = max(4, min(int(problem.running.mean()), problem.equipment))
    some = min(max(2, problem.equipment * 3 // 4), problem.equipment, 40)
    shapes = [(length, min(problem.equipment, 64)) for length in (5, 10, 20, 40)]
    for _ in range(1 + jobs // 8):
        for length, equipment in [*shapes, (12, some)]:
            if length * at_once < problem.tasks or (length == 12 and some < problem.equipment):
                size = length * at_once
                tactics.append(
                    NeighbourhoodSearch(component, own_stream(), size, equipment, 40 * length)
                )
    return tactics
