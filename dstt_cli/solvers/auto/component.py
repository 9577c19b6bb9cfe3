"""What `auto` knows about one component: its best position, its prices and its bounds."""

import math
import threading

import numpy as np

from dstt_cli.model.problem import LEFT_OUT, Ints, Problem
from dstt_cli.solvers.auto.combine import combine
from dstt_cli.solvers.control import Infeasible, Search
from dstt_cli.solvers.lagrangian.bound import first_prices

MARGIN = 0.01
"""Scores are whole numbers; this keeps float noise from cutting off one that is just enough."""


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
        self.prices = first_prices(problem)
        """Prices that suit a softened bound: the start of every later descent."""
        gaining = self.prices[self.prices > 0]
        self.typical = float(np.median(gaining)) if len(gaining) else 1.0
        """The scale of the choices that matter, unmoved by a few heavy tasks."""
        self.rough = max(self.typical, float(self.prices.mean()))
        """The scale at which a descent from far away begins."""
        self._penalty = float(math.ceil(4 * self.rough))
        self._score_bounds = {0.0: float(problem.ceiling)}
        self._lock = threading.Lock()

    @property
    def penalty(self) -> float:
        """The penalty to search with while tasks are left out: as mild as has proved enough."""
        return min(self._penalty, self.problem.ceiling + 1.0)

    @property
    def bound_penalty(self) -> float:
        """The penalty to bound with: infinite once leaving a task out is no longer in question."""
        return self.penalty if self.problem.optional and self.left_out else math.inf

    @property
    def bound(self) -> int:
        """The most that a position which places as many tasks as ours can gain."""
        left = self.left_out if self.problem.optional else 0
        bounds = list(self._score_bounds.items())
        most = min(score + (penalty * left if left else 0) for penalty, score in bounds)
        return math.floor(most + MARGIN)

    @property
    def closed(self) -> bool:
        """Whether the position is proven best."""
        with self._lock:
            return self.left_out <= self.least_left_out and self.gain >= self.bound

    def offer(self, position: Ints) -> float:
        """Take what is better in a position. Returns the progress made, as a gain."""
        with self._lock:
            left_out, gain = self.left_out, self.gain
            self.position = combine(self.problem, self.position, position)
            self.left_out = count_left_out(self.position)
            self.gain = self.problem.gain(self.position)
            return (left_out - self.left_out) * self.rough + max(self.gain - gain, 0)

    def raise_penalty(self, tried: float) -> None:
        """Note that at this penalty it paid to leave out more tasks than need be."""
        self._penalty = max(self._penalty, float(math.ceil(1.5 * tried)))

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
