"""The moves of `steps.py`, for a block of 32 particles at once. Read that file first.

The swarm is stored in column order, so that one task of a block is a vector with a particle in each
lane. Lanes cannot branch, so each `if` of the steps is a `where` here, and every loop goes over all
tasks. From the same random bits the two files make the same moves, which the tests check.

The swarm's spare rows are two blocks. The first begins with a copy of the global best. The last is
for trials: it receives a block's new positions before any of them is accepted.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from dstt_cli.model.problem import FORBIDDEN
from dstt_cli.runtime.compiled.intrinsics import (
    GOLDEN,
    ONE,
    Word,
    below,
    lowest_bit,
    mix,
    signed,
    stopped,
    word,
)
from dstt_cli.runtime.compiled.jit import inlined
from dstt_cli.runtime.compiled.lanes import (
    LANES,
    Lanes,
    as_bits,
    computed_now,
    converted,
    lane_numbers,
    load,
    look_up,
    negated,
    store,
    where,
    zeros_like,
)
from dstt_cli.runtime.compiled.signatures import Stop, WordVector
from dstt_cli.solvers.dpso.positions import Tasks
from dstt_cli.solvers.dpso.state import (
    ABSOLUTE,
    ANY_FORBIDDEN,
    BEST_PER_ITERATION,
    DISPLACE,
    NOT_WORSE,
    RESTART,
    SAME_TASK,
    SKIP,
    STAY,
    Extras,
    Swarm,
    copy_row,
)
from dstt_cli.solvers.dpso.steps import EQUIPMENT_SHIFT, GUIDE_SHIFT, restart

_NO_WINDOW = -1


class _Move(NamedTuple):
    """A move in each lane."""

    task: Lanes
    source: Lanes
    target: Lanes


def iterate(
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
    """As `steps.iterate`.

    A block's moves are all tried at once. They are right up to the first particle that raises the
    global best. The particles after it must follow the new best, so their moves are tried again.
    """
    flags = word(0) if extras is None else extras.flags
    total = swarm.total
    trial = len(total) - LANES
    global_best = len(total) - 2 * LANES
    lane = lane_numbers(total.dtype)
    state = stream[0]
    improved = False
    copy_row(swarm, leader, global_best)

    while iteration < limit and not improved and not stopped(stop):
        iteration += 1
        done = 0
        while done < swarm.particles:
            block = done - done % LANES
            bests = swarm.first_best + block
            block_state = state + word(block) * GOLDEN
            end = min(swarm.particles - block, LANES)
            waiting = (lane >= done - block) & (lane < end)

            # Steps 1–4.
            new, moves, is_random = _try_moves(tasks, swarm, block, thresholds, block_state, flags)
            store(total, (trial,), new)
            if extras is not None and flags & RESTART:
                restarting = waiting & is_random
                _try_restarts(tasks, swarm, extras, block, as_bits(restarting), block_state, stop)
                new = load(total, (trial,))
                moves |= restarting
            moves &= waiting
            if flags & NOT_WORSE:
                moves &= new >= load(total, (block,))

            # Step 5.
            leading = as_bits(moves & (new > total[leader]))
            if leading:
                end = signed(lowest_bit(leading)) + 1
                moves &= lane < end
                leader = bests + end - 1
                improved = True
            _copy_rows(swarm, trial, block, moves)
            better = moves & (new > load(total, (bests,)))
            if as_bits(better):
                _copy_rows(swarm, trial, bests, better)
            if leading and not flags & BEST_PER_ITERATION:
                copy_row(swarm, leader, global_best)
            done = block + end
        state += word(swarm.particles) * GOLDEN
    stream[0] = state
    return leader, iteration


@inlined
def _try_moves(
    tasks: Tasks, swarm: Swarm, block: int, thresholds: WordVector, state: Word, flags: Word
) -> tuple[Lanes, Lanes, Lanes]:
    """Fill the trial rows with the block's moves.

    Returns their totals, the lanes whose move is to be made, and those whose task is a random one.
    """
    gain = swarm.gain
    position = swarm.position
    task_count, equipment_count = tasks.gains.shape
    bests = swarm.first_best + block
    global_best = len(gain) - 2 * LANES
    bits = mix((lane_numbers(np.uint64) + ONE) * GOLDEN + state)

    # Step 1, and the draws of step 3.
    draw = converted(bits >> GUIDE_SHIFT, np.int32)
    follows = _side_of(thresholds[0], draw, swarm) >= 0
    follows_own = _side_of(thresholds[1], draw, swarm) < 0
    random_task = computed_now(converted(below(bits, task_count), gain.dtype))
    other = computed_now(converted(below(bits >> EQUIPMENT_SHIFT, equipment_count - 1), gain.dtype))

    # Step 2. The same loop finds the equipment of the random task.
    task = source = target = random_source = zeros_like(other)
    largest = zeros_like(other) + np.iinfo(gain.dtype).min
    for k in range(task_count):
        here = load(position, (block, k))
        guides_gain = where(follows_own, load(gain, (bests, k)), gain[global_best, k])
        difference = guides_gain - load(gain, (block, k))
        if flags & ABSOLUTE:
            difference = where(difference < 0, difference * -1, difference)
        is_larger = difference > largest
        largest = where(is_larger, difference, largest)
        task = where(is_larger, k, task)
        source = where(is_larger, here, source)
        guides_equipment = where(follows_own, load(position, (bests, k)), position[global_best, k])
        target = where(is_larger, guides_equipment, target)
        random_source = where(random_task == k, here, random_source)
    guided = follows & (largest > 0)
    no_gain = follows & (largest <= 0)
    if flags & (DISPLACE | SKIP):
        guided &= _is_allowed(tasks, swarm, block, _Move(task, source, target), flags)

    # Step 3, in the lanes that are not guided.
    keeps_task = guided | (no_gain & bool(flags & SAME_TASK))
    leaves = negated(no_gain & bool(flags & STAY))
    task = where(keeps_task, task, random_task)
    source = where(keeps_task, source, random_source)
    target = where(guided, target, where(other >= source, other + 1, other))

    total, allowed = _try_swap(tasks, swarm, block, _Move(task, source, target), flags)
    return total, allowed & leaves, negated(keeps_task) & leaves


@inlined
def _side_of(threshold: Word, draw: Lanes, swarm: Swarm) -> Lanes:
    """-1 where a draw is below the threshold, and else 0, in lanes as narrow as the swarm's.

    A comparison would give flags as wide as the draws, which would slow the loop over the tasks.
    """
    return computed_now(converted((draw - threshold) >> 31, swarm.gain.dtype))


@inlined
def _mark_windows(tasks: Tasks, swarm: Swarm, block: int, move: _Move) -> Lanes:
    """Write into the trial rows the window of each task on the source or the target.

    A window starts wherever nothing is under way on those two, and is known by the index of the
    task that starts there. Returns the window of the task that is to move.
    """
    position = swarm.position
    trial = len(position) - LANES
    zero = window = own_window = busy_until = zeros_like(move.source)
    for k in range(len(tasks.next_compatible)):
        here = load(position, (block, k))
        involved = (here == move.source) | (here == move.target)
        window = where(busy_until <= k, k, window)
        own_window = where(move.task == k, window, own_window)
        ends = where(involved, tasks.next_compatible[k], zero)
        busy_until = where(ends > busy_until, ends, busy_until)
        store(position, (trial, k), where(involved, window, _NO_WINDOW))
    return own_window


@inlined
def _try_swap(
    tasks: Tasks, swarm: Swarm, block: int, move: _Move, flags: Word
) -> tuple[Lanes, Lanes]:
    """Step 4, into the trial rows. Returns their totals, and the lanes that are not blocked."""
    position = swarm.position
    trial = len(position) - LANES
    own_window = _mark_windows(tasks, swarm, block, move)
    watched, most = _limit_of_a_window(move, flags)
    least_gain = count = zeros_like(move.source)
    total = converted(count, swarm.total.dtype)
    for k in range(len(tasks.next_compatible)):
        here = load(position, (block, k))
        inside = load(position, (trial, k)) == own_window
        count = where(inside & (here == watched), count + 1, count)
        there = where(inside, move.source + move.target - here, here)
        gain = _gain_on(tasks, swarm, k, there)
        store(position, (trial, k), there)
        store(swarm.gain, (trial, k), gain)
        total += converted(gain, swarm.total.dtype)
        least_gain = where(gain < least_gain, gain, least_gain)
    within_the_limit = (count <= most) | (not flags & (DISPLACE | SKIP))
    return total, (least_gain > FORBIDDEN) & within_the_limit


@inlined
def _is_allowed(tasks: Tasks, swarm: Swarm, block: int, move: _Move, flags: Word) -> Lanes:
    """Under `displace` or `skip`, the lanes whose move is not blocked. It uses the trial rows."""
    if flags & ANY_FORBIDDEN:
        return _try_swap(tasks, swarm, block, move, flags)[1]
    position = swarm.position
    trial = len(position) - LANES
    own_window = _mark_windows(tasks, swarm, block, move)
    watched, most = _limit_of_a_window(move, flags)
    zero = count = zeros_like(move.source)
    for k in range(len(tasks.next_compatible)):
        inside = load(position, (trial, k)) == own_window
        count += where(inside & (load(position, (block, k)) == watched), 1, zero)
    return count <= most


@inlined
def _limit_of_a_window(move: _Move, flags: Word) -> tuple[Lanes, int]:
    """An equipment, and how many tasks it may have in the window under `displace` or `skip`."""
    if flags & SKIP:
        return move.target, 0
    return move.source, 1


@inlined
def _gain_on(tasks: Tasks, swarm: Swarm, task: int, equipment: Lanes) -> Lanes:
    """A task's gain on each lane's equipment. `_gain_table` in `swarm.py` describes the table."""
    table = swarm.gain_table
    picks = converted(equipment, table.dtype)
    gain = converted(_in_a_row(table, task, picks), swarm.gain.dtype)
    if swarm.gain.itemsize == 2 and len(table) > len(tasks.gains):
        high_bytes = _in_a_row(table, len(tasks.gains) + task, picks)
        gain += converted(high_bytes, swarm.gain.dtype) * 256
    return gain


@inlined
def _in_a_row(table: NDArray[np.integer], row: int, picks: Lanes) -> Lanes:
    """`table[row, picks]`. Bytes are looked up in one vector of the row at a time."""
    if table.itemsize > 1 or table.shape[1] == LANES:
        return look_up(table, (row, 0), picks)
    within = picks & (LANES - 1)
    start_of_vector = picks - within
    found = look_up(table, (row, 0), within)
    for start in range(LANES, table.shape[1], LANES):
        found = where(start_of_vector == start, look_up(table, (row, start), within), found)
    return found


@inlined
def _try_restarts(
    tasks: Tasks, swarm: Swarm, extras: Extras, block: int, chosen: Word, state: Word, stop: Stop
) -> None:
    """Replace the trials of some lanes, given as bits, by new random schedules."""
    trial = len(swarm.total) - LANES
    for lane in range(LANES):
        if chosen >> word(lane) & ONE:
            copy_row(swarm, block + lane, trial + lane)
            bits = mix(state + word(lane + 1) * GOLDEN)
            restart(tasks, swarm, trial + lane, bits, extras, stop)


@inlined
def _copy_rows(swarm: Swarm, source: int, target: int, chosen: Lanes) -> None:
    """`copy_row` for the chosen lanes of a block."""
    gain = swarm.gain
    position = swarm.position
    total = swarm.total
    for k in range(gain.shape[1]):
        gains = where(chosen, load(gain, (source, k)), load(gain, (target, k)))
        store(gain, (target, k), gains)
        equipment = where(chosen, load(position, (source, k)), load(position, (target, k)))
        store(position, (target, k), equipment)
    totals = where(chosen, load(total, (source,)), load(total, (target,)))
    store(total, (target,), totals)
