"""What DPSO and the genetic baseline share: windows of time in a position, and random positions.

A position has an equipment code for each task, in start order. A particle's move is in `steps.py`.
"""

from typing import NamedTuple

import numpy as np

from dstt_cli.model.problem import FORBIDDEN, Problem
from dstt_cli.runtime.compiled.intrinsics import (
    ONE,
    bit_count,
    draw_below,
    lowest_bit,
    signed,
    stopped,
    word,
)
from dstt_cli.runtime.compiled.jit import inlined, kernel
from dstt_cli.runtime.compiled.signatures import IntMatrix, IntVector, Stop, WordMatrix, WordVector

# More of either makes a hard instance's schedules more nearly uniform, and slower to draw.
_ATTEMPTS = 20
_SCRAMBLE_MOVES_PER_TASK = 3
_WORD_BITS = 64


class Tasks(NamedTuple):
    """What a move needs to know of a problem."""

    gains: IntMatrix
    next_compatible: IntVector
    earliest_overlap: IntVector
    """For each task, the first task that is still running as it starts (at the latest, itself)."""

    @classmethod
    def of(cls, problem: Problem) -> "Tasks":
        """The tasks of a problem."""
        latest_end = np.maximum.accumulate(problem.next_compatible)
        earliest = np.searchsorted(latest_end, np.arange(problem.tasks), side="right")
        return cls(problem.gains, problem.next_compatible, earliest)


class Masks(NamedTuple):
    """What drawing a schedule needs. Each row is a bit mask over the equipment, in whole words."""

    allowed: WordMatrix
    """The equipment that each task may use."""
    freed: WordMatrix
    """Working space: the equipment that becomes free for each task, and last all that is free."""

    @classmethod
    def of(cls, problem: Problem) -> "Masks":
        """The masks of a problem."""
        words = -(-problem.equipment // _WORD_BITS)
        allowed = np.zeros((problem.tasks, words * _WORD_BITS), bool)
        allowed[:, : problem.equipment] = problem.gains != FORBIDDEN
        masks = np.packbits(allowed, axis=1, bitorder="little").view("<u8")
        return cls(masks, np.empty((problem.tasks + 2, words), np.uint64))


@inlined
def find_window(tasks: Tasks, position: IntVector, task: int, target: int) -> tuple[int, int]:
    """The tasks [low, high) of the smallest window of time that holds the task, and cuts no task
    on its equipment or on the target.

    The window is empty if swapping it would put a task on equipment that it may not use.
    """
    source = position[task]
    low = task
    k = task - 1
    while k >= tasks.earliest_overlap[low]:
        if tasks.next_compatible[k] > low and (position[k] == source or position[k] == target):
            low = k
        k -= 1
    high = tasks.next_compatible[low]
    k = low
    while k < high:
        if position[k] == source or position[k] == target:
            forbidden = tasks.gains[k, source + target - position[k]] == FORBIDDEN
            high = low if forbidden else max(high, tasks.next_compatible[k])
        k += 1
    return low, high


@inlined
def swap_window(tasks: Tasks, position: IntVector, task: int, target: int) -> int:
    """Put a task on the target by swapping its window. Returns the change in total gain."""
    source = position[task]
    low, high = find_window(tasks, position, task, target)
    change = 0
    for k in range(low, high):
        if position[k] == source or position[k] == target:
            change -= tasks.gains[k, position[k]]
            position[k] = source + target - position[k]
            change += tasks.gains[k, position[k]]
    return change


@inlined
def random_move(tasks: Tasks, position: IntVector, stream: WordVector) -> int:
    """Send a random task to a random other equipment. Returns the change in total gain."""
    equipment = tasks.gains.shape[1]
    if equipment == 1:
        return 0
    task = draw_below(stream, len(position))
    other = draw_below(stream, equipment - 1)
    return swap_window(tasks, position, task, other + (other >= position[task]))


@inlined
def _draw_schedule(tasks: Tasks, masks: Masks, position: IntVector, stream: WordVector) -> bool:
    """Put tasks in start order on uniformly drawn free equipment; False at a dead end."""
    allowed, freed = masks
    freed.fill(0)
    free = freed[-1]
    free.fill(~word(0))
    for j in range(len(position)):
        count = 0
        for w in range(len(free)):
            free[w] |= freed[j, w]
            count += bit_count(free[w] & allowed[j, w])
        if count == 0:
            return False
        skipped, w = draw_below(stream, count), 0
        while skipped >= bit_count(free[w] & allowed[j, w]):
            skipped -= bit_count(free[w] & allowed[j, w])
            w += 1
        choices = free[w] & allowed[j, w]
        for _ in range(skipped):
            choices &= choices - ONE
        bit = lowest_bit(choices)
        position[j] = w * _WORD_BITS + signed(bit)
        free[w] ^= ONE << bit
        freed[tasks.next_compatible[j], w] |= ONE << bit
    return True


@inlined
def try_to_draw(
    tasks: Tasks, masks: Masks, position: IntVector, stream: WordVector, stop: Stop
) -> bool:
    """Draw a schedule, starting again at dead ends; False if it keeps meeting them."""
    for _ in range(_ATTEMPTS):
        if _draw_schedule(tasks, masks, position, stream):
            return True
        if stopped(stop):
            break
    return False


@inlined
def scramble(tasks: Tasks, position: IntVector, stream: WordVector, stop: Stop) -> None:
    """Turn a valid schedule into a random one by moves, for when none can be drawn."""
    for _ in range(_SCRAMBLE_MOVES_PER_TASK * len(position)):
        if stopped(stop):
            break
        random_move(tasks, position, stream)


@kernel()
def draw_schedules(
    tasks: Tasks, masks: Masks, known: IntVector, rows: IntMatrix, stream: WordVector, stop: Stop
) -> int:
    """Fill the rows with random valid schedules, and return how many it filled.

    Where drawing keeps meeting dead ends, a row is the `known` schedule after random moves.
    With none known (an empty array), filling stops there.
    """
    for i in range(len(rows)):
        if i > 0 and stopped(stop):
            return i
        if not try_to_draw(tasks, masks, rows[i], stream, stop):
            if len(known) == 0:
                return i
            for j in range(len(known)):
                rows[i, j] = known[j]
            scramble(tasks, rows[i], stream, stop)
    return len(rows)
