"""Exhaustive enumeration: every valid schedule is visited, with no pruning by value."""

from collections.abc import Sequence

import numpy as np

from dstt_cli.model.errors import InputError
from dstt_cli.model.problem import FORBIDDEN, LEFT_OUT, Problem
from dstt_cli.model.rules import FOLDED_RULES, Rule
from dstt_cli.runtime.compiled.intrinsics import draw_below, stopped
from dstt_cli.runtime.compiled.jit import Kernel, kernel
from dstt_cli.runtime.compiled.signatures import IntMatrix, IntVector, Stop
from dstt_cli.solvers.control import Infeasible, Search
from dstt_cli.solvers.method import Method
from dstt_cli.solvers.options import Options

# About how many pairs of task and equipment the kernel tries in a second.
_PAIRS_A_SECOND = 4e8
# Even with no time limit, a longer enumeration is refused.
_LONGEST_SECONDS = 3600


def estimate_seconds(problem: Problem) -> float:
    """Roughly how long enumeration takes."""
    probes = max(1, min(200, 10**7 // max(problem.gains.size, 1)))
    nodes = _estimate_nodes(problem.gains, problem.next_compatible, problem.optional, probes)
    return float(nodes * (problem.equipment + 4) / _PAIRS_A_SECOND)


class Enumeration(Method):
    """Visits all schedules, or refuses at once if that cannot end in time."""

    honours = FOLDED_RULES | {Rule.UNASSIGNED}

    def kernels(self, problem: Problem, options: Options) -> Sequence[Kernel]:
        return [visit_all, _estimate_nodes]

    def run(self, search: Search, options: Options) -> None:
        problem = search.problem
        if estimate_seconds(problem) > min(max(search.seconds_left, 0.1), _LONGEST_SECONDS):
            raise InputError(
                "this instance has too many schedules to enumerate within the time limit; "
                "--method exact proves an optimum without visiting them all"
            )
        best = np.empty(problem.tasks, np.int64)
        visited, finished = visit_all(
            problem.gains, problem.next_compatible, problem.optional, best, search.stop
        )
        if visited and finished:
            search.prove(best)
        elif visited:
            search.offer(best)
        elif finished:
            raise Infeasible(np.arange(problem.tasks))


@kernel()
def visit_all(
    gains: IntMatrix, next_compatible: IntVector, optional: bool, best: IntVector, stop: Stop
) -> tuple[int, bool]:
    """Put the best schedule in `best`. Returns how many were visited, and whether that was all."""
    tasks, equipment = gains.shape
    # The choice after the last equipment is to leave the task out.
    choices = equipment + 1 if optional else equipment
    free_from, freed_to = np.zeros(equipment, np.int64), np.empty(tasks, np.int64)
    choice = np.full(tasks, -1)
    visited = placed = gain = j = 0
    most_placed = most_gain = -1
    while j >= 0 and not stopped(stop):
        e = choice[j]
        if 0 <= e < equipment:
            free_from[e], placed, gain = freed_to[j], placed - 1, gain - gains[j, e]
        e += 1
        while e < equipment and (free_from[e] > j or gains[j, e] == FORBIDDEN):
            e += 1
        if e >= choices:
            choice[j] = -1
            j -= 1
            continue
        choice[j] = e
        if e < equipment:
            freed_to[j], placed, gain = free_from[e], placed + 1, gain + gains[j, e]
            free_from[e] = next_compatible[j]
        if j + 1 < tasks:
            j += 1
            continue
        visited += 1
        if placed > most_placed or (placed == most_placed and gain > most_gain):
            most_placed, most_gain = placed, gain
            for k in range(tasks):
                best[k] = choice[k] if choice[k] < equipment else LEFT_OUT
    return visited, j < 0


@kernel()
def _estimate_nodes(
    gains: IntMatrix, next_compatible: IntVector, optional: bool, probes: int
) -> float:
    """Knuth's estimate of a search tree's size: the product of the choices on random paths."""
    stream = np.zeros(1, np.uint64)
    nodes = 0.0
    for _ in range(probes):
        free_from = np.zeros(gains.shape[1], np.int64)
        level = 1.0
        for j in range(len(next_compatible)):
            count, chosen = int(optional), LEFT_OUT
            for e in range(gains.shape[1]):
                if free_from[e] <= j and gains[j, e] != FORBIDDEN:
                    count += 1
                    chosen = e if draw_below(stream, count) == 0 else chosen
            if count == 0:
                break
            level *= count
            nodes += level
            if chosen != LEFT_OUT:
                free_from[chosen] = next_compatible[j]
    return nodes / probes
