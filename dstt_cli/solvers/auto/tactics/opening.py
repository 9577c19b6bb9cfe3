"""The tactic `Opening`."""

from bisect import bisect_right, insort

import numpy as np

from dstt_cli.model.problem import FORBIDDEN, LEFT_OUT
from dstt_cli.solvers.auto.subproblem import whole_subproblem
from dstt_cli.solvers.auto.tactics.base import GUIDING, Tactic
from dstt_cli.solvers.baselines.greedy import greedy_position
from dstt_cli.solvers.lagrangian.bound import relax

# With fewer tasks, a beam is done sooner than SciPy loads.
_FEWEST_TO_ASSIGN = 13


class Opening(Tactic):
    """The first look: solves a small component outright, and gives a large one a good start."""

    def turn(self) -> None:
        component, problem = self.component, self.component.problem
        self.done = True
        if problem.next_compatible.min() == problem.tasks >= _FEWEST_TO_ASSIGN:
            self._assign()
            return
        if problem.optional and component.left_out:
            self._shed_overload()
        penalty, softness = component.bound_penalty, GUIDING * component.typical
        steps = max(30, min(200, 10**8 // problem.gains.size))
        component.prices = self.descend(
            problem, component.prices, penalty, steps, (component.rough, softness)
        )
        self.guided(
            whole_subproblem(problem, component.position), component.prices, softness, 30, penalty
        )
        width = 300 if problem.tasks <= 100 else 0
        component.limit_score(penalty, self.prove(relax(problem, component.prices), width, penalty))

    def _shed_overload(self) -> None:
        """Were all equipment alike, dropping the task that ends last at each overload would drop
        the fewest. That bounds the count, and mostly meets it."""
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
        reward = problem.ceiling + 1
        if problem.optional:
            worth = np.where(problem.gains == FORBIDDEN, 0, problem.gains + reward)
        else:
            # The tasks are known to fit, and the reward could cost exactness.
            worth = np.where(problem.gains == FORBIDDEN, -np.inf, problem.gains)
        tasks, equipment = linear_sum_assignment(worth, maximize=True)
        allowed = problem.gains[tasks, equipment] != FORBIDDEN
        position = np.full(problem.tasks, LEFT_OUT)
        position[tasks[allowed]] = equipment[allowed]
        self.component.offer(position)
        self.component.limit_score(reward, self.component.gain - reward * self.component.left_out)
