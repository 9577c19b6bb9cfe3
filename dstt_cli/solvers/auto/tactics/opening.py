"""The first turn on each component."""

from bisect import bisect_right, insort

import numpy as np

from dstt_cli.model.problem import FORBIDDEN, LEFT_OUT
from dstt_cli.solvers.auto.subproblem import whole_subproblem
from dstt_cli.solvers.auto.tactics.base import GUIDING_SMOOTHING, Tactic
from dstt_cli.solvers.baselines.greedy import greedy_position
from dstt_cli.solvers.lagrangian.bound import relax

# With fewer tasks, a beam is done sooner than SciPy loads.
_FEWEST_TO_ASSIGN = 13
# The opening trades quality for a schedule at once: its descent visits about this many pairs of
# task and equipment, within these numbers of steps, and its beam is narrow.
_PAIR_VISITS, _FEWEST_STEPS, _MOST_STEPS = 10**8, 30, 200
_WIDTH = 30
# Up to this many tasks, a beam of this width is often a proof already.
_SMALL_TASKS, _PROOF_WIDTH = 100, 300


class Opening(Tactic):
    """Solves a small component outright, and gives a large one a good start."""

    def turn(self) -> None:
        component, problem = self.component, self.component.problem
        self.done = True
        if problem.next_compatible.min() == problem.tasks >= _FEWEST_TO_ASSIGN:
            self._assign()
            return
        if problem.optional and component.left_out:
            self._shed_overload()
        penalty, smoothing = component.bound_penalty, GUIDING_SMOOTHING * component.typical_gain
        steps = max(_FEWEST_STEPS, min(_MOST_STEPS, _PAIR_VISITS // problem.gains.size))
        component.multipliers = self.descend(
            problem, component.multipliers, penalty, steps, (component.coarse_gain, smoothing)
        )
        self.guided_beam(
            whole_subproblem(problem, component.position),
            component.multipliers,
            smoothing,
            _WIDTH,
            penalty,
        )
        width = _PROOF_WIDTH if problem.tasks <= _SMALL_TASKS else 0
        component.limit_score(
            penalty, self.prove(relax(problem, component.multipliers), width, penalty)
        )

    def _shed_overload(self) -> None:
        """Wherever more tasks run than there is equipment, leave out the one that ends last.

        If every equipment could run every task, no position would leave out fewer. So this bounds
        the number left out, and the greedy position of the other tasks mostly meets the bound.
        """
        problem = self.component.problem
        usable = (problem.gains != FORBIDDEN).any(axis=1)
        running: list[tuple[int, int]] = []
        for j in np.flatnonzero(usable).tolist():
            del running[: bisect_right(running, (j, j))]
            insort(running, (int(problem.next_compatible[j]), j))
            if len(running) > problem.equipment:
                usable[running.pop()[1]] = False
        kept, position = np.flatnonzero(usable), np.full(problem.tasks, LEFT_OUT)
        position[kept] = greedy_position(problem.part(kept))
        self.component.offer(position)
        self.component.limit_placed(problem.tasks - len(kept))

    def _assign(self) -> None:
        """Where all tasks overlap, the component is a plain assignment problem."""
        from scipy.optimize import linear_sum_assignment

        problem = self.component.problem
        # Placing one more task is worth more than all gains together.
        reward = problem.ceiling + 1
        if problem.optional:
            worth = np.where(problem.gains == FORBIDDEN, 0, problem.gains + reward)
        else:
            # Hall's check has shown that all tasks fit, and adding the reward could lose digits.
            worth = np.where(problem.gains == FORBIDDEN, -np.inf, problem.gains)
        tasks, equipment = linear_sum_assignment(worth, maximize=True)
        allowed = problem.gains[tasks, equipment] != FORBIDDEN
        position = np.full(problem.tasks, LEFT_OUT)
        position[tasks[allowed]] = equipment[allowed]
        self.component.offer(position)
        self.component.limit_score(reward, self.component.gain - reward * self.component.left_out)
