"""Simulated annealing on a packing.

A move puts one bundle on another equipment. Those that it clashes with there go to a second
equipment, those that they clash with come back, and so on: a Kempe chain, which is DPSO's window
swap on any conflict graph. A chain may be cut short by leaving bundles out, to be placed later.

`Annealer` lowers the temperature step by step, and the kernel `anneal` makes the moves at each.
"""

import itertools
import time
from dataclasses import dataclass
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dstt_cli.model.problem import FORBIDDEN, LEFT_OUT, Floats, Ints, Problem
from dstt_cli.model.randomness import Stream
from dstt_cli.runtime.compiled.intrinsics import (
    GOLDEN,
    ONE,
    Word,
    below,
    lowest_bit,
    mix,
    signed,
    word,
)
from dstt_cli.runtime.compiled.jit import inlined, kernel
from dstt_cli.runtime.compiled.signatures import (
    FloatVector,
    IntMatrix,
    IntVector,
    WordMatrix,
    WordVector,
)
from dstt_cli.solvers.packing import Packing, PackingSearch

# A bundle's target is drawn from a table of this many, in which promising equipment recurs.
_CANDIDATES = 256
# Longer chains, and those that leave more out, are hardly ever accepted and cost the most time.
_LONGEST_CHAIN = 16
_MOST_LEFT_OUT = 2
# Of 256 moves, how many try to place a bundle that is left out, and how many cut a chain short.
_PLACING = 64
_CUTTING = 48
# The entries of `_State.totals`.
_PLACED, _GAIN, _WAITING = range(3)

_Candidates = Annotated[NDArray[np.uint16], "u2[:, ::1]"]


class _Graph(NamedTuple):
    """The bundles, and which of them clash or are joined. A set of bundles is a bit mask."""

    gains: IntMatrix
    sizes: IntVector
    first: IntVector
    """Bundle b's neighbours are in the entries of `indices` and `words` from `first[b]` on."""
    indices: IntVector
    words: WordVector
    """The words of a bundle's mask of neighbours that are not 0, each with its index."""
    first_partner: IntVector
    partners: IntVector


class _State(NamedTuple):
    """The current position, in the forms that a move needs."""

    position: IntVector
    hosted: WordMatrix
    """For each equipment, the mask of its bundles."""
    waiting: IntVector
    """Begins with the bundles that are left out."""
    slot: IntVector
    """Each bundle's index in `waiting`."""
    totals: IntVector
    """The tasks placed, their gain, and the bundles left out."""


class _Chain(NamedTuple):
    """The bundles that one move shifts, and where each goes."""

    bundles: IntVector
    targets: IntVector
    seen: WordVector
    """The mask of the bundles in the chain. It is all zeros between moves."""


class _Step(NamedTuple):
    """The settings for the moves at one temperature."""

    moves: int
    temperature: float
    patience: float
    """A chain is followed while it is within this much of being accepted."""
    candidates: _Candidates
    worth: FloatVector
    """What each bundle counts for while it is left out."""
    urgency: float
    """What its worth falls by each time that it fails to be placed, down to `least_worth`."""
    least_worth: FloatVector


