"""Cutting a smaller problem out of a position, to be solved afresh and put back."""

from dataclasses import dataclass

import numpy as np

from dstt_cli.model.problem import FORBIDDEN, LEFT_OUT, Ints, Problem

# The code of an equipment that the subproblem does not hold.
_ELSEWHERE = -2


@dataclass(frozen=True)
class Subproblem:
    """Some tasks on some equipment, with all other tasks held where they are."""

    problem: Problem
    tasks: Ints
    equipment: Ints
    position: Ints
    """Where the subproblem's tasks are now, in the subproblem's own equipment codes."""
    whole: Ints
    """The position that the subproblem was cut from."""

    def backwards(self) -> "Subproblem":
        """The same subproblem with time reversed."""
        problem, order = self.problem.backwards()
        return Subproblem(
            problem, self.tasks[order], self.equipment, self.position[order], self.whole
        )

    def put_back(self, position: Ints) -> Ints:
        """A copy of the whole position, with this position of the subproblem in it."""
        changed = self.whole.copy()
        changed[self.tasks] = np.where(position == LEFT_OUT, LEFT_OUT, self.equipment[position])
        return changed


def cut_subproblem(
    problem: Problem, position: Ints, first: int, last: int, equipment: Ints
) -> Subproblem:
    """The tasks that lie wholly in [first, last) and are on this equipment or left out."""
    codes = np.full(problem.equipment + 1, _ELSEWHERE)
    codes[equipment], codes[LEFT_OUT] = np.arange(len(equipment)), LEFT_OUT
    on, next_compatible = codes[position[:last]], problem.next_compatible[:last]
    inside = next_compatible[first:] <= last
    tasks = first + np.flatnonzero(inside & (on[first:] != _ELSEWHERE))

    # Tasks that reach over either end stay where they are, and block their equipment meanwhile.
    free_from, free_until = np.zeros(len(equipment), np.int64), np.full(len(equipment), last)
    entering = np.flatnonzero((next_compatible[:first] > first) & (on[:first] >= 0))
    free_from[on[entering]] = next_compatible[entering]
    leaving = first + np.flatnonzero(~inside & (on[first:] >= 0))
    free_until[on[leaving]] = leaving

    part = problem.part(tasks)
    blocked = (tasks[:, None] < free_from) | (next_compatible[tasks, None] > free_until)
    gains = np.ascontiguousarray(np.where(blocked, FORBIDDEN, part.gains[:, equipment]))
    smaller = Problem(gains, part.next_compatible, problem.optional)
    return Subproblem(smaller, tasks, equipment, on[tasks], position)


def whole_subproblem(problem: Problem, position: Ints) -> Subproblem:
    """The subproblem that holds everything."""
    everything = np.arange(problem.tasks), np.arange(problem.equipment)
    return Subproblem(problem, *everything, position, position)
