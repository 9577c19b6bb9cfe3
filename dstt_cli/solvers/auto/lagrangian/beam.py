"""Beam search through the tasks in start order, guided by the Lagrangian bound.

A state is a partial schedule, of which only the equipment of each running task matters for what
follows. Its loss is the sum of its choices' reduced costs, which is how far they have lowered the
bound, so the best complete schedule is the one of least loss. States that leave each equipment
busy until the same task are merged; equipment with equal gains count as the same.

For each task, the search lists every step from every state, sorts the steps by loss, and keeps the
best of them as the next states.
"""

import math
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dstt_cli.model.problem import FORBIDDEN, LEFT_OUT, Ints, Problem
from dstt_cli.runtime.compiled.intrinsics import (
    GOLDEN,
    ONE,
    Word,
    lowest_bit,
    mix,
    signed,
    stopped,
    word,
)
from dstt_cli.runtime.compiled.jit import inlined, kernel
from dstt_cli.runtime.compiled.signatures import (
    FloatMatrix,
    FloatVector,
    IntMatrix,
    IntVector,
    Stop,
    WordMatrix,
    WordVector,
)
from dstt_cli.runtime.stop_flag import StopFlag
from dstt_cli.solvers.auto.lagrangian.bound import Penalty, Relaxation

# A step from one state to the next is packed as `parent state << 11 | equipment`.
# The highest code stands for leaving the task out.
_CODE_BITS = word(11)
_NOWHERE = word(2047)
# Losses are sorted into 32 buckets for each of 16 powers of two.
_BUCKETS = 16 * 32 + 1
# These two hold a beam's memory to about 250 MB: the steps that it keeps to trace the best schedule
# back, and those that it weighs for one task.
_TRAIL_CELLS = 40_000_000
_STEP_CELLS = 4_000_000


@dataclass(frozen=True)
class Outcome:
    """What one beam search found."""

    position: Ints | None
    """The best complete one, if it has at least the score asked for."""
    unseen: float
    """A bound on the scores that the beam was too narrow to reach; -inf if it dropped nothing."""
    states: int
    """How many states it kept in all: a measure of its work."""


