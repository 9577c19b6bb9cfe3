"""Beam search through the tasks in start order, guided by the Lagrangian bound.

A state is who runs each task under way. Its loss is how far its choices have lowered the bound,
so the best complete schedule is the one of least loss. States that leave the equipment busy for
equally long are merged; equipment with equal gains count as the same.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from dstt_cli.model.problem import FORBIDDEN, LEFT_OUT, Ints, Problem
from dstt_cli.solvers.compiled.intrinsics import GOLDEN, ONE, lowest_bit, mix, signed, stopped, word
from dstt_cli.solvers.compiled.jit import inlined, kernel
from dstt_cli.solvers.control import StopFlag
from dstt_cli.solvers.lagrangian.bound import Relaxation

# A step is `parent state << 11 | equipment`, with the highest code for a task left out.
_CODE_BITS = word(11)
_NOWHERE = word(2047)
_BUCKETS = 16 * 32 + 1
_TRAIL_CELLS = 40_000_000
_STEP_CELLS = 4_000_000


@dataclass(frozen=True)
class Outcome:
    """What one pass found."""

    position: Ints | None
    """The best that reached the end with at least the score asked for."""
    unseen: float
    """The most that any schedule dropped for want of room can score; -inf if none was dropped."""
    reached: int
    """The task at which the last state died, or the number of tasks."""
    states: int
    """How many states it kept in all: a measure of its work."""


def widest(problem: Problem) -> int:
    """The widest beam that fits in a modest share of memory."""
    return max(1, min(_TRAIL_CELLS // problem.tasks, _STEP_CELLS // (problem.equipment + 1)))


def beam_search(
    relaxed: Relaxation, width: int, penalty: float, at_least: float, stop: StopFlag
) -> Outcome:
    """Look for the highest score, which is gain less `penalty` for each task left out."""
    problem = relaxed.problem
    position = np.empty(problem.tasks, np.int64)
    reached, dropped, states = search_beam(
        problem.gains,
        problem.next_compatible,
        relaxed.rest,
        relaxed.prices,
        penalty,
        min(relaxed.total - at_least, 1e300),
        min(width, widest(problem)),
        position,
        stop,
    )
    unseen = relaxed.total - dropped if math.isfinite(dropped) else -math.inf
    return Outcome(position if reached == problem.tasks else None, unseen, reached, states)


@inlined
def assign_slots(next_compatible: Any) -> Any:
    """Give each task a place in the state, reused once it ends; and list who ends at each step."""
    tasks = len(next_compatible)
    slot, spare = np.empty(tasks, np.int64), np.empty(tasks, np.int64)
    first_ending, next_ending = np.full(tasks + 1, -1), np.empty(tasks, np.int64)
    slots = spares = 0
    for j in range(tasks):
        k = first_ending[j]
        while k >= 0:
            spare[spares] = slot[k]
            spares += 1
            k = next_ending[k]
        if spares:
            spares -= 1
            slot[j] = spare[spares]
        else:
            slot[j] = slots
            slots += 1
        next_ending[j] = first_ending[next_compatible[j]]
        first_ending[next_compatible[j]] = j
    return slot, slots, first_ending, next_ending


@inlined
def equipment_salts(gains: Any) -> Any:
    """A hash of each equipment's gains: equal for equipment that can stand in for each other."""
    salt = np.zeros(gains.shape[1], np.uint64)
    for j in range(gains.shape[0]):
        for e in range(gains.shape[1]):
            salt[e] += mix(word(gains[j, e]) + word(j) * GOLDEN)
    return salt


@inlined
def busy_key(salt: Any, until: Any) -> Any:
    """What it adds to a state's hash that an equipment is busy until this task."""
    return mix(salt + word(until) * GOLDEN)


@inlined
def sort_roughly(losses: Any, count: Any, buckets: Any, starts: Any, order: Any) -> Any:
    """Counting sort on a logarithmic scale, 32 buckets an octave, above the least loss."""
    least = most = losses[0]
    for c in range(count):
        least = losses[c] if losses[c] < least else least
        most = losses[c] if losses[c] > most else most
    scale = 65535 / max(most - least, 1e-300) if most > least else 0.0
    starts.fill(0)
    for c in range(count):
        bits = np.float64((losses[c] - least) * scale + 1).view(np.uint64)
        buckets[c] = (bits >> word(47)) - word(1023 << 5)
    for c in range(count):
        starts[buckets[c] + ONE] += 1
    for b in range(_BUCKETS):
        starts[b + 1] += starts[b]
    for c in range(count):
        order[starts[buckets[c]]] = c
        starts[buckets[c]] += 1


@kernel(
    "(u8[:, ::1], f8[::1], u8, u8[::1], f8[::1], f8[::1], f8, f8, f8[::1], u4[::1])",
    allocates=False,
)
def _expand(
    free: Any,
    loss: Any,
    states: Any,
    allowed: Any,
    idling: Any,
    taking: Any,
    leaving: float,
    cutoff: float,
    losses: Any,
    steps: Any,
) -> Any:
    """List every step from every state whose loss stays within the cutoff."""
    count = word(0)
    for s in range(states):
        base = loss[s]
        for w in range(word(len(allowed))):
            bits = free[s, w] & allowed[w]
            while bits:
                base += idling[word(w) * word(64) + lowest_bit(bits)]
                bits &= bits - ONE
        for w in range(word(len(allowed))):
            bits = free[s, w] & allowed[w]
            while bits:
                e = word(w) * word(64) + lowest_bit(bits)
                losses[count], steps[count] = base + taking[e], word(s) << _CODE_BITS | e
                count += word(base + taking[e] <= cutoff)
                bits &= bits - ONE
        losses[count], steps[count] = base + leaving, word(s) << _CODE_BITS | _NOWHERE
        count += word(base + leaving <= cutoff)
    return count


