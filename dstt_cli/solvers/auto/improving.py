"""The tactics that improve a component's position, all by beam search.

They differ in what the beam covers, and in what guides it. `GuidedBeam` follows the bound over the
whole component, and `NeighbourhoodSearch` over one subproblem after another. `BeliefSearch` follows
belief propagation, which is the better guide on large or full stations. `MaxPlaced` ignores values.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from dstt_cli.model.problem import LEFT_OUT, Floats
from dstt_cli.model.randomness import Stream
from dstt_cli.solvers.auto.component import (
    MARGIN,
    Component,
    Subproblem,
    count_left_out,
    cut_subproblem,
    whole_subproblem,
)
from dstt_cli.solvers.auto.lagrangian.beam import widest
from dstt_cli.solvers.auto.lagrangian.beliefs import Beliefs
from dstt_cli.solvers.auto.lagrangian.bound import first_multipliers, relax
from dstt_cli.solvers.auto.tactic import (
    GUIDING_SMOOTHING,
    MOST_STEPS,
    PENALTY_TO_SMOOTHING,
    PROVABLE_TASKS,
    Tactic,
)

FULL_SHARE = 2.0
"""A beam that starts with a smaller share grows to this one while it finds improvements."""

_FIRST_WIDTH = 200
# The descent before a beam grows with the beam's width, up to _MOST_STEPS.
_BEAM_WIDTH_PER_STEP = 4
_MOST_STEPS = 500
# After a dead end the smoothing grows by a factor, up to _MOST_CAUTION times the usual.
_CAUTION_GROWTH = 1.7
_MOST_CAUTION = 40
# The factor on its share after a dead end: schedules are then rare, and the other tactics have
# little to work on.
_DEAD_END_BOOST = 2.5


class GuidedBeam(Tactic):
    """A beam over the whole component that follows the smoothed bound, twice as wide each turn.

    On a full station every state of a beam can meet a dead end. More smoothing keeps more ways
    open, at some cost in gain, so it rises after a failure and falls back after a success.
    """

    width = _FIRST_WIDTH
    caution = 1.0
    """The factor on the usual smoothing."""

    def __init__(self, component: Component, stream: Stream, share: float) -> None:
        super().__init__(component, stream)
        self.share = self.first_share = share

    def turn(self) -> None:
        component, problem = self.component, self.component.problem
        penalty = component.bound_penalty
        smoothing = self.caution * self.guiding_smoothing()
        steps = min(self.width // _BEAM_WIDTH_PER_STEP, _MOST_STEPS)
        if self.caution > 1:
            steps *= 2
        multipliers = self.descend(
            problem, component.multipliers, penalty, steps, (smoothing, smoothing)
        )
        subproblem = whole_subproblem(problem, component.position)
        before = self.improvements
        found = self.guided_beam(subproblem, multipliers, smoothing, self.width, penalty).position
        if self.improvements > before and self.width > _FIRST_WIDTH and self.share < FULL_SHARE:
            self.share = min(2 * self.share, FULL_SHARE)
        failed = found is None or count_left_out(found) > component.least_left_out
        if failed and not component.least_left_out:
            self.caution = min(_CAUTION_GROWTH * self.caution, _MOST_CAUTION)
            self.share = _DEAD_END_BOOST * self.first_share
        else:
            self.caution = max(self.caution / 2, 1)
        self.width = min(2 * self.width, max(widest(problem), _FIRST_WIDTH))


# A subproblem's descent starts from the component's multipliers, at this many times the beam's
# smoothing. It takes a few steps, and more before a wider beam, which repays a better guide.
_START_SMOOTHING = 4
_FEWEST_STEPS = 100
_EFFORT_PER_STEP = 8
_MOST_EXTRA_STEPS = 400
# While more tasks might be placed, half of the turns charge this many times the penalty.
_PENALTY_BOOST = 4
# The share grows by this factor with each improvement, and halves after a pass without one.
_SHARE_GROWTH = 1.5
_MOST_EFFORT = 100_000


class NeighbourhoodSearch(Tactic):
    """Solves one subproblem after another afresh by a guided beam, with all else held fixed.

    A subproblem is a run of `length` tasks, as far as they are on `equipment` randomly chosen
    equipment. Successive ones overlap, and pass through the component again and again.
    `effort` is the beam's width.
    """

    least_share = 0.25
    most_share = 2.0

    def __init__(
        self, component: Component, stream: Stream, length: int, equipment: int, effort: int
    ) -> None:
        super().__init__(component, stream)
        self.length = length
        self.equipment = equipment
        self.effort = effort
        self.first = stream.below(component.problem.tasks)
        """The first task of the latest subproblem."""
        self.fruitless_turns = 0

    def turn(self) -> None:
        subproblem = self.next_subproblem()
        before = self.improvements
        self.work += 2e-4
        if len(subproblem.tasks) >= 2:
            cut_short = self.solve(subproblem)
            self._adapt(self.improvements > before, cut_short)

    def solve(self, subproblem: Subproblem) -> bool:
        """Try to improve a subproblem. Returns whether more effort might have found more."""
        component = self.component
        penalty = math.inf
        smoothing = self.guiding_smoothing()
        first_smoothing = _START_SMOOTHING * smoothing
        multipliers = component.multipliers[subproblem.tasks]
        steps = _FEWEST_STEPS + min(self.effort // _EFFORT_PER_STEP, _MOST_EXTRA_STEPS)
        if (subproblem.position == LEFT_OUT).any():
            penalty = component.penalty
            if component.left_out > component.least_left_out and self.stream.below(2):
                penalty *= _PENALTY_BOOST
            first_smoothing = max(first_smoothing, penalty * PENALTY_TO_SMOOTHING)
            if not component.problem.optional:
                # The component's multipliers assume that every task runs, and may be far off.
                multipliers = first_multipliers(subproblem.problem)
        multipliers = self.descend(
            subproblem.problem, multipliers, penalty, steps, (first_smoothing, smoothing)
        )
        outcome = self.guided_beam(subproblem, multipliers, smoothing, self.effort, penalty)
        return outcome.unseen > -math.inf

    def next_subproblem(self) -> Subproblem:
        """The next subproblem in time, or one around a task that must still be placed."""
        problem, position = self.component.problem, self.component.position
        self.first += self.length // 3 + self.stream.below(self.length // 3 + 1)
        if self.first + self.length // 2 > problem.tasks:
            self.first = -self.stream.below(self.length // 2 + 1)
        first = self.first
        missing = np.flatnonzero(position == LEFT_OUT)
        if len(missing) and not problem.optional:
            centre = int(missing[self.stream.below(len(missing))])
            first = centre - self.length // 4 - self.stream.below(self.length // 2 + 1)
        equipment = np.array(self.stream.sample(problem.equipment, self.equipment))
        last = min(first + self.length, problem.tasks)
        return cut_subproblem(problem, position, max(first, 0), last, equipment)

    def _adapt(self, improved: bool, cut_short: bool) -> None:
        """Work more while it pays. After a fruitless pass, look harder but less often."""
        self.fruitless_turns = 0 if improved else self.fruitless_turns + 1
        if improved:
            self.share = min(_SHARE_GROWTH * self.share, self.most_share)
        elif self.fruitless_turns > 2 + self.component.problem.tasks // self.length:
            self.fruitless_turns = 0
            self.share = max(self.share / 2, self.least_share)
            if cut_short:
                self.effort = min(2 * self.effort, _MOST_EFFORT)


# The next two settings are pairs: the value for a station with few busy equipment, and that for one
# with many. Between these two numbers of equipment they are interpolated.
_FEW_EQUIPMENT = 18
_MANY_EQUIPMENT = 42
# The temperature, as a multiple of `Component.gap_per_task`. A lower one follows the gains more
# closely, and is more likely to end with clashes.
_GAP_TO_TEMPERATURE = 4.4, 3.2
# The reinforcement before the first beam. A beam can weigh the choices of few equipment by itself,
# and reinforcement would only take choices away.
_FIRST_REINFORCEMENT = 0.0, 0.36
# The temperature's limits, as shares of the component's `typical_gain` and `coarse_gain`.
_COLDEST = 0.003
_HOTTEST = 0.2
# With no gains, the temperature only sets how a beam weighs beliefs against leaving a task out.
_BLIND_TEMPERATURE = 2
# The damping rises with the temperature: on a hard station, the messages swing more.
_DAMPING = 0.6, 0.8
# The range of the cavity exponent, of which 1 is plain belief propagation and 0 the smoothed linear
# programme. Below this range beliefs stay vague; above it they settle too soon.
_CAVITY = 0.35, 0.6
# If the first beam is not enough, reinforcement rises through these values, with a beam at each.
_LATER_REINFORCEMENTS = 0.5, 0.8, 1.2
# The steps of propagation before a beam, and the beam's width for each. Both take about as long.
_FIRST_STEPS = 450
_WIDTH_PER_EFFORT = 4
# The first messages come from a descent that ends at a smoothing of _SMOOTHING times the
# temperature, at which the two soften a choice equally.
_DESCENT_STEPS = 300
_SMOOTHING = 3
# Above this share of the highest temperature a station is hard. Its multipliers have drifted too
# far to start from in single precision, and its beams are so much a matter of luck that more pay.
_HARD = 0.5
# Fresh schedules seldom improve on the best, but only they can change it from end to end.
_LEAST_WHOLE_SHARE = 2.0


@dataclass(frozen=True)
class _BeliefSettings:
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
    least_share = 0.5
    most_share = 3.0

    def __init__(self, component: Component, stream: Stream, length: int) -> None:
        super().__init__(component, stream, length, component.problem.equipment, _FIRST_STEPS)
        self.whole = length >= component.problem.tasks
        self.blind = False
        """Whether the latest turn ignored the gains."""
        crowding = (component.busy_equipment - _FEW_EQUIPMENT) / (_MANY_EQUIPMENT - _FEW_EQUIPMENT)
        self.crowding = min(max(crowding, 0), 1)
        """From 0 with few busy equipment to 1 with many."""
        if self.whole:
            self.least_share = _LEAST_WHOLE_SHARE

    def next_subproblem(self) -> Subproblem:
        if self.whole:
            return whole_subproblem(self.component.problem, self.component.position)
        return super().next_subproblem()

    def solve(self, subproblem: Subproblem) -> bool:
        component = self.component
        # While all tasks might yet fit, every other turn ignores gains to find out how.
        all_might_fit = component.left_out > 0 and component.least_left_out == 0
        self.blind = all_might_fit and not self.blind
        if self.blind:
            subproblem = replace(subproblem, problem=subproblem.problem.value_blind())
        heat = 1.0 if all_might_fit else self._heat()
        settings = self._settings(subproblem, heat)

        last_smoothing = _SMOOTHING * settings.temperature
        if heat <= _HARD:
            start = component.multipliers[subproblem.tasks]
            first_smoothing = max(GUIDING_SMOOTHING * component.typical_gain, last_smoothing)
        else:
            start = first_multipliers(subproblem.problem)
            first_smoothing = component.coarse_gain
        subproblem, start = self.either_way(subproblem, start)
        smoothing = first_smoothing, last_smoothing
        multipliers = self.descend(
            subproblem.problem, start, settings.penalty, _DESCENT_STEPS, smoothing
        )
        if not component.search.stopped:
            self._settle(subproblem, multipliers, settings)
        return True

    def _settings(self, subproblem: Subproblem, heat: float) -> _BeliefSettings:
        component = self.component
        damping = _between(_DAMPING, min(heat / _HARD, 1))
        if self.blind:
            return _BeliefSettings(
                penalty=math.inf,
                temperature=_BLIND_TEMPERATURE * component.coarse_gain,
                damping=damping,
                steps=self.effort // 2,
                width=self.effort,
                persist=False,
            )
        # On a hard station, fixed ends settle beliefs soon. Without them it takes longer.
        duration = 1 + heat / 2 if self.whole else 1 - heat / 2
        return _BeliefSettings(
            penalty=component.bound_penalty if count_left_out(subproblem.position) else math.inf,
            temperature=heat * _HOTTEST * component.coarse_gain * math.sqrt(self.around(1)),
            damping=damping,
            steps=round(self.effort * duration),
            width=_WIDTH_PER_EFFORT * self.effort,
            persist=heat > _HARD,
        )

    def _heat(self) -> float:
        """The temperature as a share of the highest."""
        component = self.component
        temperature = _between(_GAP_TO_TEMPERATURE, self.crowding) * component.gap_per_task
        temperature = max(temperature, _COLDEST * component.typical_gain)
        return min(temperature / (_HOTTEST * component.coarse_gain), 1)

    def _settle(
        self, subproblem: Subproblem, multipliers: Floats, settings: _BeliefSettings
    ) -> None:
        """Propagate beliefs under rising reinforcement, and run beams that they guide."""
        component = self.component
        problem = subproblem.problem
        stop = component.search.stop
        seed = self.stream.bits()
        cavity = _between(_CAVITY, self.stream.below(1001) / 1000)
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
            goes_on = settings.persist and merit > best
            best = max(best, merit)
            placed, _ = best
            if placed >= enough and not goes_on:
                return


def _between(ends: tuple[float, float], share: float) -> float:
    return ends[0] + share * (ends[1] - ends[0])


# With no gains, the penalty sets the scale. A penalty of 1 makes the bound a count of tasks. Where
# every task must run, a higher one lets the multipliers single out tasks that are hard to place.
_COUNTING_PENALTY = 1.0
_MANDATORY_PENALTY = 8.0
# The smoothing at the start, for the guided beam, and at most for the bound.
_COARSE = 0.5
_GUIDING = 0.1
_FINE = 0.01


class MaxPlaced(Tactic):
    """Ignores values: places more tasks, or proves that no more can be placed."""

    steps = 200
    width = 100

    def turn(self) -> None:
        component = self.component
        self.done = component.left_out <= component.least_left_out
        if self.done:
            return
        blind = component.problem.value_blind()
        penalty = _COUNTING_PENALTY if blind.optional else _MANDATORY_PENALTY
        multipliers = self.descend(
            blind, first_multipliers(blind), penalty, self.steps, (_COARSE, _GUIDING)
        )
        self.guided_beam(
            whole_subproblem(blind, component.position), multipliers, _GUIDING, self.width, penalty
        )
        multipliers = self.descend(
            blind, multipliers, penalty, self.steps, (_GUIDING, min(_FINE, 1 / self.steps))
        )
        width = self.width if blind.tasks <= PROVABLE_TASKS else 0
        most = self.prove(relax(blind, multipliers), width, penalty if blind.optional else math.inf)
        # With no gains, a score is minus the penalty for each task left out.
        component.must_leave_out(math.ceil(min(-most / penalty, blind.tasks) - MARGIN))
        self.steps = min(2 * self.steps, MOST_STEPS)
        self.width = min(3 * self.width, widest(blind))
