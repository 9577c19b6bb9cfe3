"""The paper's DPSO, compiled.

A swarm is (gain, on, total, held, joined, table). In the first three, row i is particle i and row
`particles + i` its particle best: each task's gain, each task's equipment, and the total gain.

There are two paths that make the same moves. The general one scans. The packed one, for few
tasks, keeps a row's gains in one vector, and each equipment's gains likewise in `table`. For each
particle and equipment it has two bit masks over the tasks: `held`, those on it, and `joined`,
those before which a window cannot be cut.
"""

from typing import Any

import numpy as np
from numba.extending import overload

from dstt_cli.model.problem import FORBIDDEN
from dstt_cli.solvers.compiled.intrinsics import (
    GOLDEN,
    ONE,
    below,
    highest_bit,
    largest_gap,
    mix,
    pick,
    send_lanes,
    signed,
    stopped,
    word,
)
from dstt_cli.solvers.compiled.jit import inlined, kernel, subroutine
from dstt_cli.solvers.swarm.moves import find_window

DRAW_BITS = 16
"""Of a move's 64 random bits, the top 16 choose the guide, and 24 each a task and equipment."""

_RULES = "Tuple((i8[:, ::1], i8[::1], i8[::1], u8[::1]))"
_SWARM = "Tuple((i{0}[:, ::1], u2[:, ::1], i8[::1], u8[:, ::1], u8[:, ::1], i{0}[:, ::1]))"


@inlined
def choose_target(
    on: Any, i: Any, guide: Any, task: Any, guided: Any, bits: Any, shape: Any
) -> Any:
    """Follow the guide in `task`, or else take a random task to a random other equipment."""
    task = pick(guided, task, below(bits, shape[0]))
    source = word(on[i, task])
    other = below(bits >> word(24), shape[1] - 1)
    return task, source, pick(guided, word(on[guide, task]), other + word(other >= source))


def _packed_move(rules: Any, swarm: Any, i: Any, guide: Any, follows: Any, bits: Any) -> Any:
    gains, _, _, barred = rules
    gain, on, total, held, joined, table = swarm
    task, ahead = largest_gap(gain, guide, i)
    task, a, b = choose_target(on, i, guide, task, follows & ahead, bits, gains.shape)

    cuts = ~(joined[i, a] | joined[i, b])
    up_to_task = (word(2) << task) - ONE
    later_cuts = cuts & ~up_to_task
    window = (later_cuts & (word(0) - later_cuts)) - (ONE << highest_bit(cuts & up_to_task))
    if ((held[i, a] & barred[b]) | (held[i, b] & barred[a])) & window:
        return
    leaving_a, leaving_b = held[i, a] & window, held[i, b] & window
    flipped = (joined[i, a] ^ joined[i, b]) & window
    held[i, a] ^= leaving_a | leaving_b
    held[i, b] ^= leaving_a | leaving_b
    joined[i, a] ^= flipped
    joined[i, b] ^= flipped
    send_lanes(gain, on, i, table, b, leaving_a)
    total[i] = send_lanes(gain, on, i, table, a, leaving_b)


def _general_move(rules: Any, swarm: Any, i: Any, guide: Any, follows: Any, bits: Any) -> Any:
    gains, next_compatible, earliest, _ = rules
    gain, on, total = swarm[:3]
    last = word(len(next_compatible) - 1)
    shift = highest_bit(last | ONE) + ONE
    top = 0
    if follows:
        for k in range(last + ONE):
            top = max(top, (gain[guide, k] - gain[i, k]) << signed(shift) | signed(last - word(k)))
    task = last - (word(top) & ((ONE << shift) - ONE))
    task, a, b = choose_target(on, i, guide, task, (word(top) >> shift) > 0, bits, gains.shape)

    low, high = find_window(gains, next_compatible, earliest, on[i], signed(task), signed(b))
    for k in range(word(low), word(high)):
        if on[i, k] == a or on[i, k] == b:
            on[i, k] = a + b - word(on[i, k])
            total[i] += gains[k, on[i, k]] - gain[i, k]
            gain[i, k] = gains[k, on[i, k]]


