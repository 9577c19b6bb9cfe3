"""The paper's DPSO in every reading, compiled. `docs/method.md` describes the method.

There are two paths, which make the same moves from the same random bits. The general path moves
one particle at a time, and takes any problem. The packed path is for problems with few tasks: it
moves a block of 32 particles at once, with a particle in each lane of a vector.

A new reading needs a flag below, and a test of that flag on each path. The tests hold both paths
to a plain Python twin, `tests/solvers/dpso/plain_swarm.py`.
"""

from collections.abc import Callable
from typing import Annotated, Any, NamedTuple

import numpy as np
from numba.extending import overload
from numpy.typing import NDArray

from dstt_cli.model.problem import FORBIDDEN
from dstt_cli.runtime.compiled.intrinsics import (
    GOLDEN,
    ONE,
    Type,
    Word,
    below,
    highest_bit,
    lowest_bit,
    mix,
    pick,
    signed,
    stopped,
    word,
)
from dstt_cli.runtime.compiled.jit import inlined, kernel, subroutine
from dstt_cli.runtime.compiled.lanes import (
    LANES,
    Lanes,
    as_bits,
    computed_now,
    converted,
    lane_numbers,
    load,
    look_up,
    store,
    where,
)
from dstt_cli.runtime.compiled.signatures import IntMatrix, IntVector, Stop, WordMatrix, WordVector
from dstt_cli.solvers.dpso.moves import Masks, Tasks, find_window, scramble, try_to_draw

FLAGS: dict[tuple[str, str], Word] = {}
"""Compiled code knows a reading as one word, with a bit for each (key, value) that is not
the default."""


def _flag(key: str, value: str) -> Word:
    return FLAGS.setdefault((key, value), word(2 << len(FLAGS)))


ANY_FORBIDDEN = ONE
"""The lowest bit of that word says whether the problem has a forbidden pair."""
_NOT_WORSE = _flag("acceptance", "not_worse")
_ABSOLUTE = _flag("difference", "absolute")
_RESTART = _flag("perturbation", "restart")
_DISPLACE = _flag("conflict", "displace")
_SKIP = _flag("conflict", "skip")
_ITERATION = _flag("best_update", "iteration")
_SAME_TASK = _flag("no_gain", "same_task")
_STAY = _flag("no_gain", "stay")

DRAW_BITS = 16
"""Of a move's 64 random bits, the top 16 choose the guide, and 24 each a task and equipment."""
_DRAW_SHIFT = word(64 - DRAW_BITS)

NO_TASK = -1
"""Stands for the task and both equipment of a particle that stayed or restarted."""


class Swarm(NamedTuple):
    """The first three arrays have a row for each particle, then for each particle best, and then
    spare rows. The global best is one of the particle bests, and is known by its row: the leader.

    A packed swarm is stored in column order, so that one task of a block of particles is a vector.
    Its spare rows are two blocks: one that begins with the guiding global best, and one for trials.
    """

    gain: NDArray[np.integer]
    """The gain of each task."""
    position: NDArray[Any]
    total: NDArray[np.integer]
    gain_table: NDArray[np.integer]
    """The problem's gains in the type of `gain`. Only a packed swarm has them."""
    particles: int
    first_best: int
    """The row of the first particle best."""


class Extras(NamedTuple):
    """What the other readings and a trace need. A plain run of the default reading passes None
    instead, and gets a kernel that holds none of their code."""

    flags: np.uint64
    masks: Masks
    position: IntVector
    stream: WordVector
    """With `masks` and `position`, the working space of a restart."""
    trace: IntMatrix
    """Empty, or a row for each move. The general path fills it with the guide (0 for inertia, 1
    for the particle best, 2 for the global best), task, source, target and new total gain."""


class Groups(NamedTuple):
    """A row for each group of factors that is to be run."""

    thresholds: WordMatrix
    """A move is inertia if its draw is below the first, and else follows the particle best if the
    draw is below the second."""
    streams: WordMatrix
    """The state of its random bits, in one cell."""
    best: IntMatrix
    """Receives its global best position."""


# Steps that both paths share


