"""A proof for a small problem in one kernel call, for a study's thousands of sequences.

Give each task a price. Whatever the prices, a schedule gains at most their sum, plus what each
equipment would make on its own by picking tasks that do not overlap and paying for them. A depth
first search prunes by that bound. All of it is in whole numbers, so the proof is exact.
"""

from typing import NamedTuple

import numpy as np

from dstt_cli.model.problem import FORBIDDEN, Ints, Problem
from dstt_cli.runtime.compiled.intrinsics import signed
from dstt_cli.runtime.compiled.jit import inlined, kernel
from dstt_cli.runtime.compiled.signatures import (
    IntMatrix,
    IntVector,
)
from dstt_cli.solvers.control import Search

# Prices are in units of this fraction of a gain.
_SCALE = 256
# More rounds give a lower bound, and so fewer nodes. The step shrinks by 1/_DECAY in each.
_ROUNDS, _DECAY = 300, 50
# Beyond either, HiGHS is likely to be quicker.
_MOST_PAIRS = 400
_MOST_NODES = 100_000


class _Workspace(NamedTuple):
    """The arrays of one proof, which start as zeros."""

    prices: IntVector
    paid: IntVector
    """[j]: the scaled gain of the tasks before j, plus the prices of the others."""
    choice: IntVector
    """The equipment that each task is being tried on."""
    freed_to: IntVector
    """What `free_from` was for that equipment before the task took it."""
    free_from: IntVector
    """The first task that each equipment is free for."""
    profits: IntMatrix
    """[j, e]: the most that e can make from task j on."""


def is_small(problem: Problem) -> bool:
    """Whether `try_to_prove` would try."""
    plain = not problem.optional and problem.links is None
    return plain and 0 < problem.gains.size <= _MOST_PAIRS


def try_to_prove(search: Search) -> None:
    """Prove the optimum, or give up within milliseconds and leave the search as it was."""
    problem = search.problem
    if is_small(problem):
        tasks, equipment = problem.gains.shape
        best = np.empty(tasks, np.int64)
        vectors = (np.zeros(max(tasks, equipment) + 1, np.int64) for _ in range(5))
        space = _Workspace._make([*vectors, np.zeros((tasks + 1, equipment), np.int64)])
        if prove(problem.gains, problem.next_compatible, problem.spread, space, best):
            search.prove(best)


@inlined
def _bound(gains: Ints, next_compatible: Ints, prices: Ints, profits: Ints) -> int:
    """Fill `profits`, and return the scaled bound."""
    bound = 0
    for j in range(len(gains) - 1, -1, -1):
        bound += prices[j]
        for e in range(gains.shape[1]):
            taking = _SCALE * gains[j, e] - prices[j] + profits[next_compatible[j], e]
            takes = gains[j, e] != FORBIDDEN and taking > profits[j + 1, e]
            profits[j, e] = taking if takes else profits[j + 1, e]
    for e in range(gains.shape[1]):
        bound += profits[0, e]
    return bound


@inlined
def _adjust(next_compatible: Ints, prices: Ints, profits: Ints, step: int) -> None:
    """A subgradient step: a price rises if several equipment pick the task, and falls if none."""
    for j in range(len(next_compatible)):
        prices[j] -= step
    for e in range(profits.shape[1]):
        j = 0
        while j < len(next_compatible):
            if profits[j, e] > profits[j + 1, e]:
                prices[j] += step
                j = next_compatible[j]
            else:
                j += 1


@inlined
def _search(
    gains: Ints, next_compatible: Ints, space: _Workspace, least: int, nodes: int, best: Ints
) -> tuple[bool, int]:
    """Put in `best` the best schedule that gains `least` or more.

    Returns whether there is one, and how many of the nodes are left.
    """
    prices, paid, choice, freed_to, free_from, profits = space
    tasks, equipment = gains.shape
    found, j, choice[0] = False, 0, -1
    while j >= 0 and nodes > 0:
        nodes -= 1
        if choice[j] >= 0:
            free_from[choice[j]] = freed_to[j]
        others = paid[j] - prices[j]
        for e in range(equipment):
            others += profits[max(free_from[e], j + 1), e]
        e = choice[j] + 1
        while e < equipment and (
            free_from[e] > j
            or gains[j, e] == FORBIDDEN
            or others - profits[j + 1, e] + profits[next_compatible[j], e]
            < _SCALE * (least - gains[j, e])
        ):
            e += 1
        if e == equipment:
            j -= 1
            continue
        choice[j], freed_to[j], free_from[e] = e, free_from[e], next_compatible[j]
        paid[j + 1] = paid[j] - prices[j] + _SCALE * gains[j, e]
        if j + 1 < tasks:
            j += 1
            choice[j] = -1
        else:
            found, least = True, signed(paid[tasks]) // _SCALE + 1
            for k in range(tasks):
                best[k] = choice[k]
    return found, nodes


@kernel(allocates=False)
def prove(
    gains: IntMatrix, next_compatible: IntVector, spread: int, space: _Workspace, best: IntVector
) -> bool:
    """Whether `best` now holds a proven optimum."""
    prices, profits, step = space.prices, space.profits, _SCALE * spread // 8
    for _ in range(_ROUNDS):
        _bound(gains, next_compatible, prices, profits)
        _adjust(next_compatible, prices, profits, step)
        step = max(1, step * (_DECAY - 1) // _DECAY)
    bound = _bound(gains, next_compatible, prices, profits) // _SCALE
    for j in range(len(gains)):
        space.paid[0] += prices[j]
    # Asking for nearly the bound prunes the most, so the demand is lowered only as it fails.
    slack, nodes, found = 0, _MOST_NODES, False
    while not found and nodes > 0 and slack <= 2 * bound + 1:
        found, nodes = _search(gains, next_compatible, space, bound - slack, nodes, best)
        slack = 2 * slack + 1
    return found and nodes > 0
