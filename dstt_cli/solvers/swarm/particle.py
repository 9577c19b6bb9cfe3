"""Steps on one particle that both layouts of a swarm share.

A swarm is (gain, on, total, table). The first three have each task's gain, each task's equipment
and the total gain. Their rows are the particles, as many rows for the particle bests, and then
spare ones. Only a packed swarm has a `table`: the problem's gains in the swarm's own type.
"""

from typing import Any

from dstt_cli.solvers.compiled.intrinsics import stopped, word
from dstt_cli.solvers.compiled.jit import inlined, subroutine
from dstt_cli.solvers.swarm.moves import scramble, try_to_draw

DRAW_BITS = 16
"""Of a move's 64 random bits, the top 16 choose the guide, and 24 each a task and equipment."""
DRAW_SHIFT = word(64 - DRAW_BITS)

FLAGS = {
    value: word(1 << bit)
    for bit, value in enumerate(
        ("not_worse", "absolute", "restart", "displace", "skip", "iteration")
    )
}
"""Compiled code knows a reading as one word, with a bit for each departure from the default."""

NOT_WORSE, ABSOLUTE, RESTART, DISPLACE, SKIP, ITERATION = FLAGS.values()
ANY_BARRED = word(1 << len(FLAGS))
"""One more bit of that word: whether the problem has any forbidden pair."""


@inlined
def copy_row(swarm: Any, source: Any, target: Any) -> None:
    """Make one row of the swarm equal to another."""
    gain, on, total = swarm[:3]
    for k in range(word(gain.shape[1])):
        gain[target, k] = gain[source, k]
    for k in range(word(on.shape[1])):
        on[target, k] = on[source, k]
    total[target] = total[source]


@inlined
def place(rules: Any, swarm: Any, i: Any, position: Any) -> None:
    """Put particle i at a position."""
    gains, (gain, on, total, _) = rules[0], swarm
    value = 0
    for j in range(word(len(position))):
        e = word(position[j])
        on[i, j], gain[i, j] = e, gains[j, e]
        value += gains[j, e]
    total[i] = value


@subroutine
def restart(rules: Any, swarm: Any, i: Any, bits: Any, reading: Any, stop: Any) -> None:
    """Make particle i a new random schedule, drawn as the first swarm is, with `bits` as seed."""
    if stopped(stop):
        return
    gains, next_compatible, earliest = rules
    on, total = swarm[1:3]
    flags, position, masks, stream = reading
    stream[0] = bits
    if not try_to_draw(masks, next_compatible, position, stream, stop):
        for j in range(len(position)):
            position[j] = on[i, j]
        scramble(gains, next_compatible, earliest, position, stream, stop)
    if flags & NOT_WORSE:
        value = 0
        for j in range(len(position)):
            value += gains[j, position[j]]
        if value < total[i]:
            return
    place(rules, swarm, i, position)