@inlined
def _copy_row(swarm: Swarm, source: Word, target: Word) -> None:
    for k in range(word(swarm.gain.shape[1])):
        swarm.gain[target, k] = swarm.gain[source, k]
    for k in range(word(swarm.position.shape[1])):
        swarm.position[target, k] = swarm.position[source, k]
    swarm.total[target] = swarm.total[source]


@inlined
def _place(tasks: Tasks, swarm: Swarm, row: int, position: IntVector) -> None:
    total = 0
    for j in range(word(len(position))):
        e = word(position[j])
        swarm.position[row, j], swarm.gain[row, j] = e, tasks.gains[j, e]
        total += tasks.gains[j, e]
    swarm.total[row] = total


@subroutine
def _restart(tasks: Tasks, swarm: Swarm, row: int, seed: Word, extras: Extras, stop: Stop) -> None:
    """Make a row a new random schedule, drawn as the first swarm is."""
    if stopped(stop):
        return
    position = extras.position
    extras.stream[0] = seed
    if not try_to_draw(tasks, extras.masks, position, extras.stream, stop):
        for j in range(len(position)):
            position[j] = swarm.position[row, j]
        scramble(tasks, position, extras.stream, stop)
    if extras.flags & _NOT_WORSE:
        total = 0
        for j in range(len(position)):
            total += tasks.gains[j, position[j]]
        if total < swarm.total[row]:
            return
    _place(tasks, swarm, row, position)


# The general path


@inlined
def allowed_window(
    tasks: Tasks, position: IntVector, task: Word, target: Word, flags: Word
) -> tuple[int, int]:
    """As `find_window`, but also empty where the reading of a conflict blocks the move."""
    low, high = find_window(tasks, position, signed(task), signed(target))
    if flags & (_DISPLACE | _SKIP):
        # `skip` allows no task on the target, and `displace` only one on the source.
        watched, most = (word(target), 0) if flags & _SKIP else (word(position[task]), 1)
        count = 0
        for k in range(word(low), word(high)):
            count += position[k] == watched
        if count > most:
            high = low
    return low, high


@inlined
def _largest_difference(swarm: Swarm, i: Word, guide: Word, flags: Word) -> tuple[Word, bool]:
    """The first task that would gain most on the guide's equipment, and whether it would gain.

    One maximum finds both, over keys that have the difference above the task's reversed index.
    """
    last = word(swarm.gain.shape[1] - 1)
    shift = signed(highest_bit(last | ONE) + ONE)
    top = np.iinfo(np.int64).min
    for k in range(last + ONE):
        difference = swarm.gain[guide, k] - swarm.gain[i, k]
        if flags & _ABSOLUTE:
            difference = abs(difference)
        top = max(top, difference << shift | signed(last - word(k)))
    return last - word(top & ((1 << shift) - 1)), top >> shift > 0


@inlined
def _swap(tasks: Tasks, swarm: Swarm, i: Word, a: Word, b: Word, low: int, high: int) -> None:
    """Swap the equipment a and b in a window of particle i."""
    position, gain = swarm.position, swarm.gain
    for k in range(word(low), word(high)):
        if position[i, k] == a or position[i, k] == b:
            position[i, k] = a + b - word(position[i, k])
            swarm.total[i] += tasks.gains[k, position[i, k]] - gain[i, k]
            gain[i, k] = tasks.gains[k, position[i, k]]


@inlined
def _move(
    tasks: Tasks, swarm: Swarm, i: Word, guide: Word, follows: bool, bits: Word, flags: Word
) -> tuple[bool, int, int, int]:
    """Move particle i. Returns whether it must restart instead, and the task, source and target."""
    task, guided = _largest_difference(swarm, i, guide, flags) if follows else (word(0), False)
    if follows and not guided and flags & _STAY:
        return False, NO_TASK, NO_TASK, NO_TASK
    keeps_task = follows if flags & _SAME_TASK else guided
    while True:
        if flags & _RESTART and not keeps_task:
            return True, NO_TASK, NO_TASK, NO_TASK
        task = pick(keeps_task, task, below(bits, tasks.gains.shape[0]))
        source = word(swarm.position[i, task])
        other = below(bits >> word(24), tasks.gains.shape[1] - 1)
        target = pick(guided, word(swarm.position[guide, task]), other + word(other >= source))
        low, high = allowed_window(tasks, swarm.position[i], task, target, flags)
        if low < high or not guided or not flags & (_DISPLACE | _SKIP):
            break
        guided = keeps_task = False  # Under these readings a blocked move becomes a random one.
    before = swarm.total[i]
    _swap(tasks, swarm, i, source, target, low, high)
    if flags & _NOT_WORSE and swarm.total[i] < before:
        _swap(tasks, swarm, i, source, target, low, high)
    return False, signed(task), signed(source), signed(target)


