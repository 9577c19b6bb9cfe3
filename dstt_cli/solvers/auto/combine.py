"""The best of two positions, part by part.

This is partition crossover. Take the tasks on which two positions differ, and link two of them if
they overlap and either position has them on an equipment in common. Each connected part can be
taken from either position without a clash, so improvements found by different threads add up.
"""

from typing import Any

import numpy as np

from dstt_cli.model.problem import LEFT_OUT, Ints, Problem
from dstt_cli.solvers.compiled.jit import inlined, kernel


def combine(problem: Problem, held: Ints, offered: Ints) -> Ints:
    """`held`, with each part of `offered` that places more tasks, or as many for no less gain."""
    position: Ints = merge_parts(problem.gains, problem.next_compatible, held, offered)
    return position


@inlined
def root_of(part: Any, j: int) -> int:
    """The task that stands for j's part, in a union-find forest."""
    while part[j] != j:
        part[j] = part[part[j]]
        j = part[j]
    return j


@kernel("(i8[:, ::1], i8[::1], i8[::1], i8[::1])")
def merge_parts(gains: Any, next_compatible: Any, held: Any, offered: Any) -> Any:
    tasks = len(next_compatible)
    part = np.arange(tasks)
    # On each equipment, the differing task so far that ends last.
    latest = np.full(gains.shape[1], -1)
    for j in range(tasks):
        if held[j] != offered[j]:
            for e in (held[j], offered[j]):
                if e != LEFT_OUT:
                    if latest[e] >= 0 and next_compatible[latest[e]] > j:
                        part[root_of(part, j)] = root_of(part, latest[e])
                    if latest[e] < 0 or next_compatible[latest[e]] < next_compatible[j]:
                        latest[e] = j
    placed, gained = np.zeros(tasks, np.int64), np.zeros(tasks, np.int64)
    for j in range(tasks):
        if held[j] != offered[j]:
            for sign, e in ((-1, held[j]), (1, offered[j])):
                if e != LEFT_OUT:
                    placed[root_of(part, j)] += sign
                    gained[root_of(part, j)] += sign * gains[j, e]
    position = held.copy()
    for j in range(tasks):
        root = root_of(part, j)
        if placed[root] > 0 or (placed[root] == 0 and gained[root] >= 0):
            position[j] = offered[j]
    return position
