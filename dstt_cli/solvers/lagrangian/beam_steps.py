"""Taking a beam past one task: listing the steps from its states, and keeping the best."""

from typing import Any

import numpy as np

from dstt_cli.solvers.compiled.intrinsics import ONE, lowest_bit, word
from dstt_cli.solvers.compiled.jit import inlined, kernel

# A step from one state to the next is packed as `parent state << 11 | equipment`.
# The highest code stands for leaving the task out.
CODE_BITS = word(11)
NOWHERE = word(2047)
# Losses are sorted into 32 buckets for each of 16 powers of two.
BUCKETS = 16 * 32 + 1


@inlined
def sort_roughly(losses: Any, count: Any, buckets: Any, starts: Any, order: Any) -> Any:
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
    for b in range(BUCKETS):
        starts[b + 1] += starts[b]
    for c in range(count):
        order[starts[buckets[c]]] = c
        starts[buckets[c]] += 1


@kernel(
    "(u8[:, ::1], f8[::1], u8, u8[::1], f8[::1], f8[::1], f8, f8, f8[::1], u4[::1])",
    allocates=False,
)
def expand(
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
    """List every step from every state whose loss stays within the cutoff, and count them.

    Each free equipment that may take the task loses `idling`; the one that takes it, `taking` more.
    """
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
                losses[count], steps[count] = base + taking[e], word(s) << CODE_BITS | e
                count += word(base + taking[e] <= cutoff)
                bits &= bits - ONE
        losses[count], steps[count] = base + leaving, word(s) << CODE_BITS | NOWHERE
        count += word(base + leaving <= cutoff)
    return count


@kernel(
    "(f8[::1], u4[::1], u4[::1], u8[::1], u8[::1], u4[::1], u8[::1], f8[::1], u4[::1])",
    allocates=False,
)
def keep_best(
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
    """Keep the best steps to distinct states, which `table` finds by their hash.

    Returns how many were kept, and the least loss of those that did not fit.
    """
    size = word(16)
    while size < word(4 * min(len(order), len(key))):
        size += size
    for at in range(size):
        table[at] = 0
    kept = word(0)
    for rank in range(len(order)):
        c = order[rank]
        state = parent_key[steps[c] >> CODE_BITS] + step_key[steps[c] & NOWHERE]
        at = state & (size - ONE)
        while table[at] and key[table[at] - ONE] != state:
            at = (at + ONE) & (size - ONE)
        if table[at]:
            same = table[at] - ONE
            if losses[c] < loss[same]:
                loss[same], kept_steps[same] = losses[c], steps[c]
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
