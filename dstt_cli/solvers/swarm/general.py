"""DPSO's move on a swarm of any size. It scans the tasks, and makes the packed path's moves."""

from typing import Any

from dstt_cli.solvers.compiled.intrinsics import ONE, highest_bit, signed, word
from dstt_cli.solvers.compiled.jit import inlined
from dstt_cli.solvers.swarm.moves import find_window
from dstt_cli.solvers.swarm.particle import (
    ABSOLUTE,
    DISPLACE,
    NOT_WORSE,
    RESTART,
    SKIP,
    choose_target,
)


@inlined
def _direction(gain: Any, i: Any, guide: Any, follows: Any, either_way: Any) -> Any:
    """The first task whose gain under the guide is furthest ahead, and whether any is ahead.

    One maximum finds both, over keys that have the gap above the task's reversed index.
    """
    last = word(gain.shape[1] - 1)
    shift = highest_bit(last | ONE) + ONE
    top = 0
    if follows:
        for k in range(last + ONE):
            gap = gain[guide, k] - gain[i, k]
            top = max(
                top, (abs(gap) if either_way else gap) << signed(shift) | signed(last - word(k))
            )
    return last - (word(top) & ((ONE << shift) - ONE)), (word(top) >> shift) > 0


@inlined
def _swap(gains: Any, swarm: Any, i: Any, a: Any, b: Any, low: Any, high: Any) -> None:
    gain, on, total = swarm[:3]
    for k in range(word(low), word(high)):
        if on[i, k] == a or on[i, k] == b:
            on[i, k] = a + b - word(on[i, k])
            total[i] += gains[k, on[i, k]] - gain[i, k]
            gain[i, k] = gains[k, on[i, k]]


def default_move(
    rules: Any, swarm: Any, i: Any, guide: Any, follows: Any, bits: Any, reading: Any
) -> Any:
    """The move of the default reading."""
    gains, next_compatible, earliest, _ = rules
    gain, on = swarm[:2]
    task, guided = _direction(gain, i, guide, follows, False)
    task, a, b = choose_target(on, i, guide, task, guided, bits, gains.shape)
    low, high = find_window(gains, next_compatible, earliest, on[i], signed(task), signed(b))
    _swap(gains, swarm, i, a, b, low, high)
    return False


@inlined
def _open_window(rules: Any, position: Any, task: Any, a: Any, b: Any, flags: Any) -> Any:
    """The task's window, which is empty if the move is blocked."""
    gains, next_compatible, earliest, _ = rules
    low, high = find_window(gains, next_compatible, earliest, position, signed(task), signed(b))
    if flags & (DISPLACE | SKIP):
        # Under `skip` the window may hold nothing of b's, and under `displace` one task of a's.
        watched, most = (b, 0) if flags & SKIP else (a, 1)
        count = 0
        for k in range(word(low), word(high)):
            count += position[k] == watched
        if count > most:
            high = low
    return low, high


def other_move(
    rules: Any, swarm: Any, i: Any, guide: Any, follows: Any, bits: Any, reading: Any
) -> Any:
    """The move of any other reading."""
    gains, flags = rules[0], reading[0]
    gain, on, total = swarm[:3]
    task, guided = _direction(gain, i, guide, follows, (flags & ABSOLUTE) != 0)
    while True:
        if flags & RESTART and not guided:
            return True
        task, a, b = choose_target(on, i, guide, task, guided, bits, gains.shape)
        low, high = _open_window(rules, on[i], task, a, b, flags)
        if low < high or not guided or not flags & (DISPLACE | SKIP):
            break
        guided = False
    before = total[i]
    _swap(gains, swarm, i, a, b, low, high)
    if flags & NOT_WORSE and total[i] < before:
        _swap(gains, swarm, i, a, b, low, high)
    return False
