"""DPSO on a swarm of any size, one particle at a time. The arrays are in row order."""

from typing import Any

from dstt_cli.solvers.compiled.intrinsics import (
    GOLDEN,
    ONE,
    below,
    highest_bit,
    mix,
    pick,
    signed,
    stopped,
    word,
)
from dstt_cli.solvers.compiled.jit import inlined
from dstt_cli.solvers.swarm.moves import find_window
from dstt_cli.solvers.swarm.particle import (
    ABSOLUTE,
    DISPLACE,
    DRAW_SHIFT,
    ITERATION,
    NOT_WORSE,
    RESTART,
    SKIP,
    copy_row,
    restart,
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
def _choose_target(
    on: Any, i: Any, guide: Any, task: Any, guided: Any, bits: Any, shape: Any
) -> Any:
    """Follow the guide in `task`, or else take a random task to a random other equipment."""
    task = pick(guided, task, below(bits, shape[0]))
    source = word(on[i, task])
    other = below(bits >> word(24), shape[1] - 1)
    return task, source, pick(guided, word(on[guide, task]), other + word(other >= source))


@inlined
def _swap(gains: Any, swarm: Any, i: Any, a: Any, b: Any, low: Any, high: Any) -> None:
    gain, on, total = swarm[:3]
    for k in range(word(low), word(high)):
        if on[i, k] == a or on[i, k] == b:
            on[i, k] = a + b - word(on[i, k])
            total[i] += gains[k, on[i, k]] - gain[i, k]
            gain[i, k] = gains[k, on[i, k]]


@inlined
def _default_move(rules: Any, swarm: Any, i: Any, guide: Any, follows: Any, bits: Any) -> None:
    """The move of the default reading."""
    gains, next_compatible, earliest = rules
    gain, on = swarm[:2]
    task, guided = _direction(gain, i, guide, follows, False)
    task, a, b = _choose_target(on, i, guide, task, guided, bits, gains.shape)
    low, high = find_window(gains, next_compatible, earliest, on[i], signed(task), signed(b))
    _swap(gains, swarm, i, a, b, low, high)


@inlined
def open_window(rules: Any, position: Any, task: Any, a: Any, b: Any, flags: Any) -> Any:
    """The task's window, which is empty if the move is blocked."""
    gains, next_compatible, earliest = rules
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


@inlined
def _other_move(
    rules: Any, swarm: Any, i: Any, guide: Any, follows: Any, bits: Any, reading: Any
) -> Any:
    """The move of any other reading, or True to have the particle restarted."""
    gains, flags = rules[0], reading[0]
    gain, on, total = swarm[:3]
    task, guided = _direction(gain, i, guide, follows, (flags & ABSOLUTE) != 0)
    while True:
        if flags & RESTART and not guided:
            return True
        task, a, b = _choose_target(on, i, guide, task, guided, bits, gains.shape)
        low, high = open_window(rules, on[i], task, a, b, flags)
        if low < high or not guided or not flags & (DISPLACE | SKIP):
            break
        guided = False
    before = total[i]
    _swap(gains, swarm, i, a, b, low, high)
    if flags & NOT_WORSE and total[i] < before:
        _swap(gains, swarm, i, a, b, low, high)
    return False


def advance(
    rules: Any,
    swarm: Any,
    reading: Any,
    particles: Any,
    thresholds: Any,
    stream: Any,
    leader: Any,
    iteration: Any,
    limit: Any,
    stop: Any,
) -> Any:
    """See `dpso_kernel.advance`."""
    total, state, improved = swarm[2], stream[0], False
    inertia_below, own_below = thresholds[0], thresholds[1]
    # The global best changes only in a call's last iteration, so one copy serves them all.
    delayed, at_start = False, 2 * particles
    if reading is not None and reading[0] & ITERATION:
        delayed = True
        copy_row(swarm, leader, at_start)
    while iteration < limit and not improved and not stopped(stop):
        iteration += 1
        for i in range(particles):
            state += GOLDEN
            bits, own = mix(state), particles + i
            draw = bits >> DRAW_SHIFT
            follows, follows_own = draw >= inertia_below, draw < own_below
            guide = pick(follows_own, word(own), word(at_start if delayed else leader))
            if reading is None:
                _default_move(rules, swarm, word(i), guide, follows, bits)
            elif _other_move(rules, swarm, word(i), guide, follows, bits, reading):
                restart(rules, swarm, i, bits, reading, stop)
            if total[i] > total[own]:
                if total[i] > total[leader]:
                    leader, improved = own, True
                copy_row(swarm, i, own)
    stream[0] = state
    return leader, iteration