def _advance_general(
    tasks: Tasks,
    swarm: Swarm,
    extras: Extras | None,
    thresholds: WordVector,
    stream: WordVector,
    leader: int,
    iteration: int,
    limit: int,
    stop: Stop,
) -> tuple[int, int]:
    total, state, improved = swarm.total, stream[0], False
    flags = word(0) if extras is None else extras.flags
    inertia_below, own_below = thresholds[0], thresholds[1]
    # The global best changes only in a call's last iteration, so one copy serves them all.
    leader_at_start = len(total) - 1
    if extras is not None and flags & _ITERATION:
        _copy_row(swarm, leader, leader_at_start)
    while iteration < limit and not improved and not stopped(stop):
        iteration += 1
        for i in range(swarm.particles):
            state += GOLDEN
            bits, own = mix(state), swarm.first_best + i
            draw = bits >> _DRAW_SHIFT
            follows, follows_own = draw >= inertia_below, draw < own_below
            global_best = leader_at_start if flags & _ITERATION else leader
            guide = pick(follows_own, word(own), word(global_best))
            restarts, task, source, target = _move(
                tasks, swarm, word(i), guide, follows, bits, flags
            )
            if extras is not None:
                if restarts:
                    _restart(tasks, swarm, i, bits, extras, stop)
                if len(extras.trace):
                    row = extras.trace[(iteration - 2) * swarm.particles + i]
                    row[0] = (1 if follows_own else 2) if follows else 0
                    row[1], row[2], row[3], row[4] = task, source, target, total[i]
            if total[i] > total[own]:
                if total[i] > total[leader]:
                    leader, improved = own, True
                _copy_row(swarm, i, own)
    stream[0] = state
    return leader, iteration


# The packed path

_NO_WINDOW = -1


@inlined
def _try_window(
    tasks: Tasks,
    swarm: Swarm,
    block: int,
    task: Lanes,
    a: Lanes,
    b: Lanes,
    flags: Word,
    in_full: Word,
) -> tuple[Lanes, Lanes]:
    """Fill the trial rows with the block after swapping each task's window on equipment a and b.

    Returns their totals, and where the move is allowed. Unless it is done `in_full`, only the
    latter is worked out, and as if no pair were forbidden.
    """
    position, length = swarm.position, len(tasks.next_compatible)
    trial = len(position) - LANES
    # A window starts wherever nothing is under way on a or b, and is known by that task's index.
    start = own_start = reach = least = count = nothing = a - a
    for k in range(length):
        here = load(position, (block, k))
        involved = (here == a) | (here == b)
        start = where(reach <= k, k, start)
        own_start = where(task == k, start, own_start)
        ends = where(involved, tasks.next_compatible[k], nothing)
        reach = where(ends > reach, ends, reach)
        store(position, (trial, k), where(involved, start, _NO_WINDOW))
    total = converted(nothing, swarm.total.dtype)
    watched, most = (b, 0) if flags & _SKIP else (a, 1)  # As in `allowed_window`.
    if not in_full:
        for k in range(length):
            inside = load(position, (trial, k)) == own_start
            count += where(inside & (load(position, (block, k)) == watched), 1, nothing)
        return total, count <= most
    for k in range(length):
        here, inside = load(position, (block, k)), load(position, (trial, k)) == own_start
        count = where(inside & (here == watched), count + 1, count)
        there = where(inside, a + b - here, here)
        new = look_up(swarm.gain_table, (k, 0), there)
        store(position, (trial, k), there)
        store(swarm.gain, (trial, k), new)
        total += converted(new, swarm.total.dtype)
        least = where(new < least, new, least)
    return total, (least > FORBIDDEN) & ((count <= most) | (not flags & (_DISPLACE | _SKIP)))


