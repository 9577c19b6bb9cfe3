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
_SHARE_GROWTH = 1.5
_MOST_EFFORT = 100_000


class NeighbourhoodSearch(Tactic):
    """Solves one subproblem after another afresh by a guided beam, with all else held fixed.

    A subproblem is a run of `length` tasks, as far as they are on `equipment` randomly chosen
    equipment. Successive ones overlap, and pass through the component again and again.
    `effort` is the beam's width.
    """

    least_share, most_share = 0.25, 2.0

    def __init__(
        self, component: Component, stream: Stream, length: int, equipment: int, effort: int
    ) -> None:
        super().__init__(component, stream)
        self.length, self.equipment, self.effort = length, equipment, effort
        self.first = stream.below(component.problem.tasks)
        self.fruitless_turns = 0

    def turn(self) -> None:
        subproblem, before = self.next_subproblem(), self.improvements
        self.work += 2e-4
        if len(subproblem.tasks) >= 2:
            cut_short = self.solve(subproblem)
            self._adapt(self.improvements > before, cut_short)

    def solve(self, subproblem: Subproblem) -> bool:
        """Try to improve a subproblem. Returns whether more effort might have found more."""
        component = self.component
        penalty, smoothing = math.inf, self.guiding_smoothing()
        multipliers, start = component.multipliers[subproblem.tasks], _START_SMOOTHING * smoothing
        steps = _FEWEST_STEPS + min(self.effort // _WIDTH_PER_STEP, _MOST_EXTRA_STEPS)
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
        outcome = self.guided_beam(subproblem, multipliers, smoothing, self.effort, penalty)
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

    def _adapt(self, improved: bool, cut_short: bool) -> None:
        """Work more while it pays. After a fruitless pass, look harder but less often."""
        self.fruitless_turns = 0 if improved else self.fruitless_turns + 1
        if improved:
            self.share = min(_SHARE_GROWTH * self.share, self.most_share)
        elif self.fruitless_turns > 2 + self.component.problem.tasks // self.length:
            self.fruitless_turns, self.share = 0, max(self.share / 2, self.least_share)
            if cut_short:
                self.effort = min(2 * self.effort, _MOST_EFFORT)
