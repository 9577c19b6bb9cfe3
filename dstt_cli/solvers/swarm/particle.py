"""Steps on one particle that both layouts of a swarm share.

A swarm is (gain, on, total, held, joined, table). In the first three, row i is particle i and row
`particles + i` its particle best: each task's gain, each task's equipment, and the total gain.
The last row is spare. The other three arrays are empty unless the swarm is packed.
"""

from typing import Any

from dstt_cli.solvers.compiled.intrinsics import ONE, below, pick, stopped, word
from dstt_cli.solvers.compiled.jit import inlined, subroutine
from dstt_cli.solvers.swarm.moves import scramble, try_to_draw

FLAGS = {
    value: word(1 << bit)
    for bit, value in enumerate(
        ("not_worse", "absolute", "restart", "displace", "skip", "iteration")
    )
}
"""Compiled code knows a reading as one word, with a bit for each departure from the default."""

NOT_WORSE, ABSOLUTE, RESTART, DISPLACE, SKIP, ITERATION = FLAGS.values()


@inlined
def choose_target(
    on: Any, i: Any, guide: Any, task: Any, guided: Any, bits: Any, shape: Any
) -> Any:
    """Follow the guide in `task`, or else take a random task to a random other equipment."""
    task = pick(guided, task, below(bits, shape[0]))
    source = word(on[i, task])
    other = below(bits >> word(24), shape[1] - 1)
    return task, source, pick(guided, word(on[guide, task]), other + word(other >= source))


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
    gains, next_compatible, _, barred = rules
    gain, on, total, held, joined, _ = swarm
    for e in range(len(barred)):
        held[i, e] = joined[i, e] = 0
    value = 0
    for j in range(word(len(position))):
        e = word(position[j])
        on[i, j], gain[i, j] = e, gains[j, e]
        value += gains[j, e]
        if len(barred):
            held[i, e] |= ONE << word(j)
            joined[i, e] |= (ONE << word(next_compatible[j])) - (word(2) << word(j))
    total[i] = value


@subroutine
def restart(rules: Any, swarm: Any, i: Any, bits: Any, reading: Any, stop: Any) -> None:
    """Make particle i a new random schedule, drawn as the first swarm is, with `bits` as seed."""
    if stopped(stop):
        return
    gains, next_compatible, earliest, _ = rules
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
