"""The paper's DPSO, compiled. `particle.py` describes a swarm's arrays.

`reading` is None for the default reading, whose kernels then hold no code of the others. For any
other it is the reading's flags, followed by the working space of a restart.
"""

from typing import Any

import numpy as np
from numba import types
from numba.extending import overload

from dstt_cli.model.problem import FORBIDDEN
from dstt_cli.solvers.compiled.intrinsics import GOLDEN, mix, pick, stopped, word
from dstt_cli.solvers.compiled.jit import inlined, kernel, subroutine
from dstt_cli.solvers.swarm import general, packed
from dstt_cli.solvers.swarm.moves import MASKS
from dstt_cli.solvers.swarm.particle import ITERATION, copy_row, place, restart

DRAW_BITS = 16
"""Of a move's 64 random bits, the top 16 choose the guide, and 24 each a task and equipment."""

_RULES = "Tuple((i8[:, ::1], i8[::1], i8[::1], u8[::1]))"
_SWARM = "Tuple((i{0}[:, ::1], u2[:, ::1], i8[::1], u8[:, ::1], u8[:, ::1], i{0}[:, ::1]))"
_READING = f"Tuple((u8, i8[::1], {MASKS}, u8[::1]))"


def move(rules: Any, swarm: Any, i: Any, guide: Any, follows: Any, bits: Any, reading: Any) -> Any:
    """Move particle i once, or return True to have it restarted.

    Compiled code gets the move that suits the swarm's layout and the reading.
    """
    raise NotImplementedError("only compiled code can call this")


@overload(move, jit_options={"forceinline": True, "_nrt": False, "error_model": "numpy"})  # type: ignore[untyped-decorator]
def _choose_move(
    rules: Any, swarm: Any, i: Any, guide: Any, follows: Any, bits: Any, reading: Any
) -> Any:
    path = general if swarm[0].dtype.bitwidth == 64 else packed
    return path.default_move if reading == types.none else path.other_move


@subroutine
def advance(
    rules: Any,
    swarm: Any,
    reading: Any,
    thresholds: Any,
    stream: Any,
    leader: Any,
    iteration: int,
    limit: int,
    stop: Any,
) -> Any:
    """Iterate until the global best improves or the limit is met: (its row, the iteration)."""
    total = swarm[2]
    particles = word(len(total) // 2)
    inertia_below, own_below = thresholds[0], thresholds[1]
    state = stream[0]
    improved = False
    # The global best changes only in a call's last iteration, so one copy serves them all.
    delayed, at_start = False, particles + particles
    if reading is not None and reading[0] & ITERATION:
        delayed = True
        copy_row(swarm, leader, at_start)
    while iteration < limit and not improved and not stopped(stop):
        iteration += 1
        for i in range(particles):
            state += GOLDEN
            bits = mix(state)
            draw = bits >> word(64 - DRAW_BITS)
            own = particles + word(i)
            guide = pick(draw < own_below, own, at_start if delayed else leader)
            restarts = move(rules, swarm, word(i), guide, draw >= inertia_below, bits, reading)
            if reading is not None and restarts:
                restart(rules, swarm, word(i), bits, reading, stop)
            if total[i] > total[own]:
                if total[i] > total[leader]:
                    leader = own
                    improved = True
                copy_row(swarm, word(i), own)
    stream[0] = state
    return leader, iteration


@inlined
def place_swarm(rules: Any, swarm: Any, first: Any) -> Any:
    """Put the particles and their bests at the first positions; the row of the global best."""
    total, particles = swarm[2], len(first)
    leader = particles
    for i in range(particles):
        place(rules, swarm, i, first[i])
        copy_row(swarm, i, particles + i)
        if total[i] > total[leader]:
            leader = particles + i
    return word(leader)


def _fly(
    rules: Any,
    swarm: Any,
    reading: Any,
    first: Any,
    thresholds: Any,
    streams: Any,
    limit: int,
    target: int,
    best: Any,
    live: Any,
    stop: Any,
) -> Any:
    """Make one run a group from the same first swarm, until it gains `target` or meets the limit.

    Fills `best` with each run's global best. Returns the iterations of each run, and flat
    (group, iteration, gain) triples, one for each iteration that raised a global best.
    """
    on, total = swarm[1:3]
    iterations = np.zeros(len(thresholds), np.int64)
    record = []
    for group in range(len(thresholds)):
        leader, iteration = place_swarm(rules, swarm, first), 1
        reached = FORBIDDEN
        while total[leader] > reached:
            live[0] = reached = total[leader]
            record.append(group)
            record.append(iteration)
            record.append(reached)
            if reached >= target:
                break
            leader, iteration = advance(
                rules,
                swarm,
                reading,
                thresholds[group],
                streams[group],
                leader,
                iteration,
                limit,
                stop,
            )
        iterations[group] = iteration
        for j in range(best.shape[1]):
            best[group, j] = on[leader, j]
    return iterations, np.array(record)


fly = {
    (bits, is_default): kernel(
        f"({_RULES}, {_SWARM.format(bits // 8)}, {'none' if is_default else _READING}, "
        "i8[:, ::1], u8[:, ::1], u8[:, ::1], i8, i8, i8[:, ::1], i8[::1], u1[::1])"
    )(_fly)
    for bits in (16, 32, 64)
    for is_default in (True, False)
}
"""The kernel for each width of a gain: one for the default reading, and one for all others."""