@inlined
def _try_moves(
    tasks: Tasks, swarm: Swarm, block: int, thresholds: WordVector, state: Word, flags: Word
) -> tuple[Lanes, Lanes, Lanes]:
    """Fill the trial rows with the block's moves.

    Returns their totals, where a move is to be made, and where its task was a random one.
    """
    gain, position, (length, equipment) = swarm.gain, swarm.position, tasks.gains.shape
    bests, global_best = swarm.first_best + block, len(gain) - 2 * LANES
    bits = mix((lane_numbers(np.uint64) + ONE) * GOLDEN + state)
    draw = converted(bits >> _DRAW_SHIFT, np.int32)
    # A threshold is at most 2**DRAW_BITS, so these are -1 where the draw is below it, and else 0.
    inertia = computed_now(converted((draw - thresholds[0]) >> 31, gain.dtype))
    own = computed_now(converted((draw - thresholds[1]) >> 31, gain.dtype))
    follows, follows_own = inertia >= 0, own < 0
    any_task = computed_now(converted(below(bits, length), gain.dtype))
    other = computed_now(converted(below(bits >> word(24), equipment - 1), gain.dtype))
    task = a = b = any_source = other - other
    largest = task + np.iinfo(gain.dtype).min
    for k in range(length):
        here = load(position, (block, k))
        difference = where(follows_own, load(gain, (bests, k)), gain[global_best, k])
        difference -= load(gain, (block, k))
        if flags & _ABSOLUTE:
            difference = where(difference < 0, difference * -1, difference)
        larger = difference > largest
        largest = where(larger, difference, largest)
        task, a = where(larger, k, task), where(larger, here, a)
        guides = where(follows_own, load(position, (bests, k)), position[global_best, k])
        b = where(larger, guides, b)
        any_source = where(any_task == k, here, any_source)
    guided, no_gain = follows & (largest > 0), follows & (largest <= 0)
    if flags & (_DISPLACE | _SKIP):
        guided &= _try_window(tasks, swarm, block, task, a, b, flags, flags & ANY_FORBIDDEN)[1]
    keeps_task = guided | (no_gain & bool(flags & _SAME_TASK))
    leaves = (no_gain & bool(flags & _STAY)) ^ True
    task, a = where(keeps_task, task, any_task), where(keeps_task, a, any_source)
    b = where(guided, b, where(other >= a, other + 1, other))
    total, allowed = _try_window(tasks, swarm, block, task, a, b, flags, ONE)
    return total, allowed & leaves, (keeps_task ^ True) & leaves


@inlined
def _copy_rows(swarm: Swarm, source: int, target: int, chosen: Lanes) -> None:
    """`_copy_row` for the chosen rows of a block."""
    gain, position, total = swarm.gain, swarm.position, swarm.total
    for k in range(gain.shape[1]):
        store(gain, (target, k), where(chosen, load(gain, (source, k)), load(gain, (target, k))))
        codes = where(chosen, load(position, (source, k)), load(position, (target, k)))
        store(position, (target, k), codes)
    store(total, (target,), where(chosen, load(total, (source,)), load(total, (target,))))


