"""Steps that the stochastic methods share: a random schedule, and the exchange of a window."""

from typing import Any

import numpy as np

from dstt_cli.model.problem import FORBIDDEN, Ints, Problem
from dstt_cli.solvers.compiled.intrinsics import (
    ONE,
    bit_count,
    draw_below,
    lowest_bit,
    signed,
    stopped,
    word,
)
from dstt_cli.solvers.compiled.jit import inlined, kernel

# More of either makes a hard instance's schedules more nearly uniform, and slower to draw.
_ATTEMPTS = 20
_SCRAMBLE_MOVES_PER_TASK = 3
_WORD_BITS = 64

MASKS = "UniTuple(u8[:, ::1], 2)"
"""Numba's type of what `drawing_masks` gives."""


def earliest_overlaps(problem: Problem) -> Ints:
    """For each task, the first task that is still running as it starts (at the latest, itself)."""
    latest_end = np.maximum.accumulate(problem.next_compatible)
    return np.searchsorted(latest_end, np.arange(problem.tasks), side="right")


@inlined
def find_window(
    gains: Any, next_compatible: Any, earliest: Any, on: Any, task: Any, target: Any
) -> Any:
    """The tasks [low, high) that span the smallest window that cuts none on either equipment.

    The window is empty if the exchange would put a task on equipment that it may not use.
    """
    source = on[task]
    low = task
    k = task - 1
    while k >= earliest[low]:
        if next_compatible[k] > low and (on[k] == source or on[k] == target):
            low = k
        k -= 1
    high = next_compatible[low]
    k = low
    while k < high:
        if on[k] == source or on[k] == target:
            barred = gains[k, source + target - on[k]] == FORBIDDEN
            high = low if barred else max(high, next_compatible[k])
        k += 1
    return low, high


@inlined
def exchange_window(
    gains: Any, next_compatible: Any, earliest: Any, on: Any, task: Any, target: Any
) -> Any:
    """Put a task on the target by exchanging a window. Returns the change in total gain."""
    source = on[task]
    low, high = find_window(gains, next_compatible, earliest, on, task, target)
    change = 0
    for k in range(low, high):
        if on[k] == source or on[k] == target:
            change -= gains[k, on[k]]
            on[k] = source + target - on[k]
            change += gains[k, on[k]]
    return change


@inlined
def random_move(gains: Any, next_compatible: Any, earliest: Any, on: Any, stream: Any) -> Any:
    """Send a random task to a random other equipment. Returns the change in total gain."""
    if gains.shape[1] == 1:
        return 0
    task = draw_below(stream, len(on))
    other = draw_below(stream, gains.shape[1] - 1)
    return exchange_window(gains, next_compatible, earliest, on, task, other + (other >= on[task]))


def drawing_masks(problem: Problem) -> tuple[Any, Any]:
    """What drawing a schedule needs. Each row is a bit mask over the equipment, in whole words.

    The first array has, for each task, the equipment that it may use. The second is working space.
    """
    words = -(-problem.equipment // _WORD_BITS)
    allowed = np.zeros((problem.tasks, words * _WORD_BITS), bool)
    allowed[:, : problem.equipment] = problem.gains != FORBIDDEN
    masks = np.packbits(allowed, axis=1, bitorder="little").view("<u8")
    return masks, np.empty((problem.tasks + 2, words), np.uint64)


@inlined
def draw_schedule(masks: Any, next_compatible: Any, on: Any, stream: Any) -> bool:
    """Put tasks in start order on uniformly drawn free equipment; False at a dead end."""
    # Row j of `freed` has the equipment that becomes free for task j, and the last row all that is.
    allowed, freed = masks
    freed.fill(0)
    free = freed[-1]
    free.fill(~word(0))
    for j in range(len(on)):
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
        on[j] = w * _WORD_BITS + signed(bit)
        free[w] ^= ONE << bit
        freed[next_compatible[j], w] |= ONE << bit
    return True


@inlined
def try_to_draw(masks: Any, next_compatible: Any, on: Any, stream: Any, stop: Any) -> bool:
    """Draw a schedule, starting again at dead ends; False if it keeps meeting them."""
    for _ in range(_ATTEMPTS):
        if draw_schedule(masks, next_compatible, on, stream):
            return True
        if stopped(stop):
            break
    return False


@inlined
def scramble(
    gains: Any, next_compatible: Any, earliest: Any, on: Any, stream: Any, stop: Any
) -> None:
    """Make a valid schedule a random one, where none can be drawn."""
    for _ in range(_SCRAMBLE_MOVES_PER_TASK * len(on)):
        if stopped(stop):
            break
        random_move(gains, next_compatible, earliest, on, stream)


@kernel(f"i8(i8[:, ::1], i8[::1], i8[::1], {MASKS}, i8[::1], i8[:, ::1], u8[::1], u1[::1])")
def draw_schedules(
    gains: Any,
    next_compatible: Any,
    earliest: Any,
    masks: Any,
    known: Any,
    rows: Any,
    stream: Any,
    stop: Any,
) -> int:
    """Fill the rows with random valid schedules, and return how many it filled.

    Where drawing keeps meeting dead ends, a row is the `known` schedule after random moves.
    With none known (an empty array), filling stops there.
    """
    for i in range(len(rows)):
        if i > 0 and stopped(stop):
            return i
        if not try_to_draw(masks, next_compatible, rows[i], stream, stop):
            if len(known) == 0:
                return i
            for j in range(len(known)):
                rows[i, j] = known[j]
            scramble(gains, next_compatible, earliest, rows[i], stream, stop)
    return len(rows)
