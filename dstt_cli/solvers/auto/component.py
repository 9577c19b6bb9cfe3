"""What `auto` knows about one component: its best position, multipliers and bounds."""

import math
import threading

import numpy as np

from dstt_cli.model.problem import LEFT_OUT, Ints, Problem
from dstt_cli.solvers.auto.combine import combine
from dstt_cli.solvers.control import Infeasible, Search
from dstt_cli.solvers.lagrangian.bound import first_multipliers

MARGIN = 0.01
"""Scores are whole numbers; this keeps float noise from cutting off one that is just enough."""

# The penalty for leaving a task out starts at this many coarse gains, and grows by this factor
# whenever it proves too mild. A large one ranks positions rightly, but slows every descent.
_FIRST_PENALTY, _PENALTY_GROWTH = 4, 1.5
# Spans set by fewer equipment would be too short to be worth a turn.
_FEWEST_BUSY = 4


def count_left_out(position: Ints) -> int:
    """The number of tasks that a position leaves out."""
    return int(np.count_nonzero(position == LEFT_OUT))


def score_of(problem: Problem, position: Ints, penalty: float) -> float:
    """A position's gain, less a penalty for each task that it leaves out."""
    left = count_left_out(position)
    return problem.gain(position) - (penalty * left if left else 0)


class Component:
    """Shared by the threads that work on it. Its arrays are replaced, never changed in place.

    Until a full schedule is found, the position may leave tasks out even where they are not
    optional.
    """

    def __init__(self, search: Search, tasks: Ints, position: Ints) -> None:
        self.tasks = tasks
        self.search = search
        self.problem = problem = search.problem
        self.position = position
        self.left_out, self.gain = count_left_out(position), problem.gain(position)
        self.least_left_out = 0
        """How many tasks every position is proven to leave out."""
        self.multipliers = first_multipliers(problem)
        """The best so far for a smoothed bound, from which every later descent starts."""
        best_gains = self.multipliers[self.multipliers > 0]
        self.typical_gain = float(np.median(best_gains)) if len(best_gains) else 1.0
        """The median of the tasks' best gains: the unit in which smoothing is set."""
        self.coarse_gain = max(self.typical_gain, float(self.multipliers.mean()))
        """Or their mean, if a few heavy tasks make that larger: the unit for long descents."""
        self.busy_equipment = max(_FEWEST_BUSY, min(int(problem.running.mean()), problem.equipment))
        """How many tasks run at once on average: the unit in which spans of tasks are set."""
        self._penalty = float(math.ceil(_FIRST_PENALTY * self.coarse_gain))
        self._score_bounds = {0.0: float(problem.ceiling)}
        """For each penalty that has been tried, the lowest bound on the score."""
        self.linear_bound = math.inf, float(problem.ceiling)
        """The latest Lagrangian bound on the score, after the penalty that it was found at."""
        self._lock = threading.Lock()

    @property
    def penalty(self) -> float:
        """What a search charges for leaving a task out: the least that has worked so far."""
        return min(self._penalty, self.problem.ceiling + 1.0)

    @property
    def bound_penalty(self) -> float:
        """What a bound charges for it: infinity, if only full schedules can be the best."""
        return self.penalty if self.problem.optional and self.left_out else math.inf

    @property
    def bound(self) -> int:
        """The most that a position which places as many tasks as ours can gain."""
        left = self.left_out if self.problem.optional else 0
        bounds = list(self._score_bounds.items())
        most = min(score + (penalty * left if left else 0) for penalty, score in bounds)
        return math.floor(most + MARGIN)

    @property
    def gap_per_task(self) -> float:
        """How far the position is below the linear programme: a measure of how hard it is."""
        penalty, bound = self.linear_bound
        return (bound - score_of(self.problem, self.position, penalty)) / self.problem.tasks

    @property
    def has_schedule(self) -> bool:
        """Whether the position is a valid answer."""
        return self.problem.optional or not self.left_out

    @property
    def closed(self) -> bool:
        """Whether the position is proven best."""
        with self._lock:
            return self.left_out <= self.least_left_out and self.gain >= self.bound

    def offer(self, position: Ints) -> bool:
        """Take the parts of a position that are no worse. Returns whether any was better."""
        with self._lock:
            left_out, gain = self.left_out, self.gain
            self.position = combine(self.problem, self.position, position)
            self.left_out = count_left_out(self.position)
            self.gain = self.problem.gain(self.position)
            return self.left_out < left_out or self.gain > gain

    def raise_penalty(self, tried: float) -> None:
        """Note that this penalty was too mild: leaving out more tasks scored better."""
        self._penalty = max(self._penalty, float(math.ceil(_PENALTY_GROWTH * tried)))

    def limit_score(self, penalty: float, score: float) -> None:
        """Record a proof that, at this penalty, no position scores more."""
        if score < 0:
            # Gains are never negative, so only penalties can bring a score below 0.
            self.limit_placed(1 if penalty == math.inf else math.ceil(-score / penalty - 1e-9))
        with self._lock:
            self._score_bounds[penalty] = min(score, self._score_bounds.get(penalty, math.inf))

    def limit_placed(self, left_out: int) -> None:
        """Record a proof that at least this many tasks must be left out."""
        if left_out > 0 and not self.problem.optional:
            raise Infeasible(self.tasks)
        self.least_left_out = max(self.least_left_out, left_out)
