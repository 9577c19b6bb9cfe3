"""The tactic `NeighbourhoodSearch`."""

import math

import numpy as np

from dstt_cli.model.problem import LEFT_OUT
from dstt_cli.model.randomness import Stream
from dstt_cli.solvers.auto.component import Component
from dstt_cli.solvers.auto.subproblem import Subproblem, cut_subproblem
from dstt_cli.solvers.auto.tactics.base import Tactic
from dstt_cli.solvers.lagrangian.bound import first_prices


class NeighbourhoodSearch(Tactic):
    """Solves one subproblem after another afresh, with its own prices and the rest held fixed."""

    def __init__(
        self, component: Component, stream: Stream, length: int, equipment: int, width: int
    ) -> None:
        super().__init__(component, stream)
        self.length, self.equipment, self.width = length, equipment, width
        self.first = stream.below(component.problem.tasks)
        self.fruitless = 0

    def turn(self) -> None:
        component = self.component
        subproblem = self._next_subproblem()
        self.work += 2e-4
        if len(subproblem.tasks) < 2:
            return
        penalty, softness, before = math.inf, self.softness(), self.progress
        prices, far = component.prices[subproblem.tasks], 4 * softness
        steps = 100 + min(self.width // 8, 400)
        if (subproblem.position == LEFT_OUT).any():
            penalty = component.penalty
            if component.left_out > component.least_left_out:
                penalty *= 1 + 3 * self.stream.below(2)
            far = max(far, penalty / 8)
            prices = prices if component.problem.optional else first_prices(subproblem.problem)
        prices = self.descend(subproblem.problem, prices, penalty, steps, (far, softness))
        outcome = self.guided(subproblem, prices, softness, self.width, penalty)
        self._adapt(self.progress > before, outcome.unseen > -math.inf)

    def _next_subproblem(self) -> Subproblem:
        component, problem = self.component, self.component.problem
        position = component.position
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

    def _adapt(self, improved: bool, overflowed: bool) -> None:
        """Work more while it pays. After a fruitless pass, look harder but less often."""
        self.fruitless = 0 if improved else self.fruitless + 1
        if improved:
            self.share = min(1.5 * self.share, 2.0)
        elif self.fruitless > 2 + self.component.problem.tasks // self.length:
            self.fruitless, self.share = 0, max(self.share / 2, 0.25)
            if overflowed:
                self.width = min(2 * self.width, 10**5)
