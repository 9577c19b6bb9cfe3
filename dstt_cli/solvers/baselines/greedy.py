"""Greedy: tasks in start order, each to the free equipment of highest value."""

from collections.abc import Sequence

import numpy as np

from dstt_cli.model.problem import FORBIDDEN, LEFT_OUT, Ints, Problem
from dstt_cli.model.rules import FOLDED_RULES, Rule
from dstt_cli.runtime.compiled.jit import Kernel, kernel
from dstt_cli.runtime.compiled.signatures import IntMatrix, IntVector
from dstt_cli.solvers.control import Search
from dstt_cli.solvers.method import Method
from dstt_cli.solvers.options import Options

# With no more pairs of task and equipment, plain Python is done before Numba has loaded.
_MOST_PAIRS_INTERPRETED = 20_000


def greedy_position(problem: Problem) -> Ints:
    """The greedy position, in which a task that finds no free equipment is left out."""
    position: Ints = place_greedily(problem.gains, problem.next_compatible)
    return position


class Greedy(Method):
    """Offers the greedy position."""

    honours = FOLDED_RULES | {Rule.UNASSIGNED}

    def kernels(self, problem: Problem, options: Options) -> Sequence[Kernel]:
        return [place_greedily] if problem.gains.size > _MOST_PAIRS_INTERPRETED else []

    def run(self, search: Search, options: Options) -> None:
        problem = search.problem
        place = place_greedily if self.kernels(problem, options) else place_greedily.interpreted
        search.offer(place(problem.gains, problem.next_compatible))


@kernel()
def place_greedily(gains: IntMatrix, next_compatible: IntVector) -> Ints:
    """The kernel of `greedy_position`."""
    free_from = np.zeros(gains.shape[1], np.int64)
    position = np.empty(len(next_compatible), np.int64)
    for j in range(len(next_compatible)):
        position[j], best = LEFT_OUT, FORBIDDEN
        for e in range(gains.shape[1]):
            if free_from[e] <= j and gains[j, e] > best:
                position[j], best = e, gains[j, e]
        if best != FORBIDDEN:
            free_from[position[j]] = next_compatible[j]
    return position
