"""Schedules by belief propagation, for the large or full stations on which a beam goes astray."""

import math
from dataclasses import replace
from itertools import pairwise

from dstt_cli.model.randomness import Stream
from dstt_cli.solvers.auto.component import Component, count_left_out
from dstt_cli.solvers.auto.subproblem import Subproblem, whole_subproblem
from dstt_cli.solvers.auto.tactics.neighbourhood_search import NeighbourhoodSearch
from dstt_cli.solvers.lagrangian.beliefs import Beliefs
from dstt_cli.solvers.lagrangian.bound import first_multipliers

# On stations of many shapes, the best temperature was about this many times the gap for each task.
# A lower one follows the gains more closely, and is more likely to end with clashes.
_GAP_TO_TEMPERATURE = 4.5
# The temperature's range, in typical gains. The highest is used until all tasks are placed.
_COLDEST, _HOTTEST = 0.003, 0.2
# With no gains, the temperature only sets how a beam weighs beliefs against leaving a task out.
_BLIND_TEMPERATURE = 2
# These rise from their first value to their second with the temperature. On a hard station the
# messages swing unless they are damped, which slows them, and a beam must be wide to get through.
_DAMPING, _WIDTH_PER_STEP = (0.4, 0.8), (1.5, 4.0)
# The cavity is drawn from this range. Below it beliefs stay vague; above it they settle too soon.
_CAVITY = 0.33, 0.63
# The reinforcement rises through these values, with a beam at each but the first.
_REINFORCEMENTS = 0.0, 0.15, 0.35, 0.55, 0.8, 1.2
_FIRST_STEPS = 200
# The first messages come from a descent of this many steps, to a smoothing of this many
# temperatures, at which the two soften a choice equally.
_DESCENT_STEPS, _SMOOTHING = 300, 3


class BeliefSearch(NeighbourhoodSearch):
    """Neighbourhood search on all equipment, whose beams are guided by beliefs.

    Its `effort` is the number of steps between two beams. If `length` covers the component, each
    turn builds a schedule from nothing.
    """

    share = 2.0
    least_share, most_share = 0.5, 3.0

    def __init__(self, component: Component, stream: Stream, length: int) -> None:
        super().__init__(component, stream, length, component.problem.equipment, _FIRST_STEPS)
        self.whole = length >= component.problem.tasks
        self.blind = False

    def next_subproblem(self) -> Subproblem:
        if self.whole:
            return whole_subproblem(self.component.problem, self.component.position)
        return super().next_subproblem()

    def solve(self, subproblem: Subproblem) -> bool:
        component = self.component
        # While all tasks might yet fit, every other turn ignores gains to find out how.
        self.blind = bool(component.left_out and not component.least_left_out and not self.blind)
        if self.blind:
            blind = replace(subproblem, problem=subproblem.problem.value_blind())
            temperature = _BLIND_TEMPERATURE * component.coarse_gain
            self._settle(blind, math.inf, temperature, _DAMPING[1], self.effort, self.effort)
            return True
        heat = self._heat()
        temperature = heat * _HOTTEST * component.typical_gain * math.sqrt(self.around(1))
        damping = _between(_DAMPING, heat)
        # With no fixed ends to lean on, damped messages need that much longer to settle.
        steps = round(self.effort * ((1 - _DAMPING[0]) / (1 - damping) if self.whole else 1))
        width = round(steps * _between(_WIDTH_PER_STEP, heat))
        penalty = component.bound_penalty if count_left_out(subproblem.position) else math.inf
        self._settle(subproblem, penalty, temperature, damping, steps, width)
        return True

    def _settle(
        self,
        subproblem: Subproblem,
        penalty: float,
        temperature: float,
        damping: float,
        steps: int,
        width: int,
    ) -> None:
        """Propagate beliefs under rising reinforcement, with a beam after every `steps` steps."""
        subproblem, start = self.either_way(subproblem, first_multipliers(subproblem.problem))
        component, problem, stop = self.component, subproblem.problem, self.component.search.stop
        fall = component.coarse_gain, _SMOOTHING * temperature
        multipliers = self.descend(problem, start, penalty, _DESCENT_STEPS, fall)
        if stop[0]:
            return
        beliefs = Beliefs(problem, multipliers, penalty, temperature, self.stream.bits())
        cavity = _between(_CAVITY, self.stream.below(1001) / 1000)
        enough = problem.tasks - min(count_left_out(subproblem.position), component.least_left_out)
        best = 0, 0
        for reinforcement in pairwise(_REINFORCEMENTS):
            beliefs.propagate(steps, cavity, damping, reinforcement, stop)
            self.work += 2e-4 + steps * problem.tasks * (problem.equipment + 30) * 1.5e-9
            if stop[0]:
                return
            guide = beliefs.guide()
            charge = self.dead_end_penalty(subproblem, guide.multipliers, penalty)
            found = self.improve(subproblem, guide, width, charge, -math.inf).position
            merit = (0, 0) if found is None else problem.merit(found)
            # Once a beam finds nothing better, more reinforcement can only place more tasks.
            if max(best, merit)[0] >= enough and (self.blind or merit <= best):
                return
            best = max(best, merit)

    def _heat(self) -> float:
        """The temperature as a share of the highest."""
        component = self.component
        if component.left_out and not component.least_left_out:
            return 1.0
        gap = (component.bound - component.gain) / component.problem.tasks
        return min(max(_GAP_TO_TEMPERATURE * gap / component.typical_gain, _COLDEST) / _HOTTEST, 1)


def _between(ends: tuple[float, float], share: float) -> float:
    return ends[0] + share * (ends[1] - ends[0])
