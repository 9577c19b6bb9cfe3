"""The tactic `MaxPlaced`."""

import math

from dstt_cli.solvers.auto.component import MARGIN
from dstt_cli.solvers.auto.subproblem import whole_subproblem
from dstt_cli.solvers.auto.tactics.base import MOST_STEPS, PROVABLE_TASKS, Tactic
from dstt_cli.solvers.lagrangian.beam import widest
from dstt_cli.solvers.lagrangian.bound import first_prices, relax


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
        penalty = 1.0 if blind.optional else 8.0
        prices = self.descend(blind, first_prices(blind), penalty, self.steps, (0.5, 0.1))
        self.guided(whole_subproblem(blind, component.position), prices, 0.1, self.width, penalty)
        prices = self.descend(blind, prices, penalty, self.steps, (0.1, min(0.01, 1 / self.steps)))
        width = self.width if blind.tasks <= PROVABLE_TASKS else 0
        most = self.prove(relax(blind, prices), width, penalty if blind.optional else math.inf)
        component.limit_placed(math.ceil(min(-most / penalty, blind.tasks) - MARGIN))
        self.steps = min(2 * self.steps, MOST_STEPS)
        self.width = min(3 * self.width, widest(blind))
