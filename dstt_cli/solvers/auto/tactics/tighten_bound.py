"""Bringing the Lagrangian bound down to that of the linear programme."""

import math

from dstt_cli.model.problem import Floats
from dstt_cli.solvers.auto.tactics.base import (
    GUIDING_SMOOTHING,
    MOST_STEPS,
    PENALTY_TO_SMOOTHING,
    PROVABLE_TASKS,
    Tactic,
)
from dstt_cli.solvers.lagrangian.beam import widest
from dstt_cli.solvers.lagrangian.bound import Relaxation, relax

# The last smoothing is this share of the guiding one, or this number over the steps if that is
# less. Less smoothing gives a tighter bound, but only to a descent long enough to converge.
_FINE_SHARE, _FINE_STEPS = 0.1, 10
# A beam this wide that closes less than this share of the gap will not close it when wider still.
_TELLING_WIDTH, _PROMISING_SHARE = 10_000, 1 / 4
# The longest descents add little, so they get less of the work.
_LATE_SHARE = 0.5


class TightenBound(Tactic):
    """Longer and longer descents, which also improve the multipliers that guide other tactics.

    Where the component or the gap is small, each is followed by a beam that tries for a proof.
    """

    share = 1.5
    steps = 300
    width = 1000
    most_steps = MOST_STEPS
    promising = True

    def turn(self) -> None:
        component = self.component
        penalty = component.bound_penalty
        relaxed = relax(component.problem, self._converge(penalty))
        component.limit_score(penalty, relaxed.total)
        component.linear_bound = penalty, relaxed.total
        tried = self._try_proof(relaxed, penalty)
        self.build_on(relaxed, penalty)
        settled = not (tried or component.left_out) and penalty == component.bound_penalty
        self.done = settled and self.steps == self.most_steps
        self.steps = min(3 * self.steps, self.most_steps)
        if self.steps == MOST_STEPS:
            self.share = _LATE_SHARE

    def build_on(self, relaxed: Relaxation, penalty: float) -> None:
        """For subclasses that make more of each turn's bound."""

    def _converge(self, penalty: float) -> Floats:
        """Descend to the guiding smoothing, and on to multipliers for an unsmoothed bound."""
        component, problem = self.component, self.component.problem
        coarse, guiding = component.coarse_gain, GUIDING_SMOOTHING * component.typical_gain
        if penalty < math.inf:
            coarse = max(coarse, penalty * PENALTY_TO_SMOOTHING)
        component.multipliers = self.descend(
            problem, component.multipliers, penalty, self.steps, (coarse, guiding)
        )
        fall = guiding, guiding * min(_FINE_SHARE, _FINE_STEPS / self.steps)
        return self.descend(problem, component.multipliers, penalty, self.steps // 2, fall)

    def _try_proof(self, relaxed: Relaxation, penalty: float) -> bool:
        """If a proof is in reach, run a beam four times as wide as the last, and say so."""
        component, problem = self.component, self.component.problem
        gap = relaxed.total - component.gain
        in_reach = problem.tasks <= PROVABLE_TASKS or gap < component.typical_gain
        if not (in_reach and self.promising):
            return False
        bound = self.prove(relaxed, self.width, penalty)
        component.limit_score(penalty, bound)
        closing = self.width < _TELLING_WIDTH or relaxed.total - bound > gap * _PROMISING_SHARE
        self.promising = (closing or component.left_out > 0) and self.width <= widest(problem)
        self.width *= 4
        return True
