"""DPSO on a packed swarm: the fast path, for few tasks. It makes the general path's moves.

The swarm's arrays are in column order, so that one task of a block of 32 particles is one vector,
with a particle in each lane. A block's moves are worked out all at once, in the trial rows. That
is right up to the first particle that raises the global best; those after it are then done again.
"""

from typing import Any

import numpy as np

from dstt_cli.model.problem import FORBIDDEN
from dstt_cli.solvers.compiled.intrinsics import GOLDEN, ONE, below, lowest_bit, mix, stopped, word
from dstt_cli.solvers.compiled.jit import inlined
from dstt_cli.solvers.compiled.lanes import (
    LANES,
    as_bits,
    lane_numbers,
    load,
    look_up,
    narrowed,
    store,
    where,
)
from dstt_cli.solvers.swarm.particle import (
    ABSOLUTE,
    ANY_BARRED,
    DISPLACE,
    DRAW_SHIFT,
    ITERATION,
    NOT_WORSE,
    RESTART,
    SKIP,
    copy_row,
    restart,
)

_NO_WINDOW = -1


@inlined
def _try_window(
    rules: Any, swarm: Any, block: Any, task: Any, a: Any, b: Any, flags: Any, in_full: Any
) -> Any:
    """Fill the trial rows with the block after swapping each task's window on equipment a and b.

    Returns their totals, and where the move is allowed. Unless it is done `in_full`, only the
    latter is worked out, and as if no pair were forbidden.
    """
    next_compatible, (gain, on, _, table) = rules[1], swarm
    trial = len(gain) - LANES
    # A window starts wherever nothing is under way on a or b, and is known by that task's index.
    start = own_start = reach = nothing = a - a
    for k in range(len(next_compatible)):
        here = load(on, (block, k))
        involved = (here == a) | (here == b)
        start = where(reach <= k, k, start)
        own_start = where(task == k, start, own_start)
        ends = where(involved, next_compatible[k], nothing)
        reach = where(ends > reach, ends, reach)
        store(on, (trial, k), where(involved, start, _NO_WINDOW))
    total = least = count = nothing
    # Under `skip` the window may hold nothing of b's, and under `displace` one task of a's.
    watched, most = (b, 0) if flags & SKIP else (a, 1)
    if not in_full:
        for k in range(len(next_compatible)):
            counts = (load(on, (trial, k)) == own_start) & (load(on, (block, k)) == watched)
            count += where(counts, 1, nothing)
        return total, count <= most
    for k in range(len(next_compatible)):
        here, inside = load(on, (block, k)), load(on, (trial, k)) == own_start
        count = where(inside & (here == watched), count + 1, count)
        there = where(inside, a + b - here, here)
        new = look_up(table, (k, 0), there)
        store(on, (trial, k), there)
        store(gain, (trial, k), new)
        total += new
        least = where(new < least, new, least)
    return total, (least > FORBIDDEN) & ((count <= most) | (not flags & (DISPLACE | SKIP)))


@inlined
def _try_moves(
    rules: Any, swarm: Any, block: Any, bests: Any, thresholds: Any, state: Any, flags: Any
) -> Any:
    """Fill the trial rows with the block's moves: (their totals, where allowed, where guided)."""
    gain, on = swarm[:2]
    (tasks, equipment), global_best = rules[0].shape, len(gain) - 2 * LANES
    bits = mix((lane_numbers(np.uint64) + ONE) * GOLDEN + state)
    draw = narrowed(bits >> DRAW_SHIFT, np.uint32)
    follows, follows_own = draw >= thresholds[0], draw < thresholds[1]
    any_task = narrowed(below(bits, tasks), gain.dtype)
    other = narrowed(below(bits >> word(24), equipment - 1), gain.dtype)
    widest = task = a = b = any_source = other - other
    for k in range(tasks):
        here = load(on, (block, k))
        gap = where(follows_own, load(gain, (bests, k)), gain[global_best, k])
        gap -= load(gain, (block, k))
        if flags & ABSOLUTE:
            gap = where(gap < 0, gap * -1, gap)
        wider = gap > widest
        widest, task, a = where(wider, gap, widest), where(wider, k, task), where(wider, here, a)
        b = where(wider, where(follows_own, load(on, (bests, k)), on[global_best, k]), b)
        any_source = where(any_task == k, here, any_source)
    guided = follows & (widest > 0)
    if flags & (DISPLACE | SKIP):
        guided &= _try_window(rules, swarm, block, task, a, b, flags, flags & ANY_BARRED)[1]
    task, a = where(guided, task, any_task), where(guided, a, any_source)
    b = where(guided, b, where(other >= a, other + 1, other))
    total, allowed = _try_window(rules, swarm, block, task, a, b, flags, ONE)
    return total, allowed, guided


@inlined
def _copy_rows(swarm: Any, source: Any, target: Any, chosen: Any) -> None:
    """`copy_row` for the chosen rows of a block."""
    gain, on, total, _ = swarm
    for k in range(gain.shape[1]):
        store(gain, (target, k), where(chosen, load(gain, (source, k)), load(gain, (target, k))))
        store(on, (target, k), where(chosen, load(on, (source, k)), load(on, (target, k))))
    store(total, (target,), where(chosen, load(total, (source,)), load(total, (target,))))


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
    flags = word(0) if reading is None else reading[0]
    trial, global_best = len(total) - LANES, len(total) - 2 * LANES
    seats, lane = global_best // 2, lane_numbers(total.dtype)
    copy_row(swarm, leader, global_best)
    while iteration < limit and not improved and not stopped(stop):
        iteration += 1
        done = 0
        while done < particles:
            block = done - done % LANES
            bests, origin = seats + block, state + word(block) * GOLDEN
            end = min(particles - block, LANES)
            waiting = (lane >= done - block) & (lane < end)
            new, moves, guided = _try_moves(rules, swarm, block, bests, thresholds, origin, flags)
            store(total, (trial,), new)
            if reading is not None and flags & RESTART:
                restarting = waiting & (guided ^ True)
                for i in range(end):
                    if as_bits(restarting) >> word(i) & ONE:
                        copy_row(swarm, block + i, trial + i)
                        bits = mix(origin + word(i + 1) * GOLDEN)
                        restart(rules, swarm, trial + i, bits, reading, stop)
                new, moves = load(total, (trial,)), moves | restarting
            moves &= waiting & ((new >= load(total, (block,))) | (not flags & NOT_WORSE))
            leading = as_bits(moves & (new > total[leader]))
            if leading:
                end = np.int64(lowest_bit(leading)) + 1
                moves &= lane < end
                leader, improved = bests + end - 1, True
            _copy_rows(swarm, trial, block, moves)
            better = moves & (new > load(total, (bests,)))
            if as_bits(better):
                _copy_rows(swarm, trial, bests, better)
            if leading and not flags & ITERATION:
                copy_row(swarm, leader, global_best)
            done = block + end
        state += word(particles) * GOLDEN
    stream[0] = state
    return leader, iteration
