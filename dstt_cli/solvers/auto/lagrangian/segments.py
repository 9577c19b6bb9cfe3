"""Lagrangian decomposition in time: segments whose optima add up to a bound on the whole.

A task that crosses a cut appears in the segments on both sides, which may put it on different
equipment. Its gain on each equipment is divided between them. Every schedule then scores the sum
of its scores in the segments, so the sum of their bounds is a bound, however gains are divided.

They are divided so that each side gets half of the reduced cost. The segments' linear programmes
then add up to that of the whole, and whatever branching wins in each of them adds up too.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from dstt_cli.model.problem import FORBIDDEN, LEFT_OUT, Floats, Ints, Problem
from dstt_cli.solvers.auto.lagrangian.bound import relax

# Gains are divided in whole numbers, after scaling the largest up to about this size.
_RESOLUTION = 2**14
# A share times the number of tasks stays below this, so that `relax` is exact on a segment.
_LARGEST_SUM = 2.0**46


@dataclass(frozen=True)
class Segment:
    """A problem in which leaving a task out has a penalty of its own, which may be negative."""

    problem: Problem
    tasks: Ints
    """Its tasks' places in the whole problem."""
    penalties: Floats
    multipliers: Floats
    """Near the best for its bound."""
    offset: int
    """What must be added to its score to make its part of the whole score, scaled."""

    def score(self, position: Ints) -> float:
        """A position's gain, less the penalties of the tasks that it leaves out."""
        return self.problem.gain(position) - float(self.penalties[position == LEFT_OUT].sum())


def cuts_for(problem: Problem, count: int) -> list[int]:
    """Where to cut a problem into about this many segments of equal length: as some task ends."""
    ends = np.unique(problem.next_compatible)
    chosen = ends[np.searchsorted(ends, np.arange(1, count) * problem.tasks // count)]
    return sorted(set(chosen.tolist()) - {problem.tasks})


def scale_for(problem: Problem, cuts: Sequence[int]) -> int:
    """The factor by which segments' gains exceed the problem's."""
    return max(1, _RESOLUTION // problem.spread) if cuts else 1


def segments(
    problem: Problem, multipliers: Floats, penalty: float, cuts: Sequence[int]
) -> Iterator[Segment]:
    """Cut a problem before each of these tasks. `penalty` is a whole number, or infinite."""
    division = _Division(problem, multipliers, penalty, scale_for(problem, cuts))
    for first, last in pairwise([0, *cuts, problem.tasks]):
        tasks = np.flatnonzero(problem.next_compatible[:last] > first)
        shares = division.before(last, tasks) - division.before(first, tasks)
        gains, leaving, start = shares[:, :-2], shares[:, -2], shares[:, -1]
        allowed = problem.gains[tasks] != FORBIDDEN
        least = np.where(allowed.any(axis=1), gains.min(axis=1, where=allowed, initial=np.inf), 0)
        whole = np.where(allowed, gains - least[:, None], FORBIDDEN).astype(np.int64, order="C")
        part = Problem(whole, np.searchsorted(tasks, problem.next_compatible[tasks]))
        penalties = least - leaving if penalty < math.inf else np.full(len(tasks), math.inf)
        start = np.maximum(start - least, -penalties)
        yield Segment(part, tasks, penalties, start, int(least.sum()))


class _Division:
    """How much of each task's gain falls before a cut."""

    def __init__(self, problem: Problem, multipliers: Floats, penalty: float, scale: int) -> None:
        self.problem, self.scale = problem, scale
        self.leaving = -penalty if penalty < math.inf else 0.0
        relaxed = relax(problem, multipliers)
        self.multipliers, self.to_go = relaxed.multipliers, relaxed.to_go
        backwards, order = problem.backwards()
        ended = np.searchsorted(-problem.next_compatible[order], -np.arange(problem.tasks + 1))
        self.so_far = relax(backwards, multipliers[order]).to_go[ended]
        """[j, e]: the most that equipment e can earn from tasks that end before task j starts."""

    def before(self, cut: int, tasks: Ints) -> Floats:
        """A row for each task: its gains, the score for leaving it out, and its multiplier."""
        problem = self.problem
        ends = problem.next_compatible[tasks]
        leaving = np.full(len(tasks), self.leaving)
        shares: Floats = self.scale * np.column_stack(
            [problem.gains[tasks], leaving, self.multipliers[tasks]]
        )
        shares[tasks >= cut] = 0
        crossing = (tasks < cut) & (cut < ends)
        # What an equipment gives up for the task before the cut, and after it.
        earlier = self.so_far[cut] - self.so_far[tasks[crossing]]
        later = self.to_go[cut] - self.to_go[ends[crossing]]
        half = shares[crossing] / 2
        half[:, :-2] += self.scale * (earlier - later) / 2
        allowed = problem.gains[tasks[crossing]] != FORBIDDEN
        # Any amount may be moved across the cut for all of a task's options at once.
        level = np.nan_to_num(half[:, :-2].max(axis=1, where=allowed, initial=-np.inf), neginf=0)
        most = _LARGEST_SUM / problem.tasks
        half -= level.clip(-most, most)[:, None]
        half[:, :-2] = half[:, :-2].clip(-most, 0)
        half[:, :-1] = half[:, :-1].round()
        shares[crossing] = half
        return shares
