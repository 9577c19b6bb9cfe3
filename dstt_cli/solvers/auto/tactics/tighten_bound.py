"""The tactic `TightenBound`."""

import math

from dstt_cli.solvers.auto.tactics.base import GUIDING, MOST_STEPS, PROVABLE_TASKS, Tactic
from dstt_cli.solvers.lagrangian.beam import widest
from dstt_cli.solvers.lagrangian.bound import relax


class TightenBound(Tactic):
    """Lowers the bound, improves the guiding prices, and tries for a proof with a sharp beam."""

    share = 1.5
    steps = 300
    width = 1000
    promising = True

    def turn(self) -> None:
        component, problem = self.component, self.component.problem
        penalty, guiding = component.bound_penalty, GUIDING * component.typical
        far = component.rough if penalty == math.inf else max(component.rough, penalty / 8)
        component.prices = self.descend(
            problem, component.prices, penalty, self.steps, (far, guiding)
        )
        sharp = guiding * min(0.1, 10 / self.steps)
        prices = self.descend(problem, component.prices, penalty, self.steps // 2, (guiding, sharp))
        relaxed = relax(problem, prices)
        component.limit_score(penalty, relaxed.total)
        gap = relaxed.total - component.gain
        in_reach = problem.tasks <= PROVABLE_TASKS or gap < component.typical
        if hopeful := in_reach and self.promising:
            most = self.prove(relaxed, self.width, penalty)
            component.limit_score(penalty, most)
            # A wide beam that closed little of the gap will not close it all when wider still.
            closing = (
                self.width < 10_000 or relaxed.total - most > gap / 4 or component.left_out > 0
            )
            self.promising = closing and self.width <= widest(problem)
            self.width *= 4
        settled = not (hopeful or component.left_out) and penalty == component.bound_penalty
        self.done = settled and self.steps == MOST_STEPS
        self.steps = min(3 * self.steps, MOST_STEPS)
        self.share = 1.5 if self.steps < 5000 else 0.5
