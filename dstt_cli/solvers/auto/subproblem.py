"""Cutting a smaller problem out of a position, to be solved afresh and put back."""

from dataclasses import dataclass

import numpy as np

from dstt_cli.model.problem import FORBIDDEN, LEFT_OUT, Ints, Problem

_ELSEWHERE = -2


@dataclass(frozen=True)
class Window:
    """Some tasks on some equipment, with all other tasks held where they are."""

    problem: Problem
    tasks: Ints
    equipment: Ints
    position: Ints
    """Where the window's tasks are now, in the window's own equipment codes."""
    whole: Ints
    """The position that the window was cut from."""

    def backwards(self) -> "Window":
        """The same window with time reversed."""
        problem, order = self.problem.backwards()
        return Window(problem, self.tasks[order], self.equipment, self.position[order], self.whole)

    def put_back(self, position: Ints) -> Ints:
        """A copy of the whole position, with this position of the window in it."""
        changed = self.whole.copy()
        changed[self.tasks] = np.where(position == LEFT_OUT, LEFT_OUT, self.equipment[position])
        return changed


def cut_window(problem: Problem, position: Ints, first: int, last: int, equipment: Ints) -> Window:
    """The tasks that lie wholly in [first, last) and are on this equipment or left out."""
    codes = np.full(problem.equipment + 1, _ELSEWHERE)
    codes[equipment], codes[LEFT_OUT] = np.arange(len(equipment)), LEFT_OUT
    on, follower = codes[position[:last]], problem.follower[:last]
    inside = follower[first:] <= last
    tasks = first + np.flatnonzero(inside & (on[first:] != _ELSEWHERE))

    free_from, free_until = np.zeros(len(equipment), np.int64), np.full(len(equipment), last)
    entering = np.flatnonzero((follower[:first] > first) & (on[:first] >= 0))
    free_from[on[entering]] = follower[entering]
    leaving = first + np.flatnonzero(~inside & (on[first:] >= 0))
    free_until[on[leaving]] = leaving

    part = problem.part(tasks)
    blocked = (tasks[:, None] < free_from) | (follower[tasks, None] > free_until)
    gains = np.ascontiguousarray(np.where(blocked, FORBIDDEN, part.gains[:, equipment]))
    smaller = Problem(gains, part.follower, problem.optional)
    return Window(smaller, tasks, equipment, on[tasks], position)


def whole_window(problem: Problem, position: Ints) -> Window:
    """The window that holds everything."""
    everything = np.arange(problem.tasks), np.arange(problem.equipment)
    return Window(problem, *everything, position, position)
