"""Placing as many tasks as can be placed."""

import math

from dstt_cli.solvers.auto.component import MARGIN
from dstt_cli.solvers.auto.subproblem import whole_subproblem
from dstt_cli.solvers.auto.tactics.base import MOST_STEPS, PROVABLE_TASKS, Tactic
from dstt_cli.solvers.lagrangian.beam import widest
from dstt_cli.solvers.lagrangian.bound import first_multipliers, relax

# With no gains, the penalty sets the scale. A penalty of 1 makes the bound a count of tasks. Where
# every task must run, a higher one lets the multipliers single out tasks that are hard to place.
_COUNTING_PENALTY, _MANDATORY_PENALTY = 1.0, 8.0
# The smoothing at the start, for the guided beam, and at most for the bound.
_COARSE, _GUIDING, _FINE = 0.5, 0.1, 0.01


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
        component.limit_placed(math.ceil(min(-most / penalty, blind.tasks) - MARGIN))
        self.steps = min(2 * self.steps, MOST_STEPS)
        self.width = min(3 * self.width, widest(blind))
