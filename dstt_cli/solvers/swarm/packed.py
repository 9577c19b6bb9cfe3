"""DPSO's move on a packed swarm: the fast path, for few tasks.

A row's gains are one vector, and so are each equipment's gains in `table`. For each particle and
equipment there are two bit masks over the tasks: `held`, those on it, and `joined`, those before
which a window cannot be cut. A window is such a mask too.
"""

from typing import Any

from dstt_cli.solvers.compiled.intrinsics import (
    ONE,
    highest_bit,
    largest_gap,
    pick,
    send_lanes,
    sum_if_swapped,
    word,
)
from dstt_cli.solvers.compiled.jit import inlined
from dstt_cli.solvers.swarm.particle import (
    ABSOLUTE,
    DISPLACE,
    NOT_WORSE,
    RESTART,
    SKIP,
    choose_target,
)


@inlined
def _window(barred: Any, swarm: Any, i: Any, task: Any, a: Any, b: Any) -> Any:
    """The task's window on equipment a and b, and the tasks in it that may not change sides."""
    held, joined = swarm[3:5]
    cuts = ~(joined[i, a] | joined[i, b])
    up_to_task = (word(2) << task) - ONE
    later_cuts = cuts & ~up_to_task
    window = (later_cuts & (word(0) - later_cuts)) - (ONE << highest_bit(cuts & up_to_task))
    return window, ((held[i, a] & barred[b]) | (held[i, b] & barred[a])) & window


@inlined
def _swap(swarm: Any, i: Any, a: Any, b: Any, window: Any) -> None:
    gain, on, total, held, joined, table = swarm
    leaving_a, leaving_b = held[i, a] & window, held[i, b] & window
    flipped = (joined[i, a] ^ joined[i, b]) & window
    held[i, a] ^= leaving_a | leaving_b
    held[i, b] ^= leaving_a | leaving_b
    joined[i, a] ^= flipped
    joined[i, b] ^= flipped
    send_lanes(gain, on, i, table, b, leaving_a)
    total[i] = send_lanes(gain, on, i, table, a, leaving_b)


def default_move(
    rules: Any, swarm: Any, i: Any, guide: Any, follows: Any, bits: Any, reading: Any
) -> Any:
    """The move of the default reading."""
    gain, on = swarm[:2]
    task, ahead = largest_gap(gain, guide, i, False)
    task, a, b = choose_target(on, i, guide, task, follows & ahead, bits, rules[0].shape)
    window, stuck = _window(rules[3], swarm, i, task, a, b)
    if not stuck:
        _swap(swarm, i, a, b, window)
    return False


@inlined
def _open_window(barred: Any, swarm: Any, i: Any, task: Any, a: Any, b: Any, flags: Any) -> Any:
    """The task's window, or 0 if the move is blocked."""
    held = swarm[3]
    window, stuck = _window(barred, swarm, i, task, a, b)
    if flags & DISPLACE:
        stuck |= (held[i, a] & window) ^ (ONE << task)
    elif flags & SKIP:
        stuck |= held[i, b] & window
    return pick(stuck == 0, window, word(0))


def other_move(
    rules: Any, swarm: Any, i: Any, guide: Any, follows: Any, bits: Any, reading: Any
) -> Any:
    """The move of any other reading."""
    gain, on, total, held, _, table = swarm
    barred, shape, flags = rules[3], rules[0].shape, reading[0]
    task, ahead = largest_gap(gain, guide, i, (flags & ABSOLUTE) != 0)
    guided = follows & ahead
    if flags & (DISPLACE | SKIP):
        # Working out both moves and picking one costs less than a mispredicted branch.
        a, b = word(on[i, task]), word(on[guide, task])
        window = _open_window(barred, swarm, i, task, a, b, flags)
        guided &= window != 0
        task, source, target = choose_target(on, i, guide, task, False, bits, shape)
        fallback = _open_window(barred, swarm, i, task, source, target, flags)
        a, b = pick(guided, a, source), pick(guided, b, target)
        window = pick(guided, window, fallback)
    else:
        task, a, b = choose_target(on, i, guide, task, guided, bits, shape)
        window = _open_window(barred, swarm, i, task, a, b, word(0))
    if flags & RESTART and not guided:
        return True
    from_a, from_b = held[i, a] & window, held[i, b] & window
    if not flags & NOT_WORSE or sum_if_swapped(gain, i, table, a, b, from_a, from_b) >= total[i]:
        _swap(swarm, i, a, b, window)
    return False