@kernel()
def neighbour_words(
    starts: IntVector, cliques: IntVector, member_starts: IntVector, members: IntVector
) -> tuple[Ints, Ints, WordVector]:
    """The fields `first`, `indices` and `words` of a _Graph, from a packing's cliques."""
    bundles = len(starts) - 1
    # First each clique's members as words, so that a large clique costs little for each of them.
    own_start = np.zeros(len(member_starts), np.int64)
    own_index, own_word = np.empty(len(members), np.int64), np.zeros(len(members), np.uint64)
    for c in range(len(member_starts) - 1):
        at = own_start[c] - 1
        for b in members[member_starts[c] : member_starts[c + 1]]:
            if at < own_start[c] or own_index[at] != b >> 6:
                at += 1
            own_index[at] = b >> 6
            own_word[at] |= ONE << word(b & 63)
        own_start[c + 1] = at + 1
    mask, touched = np.zeros(bundles // 64 + 1, np.uint64), np.empty(bundles // 64 + 1, np.int64)
    first, indices, words = np.zeros(bundles + 1, np.int64), [0], [word(0)]
    for b in range(bundles):
        first[b], count = len(indices), 0
        for c in cliques[starts[b] : starts[b + 1]]:
            for k in range(own_start[c], own_start[c + 1]):
                if not mask[own_index[k]]:
                    touched[count] = own_index[k]
                    count += 1
                mask[own_index[k]] |= own_word[k]
        for k in touched[:count]:
            indices.append(k)
            words.append(mask[k])
            mask[k] = 0
    first[bundles] = len(indices)
    return first, np.array(indices), np.array(words)


@inlined
def _bit_of(b: int) -> Word:
    """A bundle's bit within its word."""
    return ONE << word(b & 63)


@inlined
def _are_neighbours(graph: _Graph, b: int, other: int) -> bool:
    """Whether two bundles clash."""
    first, indices, words = graph.first, graph.indices, graph.words
    clash = False
    for k in range(first[b], first[b + 1]):
        clash |= (indices[k] == other >> 6) & (words[k] & _bit_of(other) != 0)
    return clash


@inlined
def _follow_chain(
    graph: _Graph,
    state: _State,
    worth: Floats,
    pair: int,
    longest: int,
    hopeless: float,
    move: _Chain,
) -> tuple[int, float]:
    """Extend a chain from its first bundle. Returns its length and the change in worth.

    Bundles go from one of two equipment, whose codes add up to `pair`, to the other, or are left
    out where they cannot. Once the change falls below `hopeless`, the length returned is 0.
    """
    gains, _, first, indices, words, first_partner, partners = graph
    position, hosted = state.position, state.hosted
    chain, targets, seen = move
    head, placing = chain[0], position[chain[0]] == LEFT_OUT
    change = gains[head, targets[0]] - (worth[head] if placing else gains[head, position[head]])
    seen[head >> 6] = _bit_of(head)
    length, done, left_out = 1, 0, 0
    while done < length and left_out <= _MOST_LEFT_OUT and change >= hopeless:
        b, target = chain[done], targets[done]
        done += 1
        if target == LEFT_OUT:
            continue
        for k in range(first[b], first[b + 1]):
            clashing = words[k] & hosted[target, indices[k]] & ~seen[indices[k]]
            seen[indices[k]] |= clashing
            while clashing:
                other = indices[k] * 64 + signed(lowest_bit(clashing))
                clashing &= clashing - ONE
                goes = pair - target
                blocked = placing and goes == targets[0] and _are_neighbours(graph, head, other)
                if length >= longest or gains[other, goes] == FORBIDDEN or blocked:
                    goes, left_out = LEFT_OUT, left_out + 1
                change += worth[other] if goes == LEFT_OUT else gains[other, goes]
                change -= gains[other, target]
                chain[length], targets[length] = other, goes
                length += 1
        # A partner in a continuous broadcast cannot stay behind.
        for k in range(first_partner[b], first_partner[b + 1]):
            other = partners[k]
            if position[other] not in (LEFT_OUT, target) and not seen[other >> 6] & _bit_of(other):
                seen[other >> 6] |= _bit_of(other)
                follows = position[other] == pair - target and gains[other, target] != FORBIDDEN
                goes = target if follows and not placing else LEFT_OUT
                change += worth[other] if goes == LEFT_OUT else gains[other, goes]
                change -= gains[other, position[other]]
                chain[length], targets[length] = other, goes
                length += 1
    for k in range(length):
        seen[chain[k] >> 6] = 0
    return (length if done == length else 0), change


@inlined
def _splits_partners(graph: _Graph, position: Ints, chain: Ints, length: int) -> bool:
    """Whether a bundle of the chain is now on other equipment than a partner."""
    first_partner, partners = graph.first_partner, graph.partners
    split = False
    for b in chain[:length]:
        for k in range(first_partner[b], first_partner[b + 1]):
            placed = position[b] != LEFT_OUT and position[partners[k]] != LEFT_OUT
            split |= placed and position[b] != position[partners[k]]
    return split


@inlined
def _apply_chain(graph: _Graph, state: _State, chain: Ints, targets: Ints, length: int) -> None:
    """Send each bundle to its target. `targets` then holds the way back."""
    position, hosted, waiting, slot, totals = state
    for k in range(length):
        b, old, new = chain[k], position[chain[k]], targets[k]
        position[b], targets[k] = new, old
        for sign, e in ((-1, old), (1, new)):
            if e != LEFT_OUT:
                hosted[e, b >> 6] ^= _bit_of(b)
                totals[_PLACED] += sign * graph.sizes[b]
                totals[_GAIN] += sign * graph.gains[b, e]
            elif sign < 0:
                totals[_WAITING] -= 1
                waiting[slot[b]], slot[waiting[totals[_WAITING]]] = (
                    waiting[totals[_WAITING]],
                    slot[b],
                )
            else:
                waiting[totals[_WAITING]], slot[b] = b, totals[_WAITING]
                totals[_WAITING] += 1


@kernel(allocates=False)
def anneal(
    graph: _Graph,
    state: _State,
    scratch: _Chain,
    step: _Step,
    seed: np.uint64,
    best: IntVector,
    best_merit: IntVector,
) -> None:
    """Try the moves of one step, keeping the best position and its merit."""
    moves, temperature, patience, candidates, worth, urgency, least_worth = step
    gains = graph.gains
    position, _, waiting, _, totals = state
    chain, targets, _ = scratch
    bundles, equipment = gains.shape
    copied = -bundles
    for move in range(moves):
        seed += GOLDEN
        bits = mix(seed)
        more = mix(bits)
        b = signed(below(bits, bundles))
        if totals[_WAITING] and more & word(255) < _PLACING:
            b = waiting[below(bits, totals[_WAITING])]
        target, second = signed(candidates[b, (more >> word(8)) & word(255)]), position[b]
        if second == LEFT_OUT:
            second = signed(below(more >> word(24), equipment))
            if more >> word(63):
                target, second = second, target
            worth[b] = max(worth[b] - urgency, least_worth[b])
        if target == position[b] or gains[b, target] == FORBIDDEN:
            continue
        longest = _LONGEST_CHAIN
        if second == target or (more >> word(16)) & word(255) < _CUTTING:
            longest = 1 if second == target else 1 + signed((more >> word(56)) & word(3))
        chain[0], targets[0] = b, target
        enough = temperature * np.log((bits >> word(40)) / 2**24)
        pair, hopeless = target + second, enough - patience
        length, change = _follow_chain(graph, state, worth, pair, longest, hopeless, scratch)
        if not length or change < enough:
            continue
        _apply_chain(graph, state, chain, targets, length)
        if _splits_partners(graph, position, chain, length):
            _apply_chain(graph, state, chain, targets, length)
        # Copying a large position at each small improvement would take all the time.
        due = move - copied > bundles // 16 and totals[_PLACED] == best_merit[_PLACED]
        if totals[_PLACED] > best_merit[_PLACED] or (due and totals[_GAIN] > best_merit[_GAIN]):
            copied, best_merit[_PLACED], best_merit[_GAIN] = move, totals[_PLACED], totals[_GAIN]
            for k in range(bundles):
                best[k] = position[k]


# The settings below are shares of a typical bundle's gain.
# The temperature while there is no schedule.
_SEEKING = 0.25
# The temperatures at which the cooling starts and ends.
_HOT = 0.2
_COLD = 0.009
# Only a full station needs the hottest part of that range. Another skips a share of the cooling:
# _SKIPPED_PER_ROOM times the share of its equipment that is spare at its busiest, up to a limit.
_SKIPPED_PER_ROOM = 2
_MOST_SKIPPED = 0.35
# Equipment whose net gain is this much below a bundle's best is tried e times less often.
_CANDIDATE_SPREAD = 0.2
# A bundle left out is worth this much less than its best net gain, when hot and when cold. On a
# full station schedules are rare, and a hot search that can cheaply leave them never gets back.
_LEFT_OUT_COST = 4.0, 0.2
# What it loses with each failure to be placed, while there is no schedule and after that.
_SEEKING_URGENCY = 5e-3
_URGENCY = 2e-4
# A chain that has lost this much seldom wins it back, and following it takes most of the time.
_PATIENCE = 0.4
PENALTY = 6
"""An optional task that is left out costs this many typical tasks' gains."""
# The share of its lost worth that a bundle gets back after each step.
_FORGIVEN = 0.01
# After _LOST_STEPS steps that never place as many tasks as before, the search goes back to where it
# last did, and the cost of leaving a bundle out grows by a factor.
_LOST_STEPS = 2
_COST_GROWTH = 1.3
# The worth of a required bundle in an optional packing, so low that no move leaves it out.
_NEVER = -1e30
# Moves at one temperature: some hundredths of a second, after which a stop is noticed.
_MOVES_A_STEP = 100_000


@dataclass(frozen=True)
class Scales:
    """The size of the gains that matter."""

    coarse: float
    """A typical bundle's best gain."""
    fine: float
    """The same without the bonus that a re-plan gives for staying in place."""

    @classmethod
    def of(cls, problem: Problem, packing: Packing) -> "Scales":
        """The scales of a problem and its packing."""
        gains = packing.gains.clip(0)
        without_bonus = gains % problem.bonus if problem.bonus else gains
        return cls(coarse=_typical_best(gains), fine=_typical_best(without_bonus))


def _typical_best(gains: Ints) -> float:
    """The median of the bundles' best gains, among those above 0."""
    best = gains.max(axis=1)
    return float(np.median(best[best > 0])) if best.any() else 1.0


class Annealer:
    """One thread's annealing."""

    def __init__(self, packing: Packing, scales: Scales, stream: Stream) -> None:
        self.packing = packing
        self.scales = scales
        self.stream = stream
        words = neighbour_words(packing.starts, packing.cliques, *packing.members)
        self._graph = _Graph._make([packing.gains, packing.counts, *words, *packing.partners])

    def cool(
        self,
        best: PackingSearch,
        net_gains: Floats,
        least_worth: Floats,
        steps: float,
        deadline: float,
    ) -> None:
        """Anneal the search's position from hot to cold, and offer what each step finds.

        It takes this many steps or until the deadline, whichever is sooner. Where every task must
        be placed, the cooling begins only once they all have been.
        """
        packing = self.packing
        coarse = self.scales.coarse
        anchor = best.position  # The latest position that places the most tasks so far.
        if packing.reward and LEFT_OUT in anchor:
            # Which tasks are left out is settled first, at temperatures on the scale of a penalty.
            coarse *= PENALTY
        state = _state_of(packing, anchor)
        placed, _ = packing.merit(anchor)
        chain = _Chain(np.empty_like(anchor), np.empty_like(anchor), np.zeros_like(state.hosted[0]))
        top = least_worth if packing.cheapest else np.maximum(net_gains.max(axis=1), least_worth)
        if packing.required is not None:
            top = np.where(packing.required, _NEVER, top)
            least_worth = np.where(packing.required, _NEVER, least_worth)
        candidates = _candidates(net_gains, _CANDIDATE_SPREAD * coarse)
        costs = coarse * np.sqrt(packing.sizes / np.median(packing.sizes))
        moves = min(_MOVES_A_STEP, 2000 * packing.gains.size)
        patience = _PATIENCE * coarse
        lost_worth = np.zeros(packing.bundles)
        lost_steps = 0
        fullest = np.diff(packing.members[0]).max(initial=0) / packing.gains.shape[1]
        skipped = float(np.clip(_SKIPPED_PER_ROOM * (1 - fullest), 0, _MOST_SKIPPED))
        began = time.monotonic()
        spent_seeking = 0.0
        for step in itertools.count():
            spent = max(step / steps, (time.monotonic() - began) / max(deadline - began, 1e-9))
            if spent >= 1 or best.over():
                return
            if not packing.is_schedule(anchor) and packing.is_schedule(best.position):
                anchor = best.position
                placed = len(packing.bundle)
                state = _state_of(packing, anchor)
            seeking = not packing.is_schedule(anchor)
            if seeking:
                spent_seeking = spent
            cooled = skipped + (1 - skipped) * (spent - spent_seeking) / (1 - spent_seeking)
            if seeking:
                temperature = _SEEKING * coarse
                urgency = _SEEKING_URGENCY * coarse
            else:
                temperature = _between(_HOT * coarse, _COLD * self.scales.fine, cooled)
                urgency = _URGENCY * coarse
            plain = np.maximum(top - _between(*_LEFT_OUT_COST, cooled) * costs, least_worth)
            worth = np.maximum(plain - lost_worth, least_worth)
            settings = _Step(moves, temperature, patience, candidates, worth, urgency, least_worth)
            found = anchor.copy()
            # Any position that places as many tasks as the anchor beats this merit.
            merit = np.array([placed - 1, np.iinfo(np.int64).max])
            anneal(self._graph, state, chain, settings, word(self.stream.bits()), found, merit)
            lost_worth = (plain - worth) * (1 - _FORGIVEN)
            if merit[_PLACED] >= placed:
                anchor = found
                placed = int(merit[_PLACED])
                lost_steps = 0
                best.offer(found)
            elif not seeking:
                lost_steps += 1
                if lost_steps == _LOST_STEPS:
                    state = _state_of(packing, anchor)
                    lost_steps = 0
                    costs = np.minimum(costs * _COST_GROWTH, -_NEVER)


def _between(first: float, last: float, share: float) -> float:
    return float(first * (last / first) ** share)


def _state_of(packing: Packing, position: Ints) -> _State:
    bundles = packing.bundles
    placed = np.flatnonzero(position != LEFT_OUT)
    hosted = np.zeros((packing.gains.shape[1], bundles // 64 + 1), np.uint64)
    bits = np.uint64(1) << (placed % 64).astype(np.uint64)
    np.bitwise_or.at(hosted, (position[placed], placed // 64), bits)
    waiting = np.argsort(position != LEFT_OUT, kind="stable")
    totals = np.array([*packing.merit(position), bundles - len(placed)])
    return _State(position.copy(), hosted, waiting, np.argsort(waiting), totals)


def _candidates(net_gains: Floats, spread: float) -> _Candidates:
    """For each bundle, a table of equipment in proportion to a softmax of their net gains."""
    best = net_gains.max(axis=1, keepdims=True, initial=np.finfo(np.float32).min)
    # No equipment that a bundle may use is ruled out altogether.
    weights = np.exp(np.maximum((net_gains - best) / spread, -4)) * (net_gains > -np.inf)
    shares = np.cumsum(weights + 1e-12, axis=1)
    ends = np.rint(shares / shares[:, -1:] * _CANDIDATES).astype(np.int64)
    counts = np.diff(ends, axis=1, prepend=0)
    equipment = np.tile(np.arange(net_gains.shape[1], dtype=np.uint16), len(net_gains))
    return np.repeat(equipment, counts.ravel()).reshape(-1, _CANDIDATES)
