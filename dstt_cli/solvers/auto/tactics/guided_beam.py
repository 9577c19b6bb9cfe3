"""The tactic `GuidedBeam`."""

from dstt_cli.solvers.auto.component import count_left_out
from dstt_cli.solvers.auto.subproblem import whole_subproblem
from dstt_cli.solvers.auto.tactics.base import Tactic
from dstt_cli.solvers.lagrangian.beam import widest


class GuidedBeam(Tactic):
    """A guided beam over the whole component, wider each time.

    On a tight component a beam can die out. More softness then keeps more ways open, at some cost
    in gain, so the softness rises after a failure and falls back after a success.
    """

    share = 2.0
    width = 200
    caution = 1.0

    def turn(self) -> None:
        component, problem = self.component, self.component.problem
        penalty, softness = component.bound_penalty, self.caution * self.softness()
        steps = min(self.width // 4, 500) * (1 if self.caution == 1 else 2)
        prices = self.descend(problem, component.prices, penalty, steps, (softness, softness))
        subproblem = whole_subproblem(problem, component.position)
        found = self.guided(subproblem, prices, softness, self.width, penalty).position
        failed = found is None or count_left_out(found) > component.least_left_out
        if failed and not component.least_left_out:
            self.caution, self.share = min(1.7 * self.caution, 40), 5.0
        else:
            self.caution = max(self.caution / 2, 1)
        self.width = min(2 * self.width, max(widest(problem), 200))