def widest(problem: Problem) -> int:
    """The widest beam that fits in its share of memory."""
    return max(1, min(_TRAIL_CELLS // problem.tasks, _STEP_CELLS // (problem.equipment + 1)))


def beam_search(
    relaxed: Relaxation, width: int, penalty: Penalty, at_least: float, stop: StopFlag
) -> Outcome:
    """Look for the highest score, which is gain less `penalty` for each task left out."""
    problem = relaxed.problem
    position = np.empty(problem.tasks, np.int64)
    penalties = np.full(problem.tasks, penalty, np.float64)
    guide = _Guide(
        problem.gains, problem.next_compatible, relaxed.to_go, relaxed.multipliers, penalties
    )
    cutoff = min(relaxed.total - at_least, 1e300)
    width = min(width, widest(problem))
    reached, dropped, states = search_beam(guide, cutoff, width, position, stop)
    unseen = relaxed.total - dropped if math.isfinite(dropped) else -math.inf
    return Outcome(position if reached == problem.tasks else None, unseen, states)


_Indices = Annotated[NDArray[np.uint32], "u4[::1]"]


class _Guide(NamedTuple):
    """A Relaxation as the kernel takes it, with the penalty for leaving out each task."""

    gains: IntMatrix
    next_compatible: IntVector
    to_go: FloatMatrix
    multipliers: FloatVector
    penalties: FloatVector


class _States(NamedTuple):
    """The states of the beam before one task."""

    rows: WordMatrix
    """A state's bit mask of free equipment, then 16 bits for the equipment in each slot."""
    key: WordVector
    """A state's hash, by which equal states are merged."""
    loss: FloatVector


class _Choices(NamedTuple):
    """What one task means for each equipment."""

    allowed: WordVector
    """A bit for each equipment that may take the task."""
    idling: FloatVector
    """What such an equipment loses if it is free."""
    taking: FloatVector
    """What it loses on top of that if it takes the task."""
    key: WordVector
    """What taking the task adds to a state's hash."""


class _Steps(NamedTuple):
    """The steps from all states past one task."""

    losses: FloatVector
    codes: _Indices
    order: _Indices
    """The steps by rising loss."""


@inlined
def _sort_roughly(
    losses: FloatVector, count: Word, buckets: NDArray[np.uint16], starts: _Indices, order: _Indices
) -> None:
    """Fill `order` by a counting sort on the logarithm of each loss's excess over the least."""
    least = most = losses[0]
    for c in range(count):
        least = losses[c] if losses[c] < least else least
        most = losses[c] if losses[c] > most else most
    scale = 65535 / max(most - least, 1e-300) if most > least else 0.0
    starts.fill(0)
    for c in range(count):
        # A float's exponent and first five binary places are its logarithm, near enough.
        bits = np.float64((losses[c] - least) * scale + 1).view(np.uint64)
        buckets[c] = (bits >> word(47)) - word(1023 << 5)
    for c in range(count):
        starts[buckets[c] + ONE] += 1
    for b in range(_BUCKETS):
        starts[b + 1] += starts[b]
    for c in range(count):
        order[starts[buckets[c]]] = c
        starts[buckets[c]] += 1


@kernel(allocates=False)
def _expand(
    now: _States, states: np.uint64, choices: _Choices, leaving: float, cutoff: float, steps: _Steps
) -> Word:
    """List every step from every state whose loss stays within the cutoff, and count them."""
    free, _, loss = now
    allowed, idling, taking, _ = choices
    losses, codes, _ = steps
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
                losses[count], codes[count] = base + taking[e], word(s) << _CODE_BITS | e
                count += word(base + taking[e] <= cutoff)
                bits &= bits - ONE
        losses[count], codes[count] = base + leaving, word(s) << _CODE_BITS | _NOWHERE
        count += word(base + leaving <= cutoff)
    return count


@kernel(allocates=False)
def _keep_best(
    steps: _Steps,
    count: np.uint64,
    parent_key: WordVector,
    step_key: WordVector,
    table: _Indices,
    following: _States,
    kept_steps: _Indices,
) -> tuple[Word, float]:
    """Keep the best steps to distinct states, which `table` finds by their hash.

    Returns how many were kept, and the least loss of those that did not fit.
    """
    losses, codes, order = steps.losses, steps.codes, steps.order[:count]
    _, key, loss = following
    size = word(16)
    while size < word(4 * min(len(order), len(key))):
        size += size
    for at in range(size):
        table[at] = 0
    kept = word(0)
    for rank in range(len(order)):
        c = order[rank]
        state = parent_key[codes[c] >> _CODE_BITS] + step_key[codes[c] & _NOWHERE]
        at = state & (size - ONE)
        while table[at] and key[table[at] - ONE] != state:
            at = (at + ONE) & (size - ONE)
        if table[at]:
            same = table[at] - ONE
            if losses[c] < loss[same]:
                loss[same], kept_steps[same] = losses[c], codes[c]
        elif kept < word(len(key)):
            key[kept], loss[kept], kept_steps[kept] = state, losses[c], codes[c]
            kept += ONE
            table[at] = kept
        else:
            dropped = losses[c]
            for later in range(word(rank), word(len(order))):
                dropped = min(dropped, losses[order[later]])
            return kept, dropped
    return kept, np.inf


@inlined
def _assign_slots(next_compatible: Ints) -> tuple[Ints, int, Ints, Ints]:
    """Give each task a slot in the state, which a later task reuses once it has ended.

    Also returns the number of slots, and a linked list of the tasks that end as each task starts.
    """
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
def _equipment_hashes(gains: Ints) -> WordVector:
    """A hash of each equipment's gains: equal for equipment that can stand in for each other."""
    identity = np.zeros(gains.shape[1], np.uint64)
    for j in range(gains.shape[0]):
        for e in range(gains.shape[1]):
            identity[e] += mix(word(gains[j, e]) + word(j) * GOLDEN)
    return identity


@inlined
def _busy_key(identity: Word, until: int) -> Word:
    """A state's hash is the sum of these, over its equipment that are busy until some task."""
    return mix(identity + word(until) * GOLDEN)


@kernel()
def search_beam(
    guide: _Guide, cutoff: float, width: int, position: IntVector, stop: Stop
) -> tuple[int, float, int]:
    """Fill `position`. Returns the tasks got through, the least loss dropped, the states kept."""
    gains, next_compatible, to_go, multipliers, penalties = guide
    tasks, equipment = gains.shape
    words = (equipment + 63) // 64
    slot, slots, first_ending, next_ending = _assign_slots(next_compatible)
    identity = _equipment_hashes(gains)
    row = words + (slots + 3) // 4
    width = max(1, min(width, _STEP_CELLS // row))
    now, following = np.empty((width, row), np.uint64), np.empty((width, row), np.uint64)
    key, next_key = np.empty(width, np.uint64), np.empty(width, np.uint64)
    loss, next_loss = np.empty(width), np.empty(width)
    now[0].fill(~word(0))
    key[0], loss[0], states = 0, 0.0, ONE

    room = width * (equipment + 1) + 1
    losses, codes = np.empty(room), np.empty(room, np.uint32)
    buckets, order = np.empty(room, np.uint16), np.empty(room, np.uint32)
    starts, table = np.empty(_BUCKETS + 1, np.uint32), np.empty(8 * width + 16, np.uint32)
    allowed, step_key = np.empty(words, np.uint64), np.zeros(signed(_NOWHERE) + 1, np.uint64)
    idling, taking = np.empty(equipment), np.empty(equipment)
    trail, trail_at = np.empty(tasks * width, np.uint32), np.zeros(tasks + 1, np.int64)
    choices, steps = _Choices(allowed, idling, taking, step_key), _Steps(losses, codes, order)
    least_dropped = np.inf

    for j in range(tasks):
        if stopped(stop):
            return j, 0.0, trail_at[j]
        allowed.fill(0)
        for e in range(equipment):
            allowed[e >> 6] |= word(gains[j, e] != FORBIDDEN) << word(e & 63)
            idling[e] = to_go[j, e] - to_go[j + 1, e]
            taking[e] = to_go[j + 1, e] - (
                gains[j, e] - multipliers[j] + to_go[next_compatible[j], e]
            )
            step_key[e] = (
                _busy_key(identity[e], next_compatible[j])
                if next_compatible[j] > j + 1
                else word(0)
            )
        leaving = multipliers[j] + penalties[j]
        count = _expand(_States(now, key, loss), states, choices, leaving, cutoff, steps)
        if count == 0:
            return j, least_dropped, trail_at[j]

        # Free the equipment of the tasks that end before the next one starts.
        runner = now.view(np.uint16)
        k = first_ending[j + 1]
        while k >= 0:
            if k != j:
                for s in range(states):
                    ended = word(runner[s, word(4 * words + slot[k])])
                    if ended != _NOWHERE:
                        now[s, ended >> word(6)] |= ONE << (ended & word(63))
                        key[s] -= _busy_key(identity[ended], j + 1)
            k = next_ending[k]

        _sort_roughly(losses, count, buckets, starts, order)
        kept_steps, kept = trail[trail_at[j] :], _States(following, next_key, next_loss)
        states, dropped = _keep_best(steps, count, key, step_key, table, kept, kept_steps)
        least_dropped = min(least_dropped, dropped)
        trail_at[j + 1] = trail_at[j] + signed(states)

        runner = following.view(np.uint16)
        for s in range(states):
            parent, taker = kept_steps[s] >> _CODE_BITS, kept_steps[s] & _NOWHERE
            for w in range(word(row)):
                following[s, w] = now[parent, w]
            if taker != _NOWHERE and next_compatible[j] > j + 1:
                following[s, taker >> word(6)] ^= ONE << (taker & word(63))
            runner[s, word(4 * words + slot[j])] = taker
        now, following = following, now
        key, next_key, loss, next_loss = next_key, key, next_loss, loss

    # After the last task all equipment are free, so one state is left to trace back from.
    last = word(0)
    for j in range(tasks - 1, -1, -1):
        step = trail[trail_at[j] + signed(last)]
        last, taker = step >> _CODE_BITS, step & _NOWHERE
        position[j] = LEFT_OUT if taker == _NOWHERE else signed(taker)
    return tasks, least_dropped, signed(trail_at[tasks])
