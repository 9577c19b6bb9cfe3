"""The paper's DPSO, compiled. `particle.py` describes a swarm's arrays.

`reading` is None for the default reading, whose kernels then hold no code of the others. For any
other it is the reading's flags, followed by the working space of a restart.
"""

from typing import Any

import numpy as np
from numba.extending import overload

from dstt_cli.model.problem import FORBIDDEN
from dstt_cli.solvers.compiled.jit import inlined, kernel
from dstt_cli.solvers.swarm import general, packed
from dstt_cli.solvers.swarm.moves import MASKS
from dstt_cli.solvers.swarm.particle import copy_row, place

_RULES = "Tuple((i8[:, ::1], i8[::1], i8[::1]))"
_SWARMS = {
    16: "Tuple((i2[::1, :], i2[::1, :], i2[::1], i2[:, ::1]))",
    32: "Tuple((i4[::1, :], i4[::1, :], i4[::1], i4[:, ::1]))",
    64: "Tuple((i8[:, ::1], u2[:, ::1], i8[::1], i8[:, ::1]))",
}
_READING = f"Tuple((u8, i8[::1], {MASKS}, u8[::1]))"


def advance(*arguments: Any) -> Any:
    """Iterate until the global best improves or the limit is met: (its row, the iteration).

    Compiled code gets the function of this name that suits the swarm's layout.
    """
    raise NotImplementedError("only compiled code can call this")


@overload(advance, strict=False, jit_options={"_nrt": False, "error_model": "numpy"})  # type: ignore[untyped-decorator]
def _choose_path(rules: Any, swarm: Any, *others: Any) -> Any:
    return (packed if swarm[0].layout == "F" else general).advance


@inlined
def place_swarm(rules: Any, swarm: Any, first: Any, seats: int) -> Any:
    """Put the particles and their bests at the first positions; the row of the global best."""
    total, leader = swarm[2], seats
    for i in range(len(first)):
        place(rules, swarm, i, first[i])
        copy_row(swarm, i, seats + i)
        if total[i] > total[leader]:
            leader = seats + i
    return leader


def _fly(
    rules: Any,
    swarm: Any,
    reading: Any,
    first: Any,
    seats: int,
    thresholds: Any,
    streams: Any,
    limit: int,
    target: int,
    best: Any,
    live: Any,
    stop: Any,
) -> Any:
    """Make one run a group from the same first swarm, until it gains `target` or meets the limit.

    The particle bests start at row `seats`.
    Fills `best` with each run's global best. Returns the iterations of each run, and flat
    (group, iteration, gain) triples, one for each iteration that raised a global best.
    """
    on, total = swarm[1:3]
    iterations = np.zeros(len(thresholds), np.int64)
    record = []
    for group in range(len(thresholds)):
        leader, iteration = place_swarm(rules, swarm, first, seats), 1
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
                len(first),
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
        f"({_RULES}, {_SWARMS[bits]}, {'none' if is_default else _READING}, "
        "i8[:, ::1], i8, u8[:, ::1], u8[:, ::1], i8, i8, i8[:, ::1], i8[::1], u1[::1])"
    )(_fly)
    for bits in _SWARMS
    for is_default in (True, False)
}
"""The kernel for each width of a gain: one for the default reading, and one for all others."""
