"""Schedules by belief propagation, for the large or full stations on which a beam goes astray."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

from dstt_cli.model.problem import Floats
from dstt_cli.model.randomness import Stream
from dstt_cli.solvers.auto.component import Component, count_left_out
from dstt_cli.solvers.auto.subproblem import Subproblem, whole_subproblem
from dstt_cli.solvers.auto.tactics.base import GUIDING_SMOOTHING
from dstt_cli.solvers.auto.tactics.neighbourhood_search import NeighbourhoodSearch
from dstt_cli.solvers.lagrangian.beliefs import Beliefs
from dstt_cli.solvers.lagrangian.bound import first_multipliers

# Two settings pass from their first value to their second between these numbers of busy equipment.
_FEW_EQUIPMENT, _MANY_EQUIPMENT = 18, 42
# The temperature, in gaps for each task. A lower one follows the gains more closely, and is more
# likely to end with clashes.
_GAP_TO_TEMPERATURE = 4.4, 3.2
# The reinforcement before the first beam. A beam can weigh the choices of few equipment by itself,
# and reinforcement would only take choices away.
_FIRST_REINFORCEMENT = 0.0, 0.36
# The lowest temperature, in typical gains, and the highest, in coarse gains.
_COLDEST, _HOTTEST = 0.003, 0.2
# With no gains, the temperature only sets how a beam weighs beliefs against leaving a task out.
_BLIND_TEMPERATURE = 2
# The damping rises with the temperature: on a hard station, the messages swing more.
_DAMPING = 0.6, 0.8
# The cavity is drawn from this range. Below it beliefs stay vague; above it they settle too soon.
_CAVITY = 0.35, 0.6
# If the first beam is not enough, reinforcement rises through these values, with a beam at each.
_LATER_REINFORCEMENTS = 0.5, 0.8, 1.2
# The steps before a beam, and its width. The two take about equally long.
_FIRST_STEPS, _WIDTH_PER_STEP = 450, 4
# The first messages come from a descent of this many steps, to a smoothing of this many
# temperatures, at which the two soften a choice equally.
_DESCENT_STEPS, _SMOOTHING = 300, 3
# Above this share of the highest temperature a station is hard. Its multipliers have drifted too
# far to start from in single precision, and its beams are so much a matter of luck that more pay.
_HARD = 0.5
# Fresh schedules seldom improve on the best, but only they can change it from end to end.
_LEAST_WHOLE_SHARE = 2.0


@dataclass(frozen=True)
class _Settings:
    penalty: float
    temperature: float
    damping: float
    steps: int
    """Before each beam."""
    width: int
    persist: bool
    """Whether to go on after a beam has placed enough tasks, for as long as beams improve."""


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
        crowding = (component.busy_equipment - _FEW_EQUIPMENT) / (_MANY_EQUIPMENT - _FEW_EQUIPMENT)
        self.crowding = min(max(crowding, 0), 1)
        if self.whole:
            self.least_share = _LEAST_WHOLE_SHARE

    def next_subproblem(self) -> Subproblem:
        if self.whole:
            return whole_subproblem(self.component.problem, self.component.position)
        return super().next_subproblem()

    def solve(self, subproblem: Subproblem) -> bool:
        component, effort = self.component, self.effort
        # While all tasks might yet fit, every other turn ignores gains to find out how.
        all_might_fit = component.left_out > 0 == component.least_left_out
        self.blind = all_might_fit and not self.blind
        heat = 1.0 if all_might_fit else self._heat()
        damping = _between(_DAMPING, min(heat / _HARD, 1))
        if self.blind:
            subproblem = replace(subproblem, problem=subproblem.problem.value_blind())
            temperature = _BLIND_TEMPERATURE * component.coarse_gain
            settings = _Settings(math.inf, temperature, damping, effort // 2, effort, False)
        else:
            penalty = component.bound_penalty if count_left_out(subproblem.position) else math.inf
            temperature = heat * _HOTTEST * component.coarse_gain * math.sqrt(self.around(1))
            # On a hard station, fixed ends settle beliefs soon. Without them it takes longer.
            steps = round(effort * (1 + heat / 2 if self.whole else 1 - heat / 2))
            settings = _Settings(
                penalty, temperature, damping, steps, _WIDTH_PER_STEP * effort, heat > _HARD
            )

        if heat <= _HARD:
            start = component.multipliers[subproblem.tasks]
            smoothing = max(GUIDING_SMOOTHING * component.typical_gain, _SMOOTHING * temperature)
        else:
            start, smoothing = first_multipliers(subproblem.problem), component.coarse_gain
        subproblem, start = self.either_way(subproblem, start)
        fall = smoothing, _SMOOTHING * temperature
        multipliers = self.descend(
            subproblem.problem, start, settings.penalty, _DESCENT_STEPS, fall
        )
        if not component.search.stopped:
            self._settle(subproblem, multipliers, settings)
        return True

    def _heat(self) -> float:
        """The temperature as a share of the highest."""
        component = self.component
        temperature = _between(_GAP_TO_TEMPERATURE, self.crowding) * component.gap_per_task
        temperature = max(temperature, _COLDEST * component.typical_gain)
        return min(temperature / (_HOTTEST * component.coarse_gain), 1)

    def _settle(self, subproblem: Subproblem, multipliers: Floats, settings: _Settings) -> None:
        """Propagate beliefs under rising reinforcement, and run beams that they guide."""
        component, problem, stop = self.component, subproblem.problem, self.component.search.stop
        seed, cavity = self.stream.bits(), _between(_CAVITY, self.stream.below(1001) / 1000)
        beliefs = Beliefs(problem, multipliers, settings.penalty, settings.temperature, seed)
        enough = problem.tasks - min(count_left_out(subproblem.position), component.least_left_out)
        best = 0, 0
        first = _between(_FIRST_REINFORCEMENT, self.crowding)
        for reinforcement in pairwise((0, first, *_LATER_REINFORCEMENTS)):
            beliefs.propagate(settings.steps, cavity, settings.damping, reinforcement, stop)
            self.work += 2e-4 + settings.steps * problem.tasks * (problem.equipment + 30) * 1.5e-9
            if stop[0]:
                return
            guide = beliefs.guide()
            penalty = self.dead_end_penalty(subproblem, guide.multipliers, settings.penalty)
            found = self.improve(subproblem, guide, settings.width, penalty, -math.inf).position
            merit = (0, 0) if found is None else problem.merit(found)
            if max(best, merit)[0] >= enough and (merit <= best or not settings.persist):
                return
            best = max(best, merit)


def _between(ends: tuple[float, float], share: float) -> float:
    return ends[0] + share * (ends[1] - ends[0])