def _advance_packed(
    tasks: Tasks,
    swarm: Swarm,
    extras: Extras | None,
    thresholds: WordVector,
    stream: WordVector,
    leader: int,
    iteration: int,
    limit: int,
    stop: Stop,
) -> tuple[int, int]:
    """A block's moves are all worked out at once, in the trial rows. They are right up to the first
    particle that raises the global best, and those after it are then worked out again."""
    total, state, improved = swarm.total, stream[0], False
    flags = word(0) if extras is None else extras.flags
    trial, global_best = len(total) - LANES, len(total) - 2 * LANES
    lane = lane_numbers(total.dtype)
    _copy_row(swarm, leader, global_best)
    while iteration < limit and not improved and not stopped(stop):
        iteration += 1
        done = 0
        while done < swarm.particles:
            block = done - done % LANES
            bests, origin = swarm.first_best + block, state + word(block) * GOLDEN
            end = min(swarm.particles - block, LANES)
            waiting = (lane >= done - block) & (lane < end)
            new, moves, is_random = _try_moves(tasks, swarm, block, thresholds, origin, flags)
            store(total, (trial,), new)
            if extras is not None and flags & _RESTART:
                restarting = waiting & is_random
                for i in range(end):
                    if as_bits(restarting) >> word(i) & ONE:
                        _copy_row(swarm, block + i, trial + i)
                        bits = mix(origin + word(i + 1) * GOLDEN)
                        _restart(tasks, swarm, trial + i, bits, extras, stop)
                new, moves = load(total, (trial,)), moves | restarting
            moves &= waiting & ((new >= load(total, (block,))) | (not flags & _NOT_WORSE))
            leading = as_bits(moves & (new > total[leader]))
            if leading:
                end = signed(lowest_bit(leading)) + 1
                moves &= lane < end
                leader, improved = bests + end - 1, True
            _copy_rows(swarm, trial, block, moves)
            better = moves & (new > load(total, (bests,)))
            if as_bits(better):
                _copy_rows(swarm, trial, bests, better)
            if leading and not flags & _ITERATION:
                _copy_row(swarm, leader, global_best)
            done = block + end
        state += word(swarm.particles) * GOLDEN
    stream[0] = state
    return leader, iteration


# Whole runs


def _advance(*arguments: object) -> tuple[int, int]:
    """Iterate until the global best improves or the limit is met: (the leader, the iteration).

    In compiled code this is `_advance_packed` or `_advance_general`, as suits the swarm's layout.
    """
    raise NotImplementedError("only compiled code can call this")


@overload(_advance, strict=False, jit_options={"_nrt": False, "error_model": "numpy"})  # type: ignore[untyped-decorator]
def _choose_path(tasks: Type, swarm: Type, *others: Type) -> Callable[..., tuple[int, int]]:
    return _advance_packed if swarm[Swarm._fields.index("gain")].layout == "F" else _advance_general


def _run_groups(
    tasks: Tasks,
    swarm: Swarm,
    extras: Extras | None,
    first: IntMatrix,
    groups: Groups,
    limit: int,
    target: int,
    live_gain: IntVector,
    stop: Stop,
) -> tuple[IntVector, IntVector]:
    """Run each group from the same first positions, until it gains `target` or meets the limit.

    Returns the iterations of each run, and a flat array of (group, iteration, gain) with one triple
    for each iteration that raised a global best.
    """
    iterations = np.zeros(len(groups.best), np.int64)
    record = []
    for group in range(len(iterations)):
        leader, iteration, reached = swarm.first_best, 1, FORBIDDEN
        for i in range(swarm.particles):
            _place(tasks, swarm, i, first[i])
            _copy_row(swarm, i, swarm.first_best + i)
            if swarm.total[i] > swarm.total[leader]:
                leader = swarm.first_best + i
        while swarm.total[leader] > reached:
            live_gain[0] = reached = swarm.total[leader]
            record.append(group)
            record.append(iteration)
            record.append(reached)
            if reached >= target:
                break
            thresholds, stream = groups.thresholds[group], groups.streams[group]
            leader, iteration = _advance(
                tasks, swarm, extras, thresholds, stream, leader, iteration, limit, stop
            )
        iterations[group] = iteration
        for j in range(groups.best.shape[1]):
            groups.best[group, j] = swarm.position[leader, j]
    return iterations, np.array(record)


GENERAL = 64
_LAYOUTS = {
    8: Annotated[Swarm, "i1[::1, :], i1[::1, :], i2[::1], i1[:, ::1], i8, i8"],
    16: Annotated[Swarm, "i2[::1, :], i2[::1, :], i2[::1], i2[:, ::1], i8, i8"],
    32: Annotated[Swarm, "i4[::1, :], i4[::1, :], i4[::1], i4[:, ::1], i8, i8"],
    GENERAL: Annotated[Swarm, "i8[:, ::1], u2[:, ::1], i8[::1], i8[:, ::1], i8, i8"],
}

KERNELS = {
    (bits, extras is not None): kernel(swarm=layout, extras=extras)(_run_groups)
    for bits, layout in _LAYOUTS.items()
    for extras in (None, Extras)
}
"""By the bits in one gain, and by whether the kernel takes Extras."""
