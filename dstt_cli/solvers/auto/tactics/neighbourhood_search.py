"""Large neighbourhood search."""

import math

import numpy as np

from dstt_cli.model.problem import LEFT_OUT
from dstt_cli.model.randomness import Stream
from dstt_cli.solvers.auto.component import Component
from dstt_cli.solvers.auto.subproblem import Subproblem, cut_subproblem
from dstt_cli.solvers.auto.tactics.base import PENALTY_TO_SMOOTHING, Tactic
from dstt_cli.solvers.lagrangian.bound import first_multipliers

# A subproblem's descent starts from the component's multipliers, at this many times the beam's
# smoothing. It takes a few steps, and more before a wider beam, which repays a better guide.
_START_SMOOTHING = 4
_FEWEST_STEPS, _WIDTH_PER_STEP, _MOST_EXTRA_STEPS = 100, 8, 400
# While more tasks might be placed, half of the turns charge this many times the penalty.
_PENALTY_BOOST = 4
# The share grows by this factor with each improvement, and halves after a pass without one.
_SHARE_GROWTH, _LEAST_SHARE, _MOST_SHARE = 1.5, 0.25, 2.0
_WIDEST = 100_000


class NeighbourhoodSearch(Tactic):
    """Solves one subproblem after another afresh by a guided beam, with all else held fixed.

    A subproblem is a run of `length` tasks, as far as they are on `equipment` randomly chosen
    equipment. Successive ones overlap, and pass through the component again and again.
    """

    def __init__(
        self, component: Component, stream: Stream, length: int, equipment: int, width: int
    ) -> None:
        super().__init__(component, stream)
        self.length, self.equipment, self.width = length, equipment, width
        self.first = stream.below(component.problem.tasks)
        self.fruitless_turns = 0

    def turn(self) -> None:
        subproblem, before = self.next_subproblem(), self.improvements
        self.work += 2e-4
        if len(subproblem.tasks) >= 2:
            too_narrow = self.solve(subproblem)
            self._adapt(self.improvements > before, too_narrow)

    def solve(self, subproblem: Subproblem) -> bool:
        """Try to improve a subproblem. Returns whether more effort might have found more."""
        component = self.component
        penalty, smoothing = math.inf, self.guiding_smoothing()
        multipliers, start = component.multipliers[subproblem.tasks], _START_SMOOTHING * smoothing
        steps = _FEWEST_STEPS + min(self.width // _WIDTH_PER_STEP, _MOST_EXTRA_STEPS)
        if (subproblem.position == LEFT_OUT).any():
            penalty = component.penalty
            if component.left_out > component.least_left_out and self.stream.below(2):
                penalty *= _PENALTY_BOOST
            start = max(start, penalty * PENALTY_TO_SMOOTHING)
            if not component.problem.optional:
                # The component's multipliers assume that every task runs, and may be far off.
                multipliers = first_multipliers(subproblem.problem)
        fall = start, smoothing
        multipliers = self.descend(subproblem.problem, multipliers, penalty, steps, fall)
        outcome = self.guided_beam(subproblem, multipliers, smoothing, self.width, penalty)
        return outcome.unseen > -math.inf

    def next_subproblem(self) -> Subproblem:
        """One to two thirds of its length on from the last; or around a task yet to be placed."""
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

    def _adapt(self, improved: bool, too_narrow: bool) -> None:
        """Work more while it pays. After a fruitless pass, look harder but less often."""
        self.fruitless_turns = 0 if improved else self.fruitless_turns + 1
        if improved:
            self.share = min(_SHARE_GROWTH * self.share, _MOST_SHARE)
        elif self.fruitless_turns > 2 + self.component.problem.tasks // self.length:
            self.fruitless_turns, self.share = 0, max(self.share / 2, _LEAST_SHARE)
            if too_narrow:
                self.width = min(2 * self.width, _WIDEST)