@kernel(
    "(f8[::1], u4[::1], u4[::1], u8[::1], u8[::1], u4[::1], u8[::1], f8[::1], u4[::1])",
    allocates=False,
)
def _keep_best(
    losses: Any,
    steps: Any,
    order: Any,
    parent_key: Any,
    step_key: Any,
    table: Any,
    key: Any,
    loss: Any,
    kept_steps: Any,
) -> Any:
    """Keep the best steps to distinct states: (how many, the least loss that found no room)."""
    size = word(16)
    while size < word(4 * min(len(order), len(key))):
        size += size
    for at in range(size):
        table[at] = 0
    kept = word(0)
    for rank in range(len(order)):
        c = order[rank]
        state = parent_key[steps[c] >> _CODE_BITS] + step_key[steps[c] & _NOWHERE]
        at = state & (size - ONE)
        while table[at] and key[table[at] - ONE] != state:
            at = (at + ONE) & (size - ONE)
        if table[at]:
            twin = table[at] - ONE
            if losses[c] < loss[twin]:
                loss[twin], kept_steps[twin] = losses[c], steps[c]
        elif kept < word(len(key)):
            key[kept], loss[kept], kept_steps[kept] = state, losses[c], steps[c]
            kept += ONE
            table[at] = kept
        else:
            dropped = losses[c]
            for later in range(word(rank), word(len(order))):
                dropped = min(dropped, losses[order[later]])
            return kept, dropped
    return kept, np.inf


@kernel("(i8[:, ::1], i8[::1], f8[:, ::1], f8[::1], f8, f8, i8, i8[::1], u1[::1])")
def search_beam(
    gains: Any,
    next_compatible: Any,
    rest: Any,
    prices: Any,
    penalty: float,
    cutoff: float,
    width: int,
    position: Any,
    stop: Any,
) -> Any:
    tasks, equipment = gains.shape
    words = (equipment + 63) // 64
    slot, slots, first_ending, next_ending = assign_slots(next_compatible)
    salt = equipment_salts(gains)
    # A state's row is its mask of free equipment, then the equipment in each slot.
    row = words + (slots + 3) // 4
    width = max(1, min(width, _STEP_CELLS // row))
    now, then = np.empty((width, row), np.uint64), np.empty((width, row), np.uint64)
    key, next_key = np.empty(width, np.uint64), np.empty(width, np.uint64)
    loss, next_loss = np.empty(width), np.empty(width)
    now[0].fill(~word(0))
    key[0], loss[0], states = 0, 0.0, ONE

    room = width * (equipment + 1) + 1
    losses, steps = np.empty(room), np.empty(room, np.uint32)
    buckets, order = np.empty(room, np.uint16), np.empty(room, np.uint32)
    starts, table = np.empty(_BUCKETS + 1, np.uint32), np.empty(8 * width + 16, np.uint32)
    allowed, step_key = np.empty(words, np.uint64), np.zeros(signed(_NOWHERE) + 1, np.uint64)
    idling, taking = np.empty(equipment), np.empty(equipment)
    trail, trail_at = np.empty(tasks * width, np.uint32), np.zeros(tasks + 1, np.int64)
    least_dropped = np.inf

    for j in range(tasks):
        if stopped(stop):
            return j, 0.0, trail_at[j]
        allowed.fill(0)
        for e in range(equipment):
            allowed[e >> 6] |= word(gains[j, e] != FORBIDDEN) << word(e & 63)
            idling[e] = rest[j, e] - rest[j + 1, e]
            taking[e] = rest[j + 1, e] - (gains[j, e] - prices[j] + rest[next_compatible[j], e])
            step_key[e] = (
                busy_key(salt[e], next_compatible[j]) if next_compatible[j] > j + 1 else word(0)
            )
        leaving = prices[j] + penalty
        count = _expand(now, loss, states, allowed, idling, taking, leaving, cutoff, losses, steps)
        if count == 0:
            return j, least_dropped, trail_at[j]

        runner = now.view(np.uint16)
        k = first_ending[j + 1]
        while k >= 0:
            if k != j:
                for s in range(states):
                    ended = word(runner[s, word(4 * words + slot[k])])
                    if ended != _NOWHERE:
                        now[s, ended >> word(6)] |= ONE << (ended & word(63))
                        key[s] -= busy_key(salt[ended], j + 1)
            k = next_ending[k]

        sort_roughly(losses, count, buckets, starts, order)
        kept_steps = trail[trail_at[j] :]
        states, dropped = _keep_best(
            losses, steps, order[:count], key, step_key, table, next_key, next_loss, kept_steps
        )
        least_dropped = min(least_dropped, dropped)
        trail_at[j + 1] = trail_at[j] + signed(states)

        runner = then.view(np.uint16)
        for s in range(states):
            parent, taker = kept_steps[s] >> _CODE_BITS, kept_steps[s] & _NOWHERE
            for w in range(word(row)):
                then[s, w] = now[parent, w]
            if taker != _NOWHERE and next_compatible[j] > j + 1:
                then[s, taker >> word(6)] ^= ONE << (taker & word(63))
            runner[s, word(4 * words + slot[j])] = taker
        now, then, key, next_key, loss, next_loss = then, now, next_key, key, next_loss, loss

    # After the last task all equipment are free, so one state is left.
    last = word(0)
    for j in range(tasks - 1, -1, -1):
        step = trail[trail_at[j] + signed(last)]
        last, taker = step >> _CODE_BITS, step & _NOWHERE
        position[j] = LEFT_OUT if taker == _NOWHERE else signed(taker)
    return tasks, least_dropped, trail_at[tasks]