def move(rules: Any, swarm: Any, i: Any, guide: Any, follows: Any, bits: Any) -> Any:
    """Move particle i once. Compiled code gets the path that suits the swarm's layout."""
    raise NotImplementedError("only compiled code can call this")


@overload(move, jit_options={"forceinline": True, "_nrt": False, "error_model": "numpy"})  # type: ignore[untyped-decorator]
def _choose_path(rules: Any, swarm: Any, i: Any, guide: Any, follows: Any, bits: Any) -> Any:
    return _general_move if swarm[0].dtype.bitwidth == 64 else _packed_move


@inlined
def copy_row(swarm: Any, source: Any, target: Any) -> None:
    """Make one row of the swarm equal to another."""
    gain, on, total = swarm[:3]
    for k in range(word(gain.shape[1])):
        gain[target, k] = gain[source, k]
    for k in range(word(on.shape[1])):
        on[target, k] = on[source, k]
    total[target] = total[source]


@subroutine
def advance(
    rules: Any,
    swarm: Any,
    thresholds: Any,
    stream: Any,
    leader: Any,
    iteration: int,
    limit: int,
    stop: Any,
) -> Any:
    """Iterate until the global best improves or the limit is met: (its row, the iteration)."""
    total = swarm[2]
    particles = word(len(total) // 2)
    inertia_below, own_below = thresholds[0], thresholds[1]
    state = stream[0]
    improved = False
    while iteration < limit and not improved and not stopped(stop):
        iteration += 1
        for i in range(particles):
            state += GOLDEN
            bits = mix(state)
            draw = bits >> word(64 - DRAW_BITS)
            own = particles + word(i)
            guide = pick(draw < own_below, own, leader)
            move(rules, swarm, word(i), guide, draw >= inertia_below, bits)
            if total[i] > total[own]:
                if total[i] > total[leader]:
                    leader = own
                    improved = True
                copy_row(swarm, word(i), own)
    stream[0] = state
    return leader, iteration


@inlined
def place_swarm(rules: Any, swarm: Any, first: Any) -> Any:
    """Put the particles and their bests at the first positions; the row of the global best."""
    gains, next_compatible, _, barred = rules
    gain, on, total, held, joined, _ = swarm
    particles = len(first)
    leader = particles
    held.fill(0)
    joined.fill(0)
    for i in range(particles):
        total[i] = 0
        for j in range(len(next_compatible)):
            e = on[i, j] = first[i, j]
            gain[i, j] = gains[j, e]
            total[i] += gains[j, e]
            if len(barred):
                held[i, e] |= ONE << word(j)
                joined[i, e] |= (ONE << word(next_compatible[j])) - (word(2) << word(j))
        copy_row(swarm, i, particles + i)
        if total[i] > total[leader]:
            leader = particles + i
    return word(leader)


def _fly(
    rules: Any,
    swarm: Any,
    first: Any,
    thresholds: Any,
    streams: Any,
    limit: int,
    target: int,
    best: Any,
    live: Any,
    stop: Any,
) -> Any:
    """Make one run a group from the same first swarm, until it gains `target` or meets the limit.

    Fills `best` with each run's global best. Returns the iterations of each run, and flat
    (group, iteration, gain) triples, one for each iteration that raised a global best.
    """
    on, total = swarm[1:3]
    iterations = np.zeros(len(thresholds), np.int64)
    record = []
    for group in range(len(thresholds)):
        leader, iteration = place_swarm(rules, swarm, first), 1
        reached = FORBIDDEN
        while total[leader] > reached:
            live[0] = reached = total[leader]
            record.append(group)
            record.append(iteration)
            record.append(reached)
            if reached >= target:
                break
            leader, iteration = advance(
                rules, swarm, thresholds[group], streams[group], leader, iteration, limit, stop
            )
        iterations[group] = iteration
        for j in range(best.shape[1]):
            best[group, j] = on[leader, j]
    return iterations, np.array(record)


fly = {
    bits: kernel(
        f"({_RULES}, {_SWARM.format(bits // 8)}, i8[:, ::1], u8[:, ::1], u8[:, ::1], i8, i8, "
        "i8[:, ::1], i8[::1], u1[::1])"
    )(_fly)
    for bits in (16, 32, 64)
}
"""The kernel for each width of a gain."""
