"""Whole DPSO runs, compiled: a kernel for each layout of the swarm."""

from collections.abc import Callable
from typing import Annotated, NamedTuple

import numpy as np
from numba.extending import overload

from dstt_cli.model.problem import FORBIDDEN
from dstt_cli.runtime.compiled.intrinsics import Type
from dstt_cli.runtime.compiled.jit import inlined, kernel
from dstt_cli.runtime.compiled.signatures import IntMatrix, IntVector, Stop, WordMatrix
from dstt_cli.solvers.dpso import steps, vector
from dstt_cli.solvers.dpso.positions import Tasks
from dstt_cli.solvers.dpso.state import Extras, Swarm, copy_row, place


class Groups(NamedTuple):
    """A row for each group of factors that is to be run."""

    thresholds: WordMatrix
    """Those of `steps.choose_a_guide`."""
    streams: WordMatrix
    """The state of its random bits, in one cell."""
    best: IntMatrix
    """Receives its global best position."""


def _run_groups(
    tasks: Tasks,
    swarm: Swarm,
    extras: Extras | None,
    first: IntMatrix,
    groups: Groups,
    limit: int,
    target: int,
    live_gain: IntVector,
    stop: Stop,
) -> tuple[IntVector, IntVector]:
    """Run each group from the same first positions, until it gains `target` or meets the limit.

    Returns the iterations of each run, and a flat array of (group, iteration, gain) with one triple
    for each iteration that raised a global best.
    """
    iterations = np.zeros(len(groups.best), np.int64)
    record = []
    for group in range(len(iterations)):
        thresholds = groups.thresholds[group]
        stream = groups.streams[group]
        leader = _start(tasks, swarm, first)
        iteration = 1
        reached = FORBIDDEN
        while swarm.total[leader] > reached:
            reached = swarm.total[leader]
            live_gain[0] = reached
            record.append(group)
            record.append(iteration)
            record.append(reached)
            if reached >= target:
                break
            leader, iteration = _iterate(
                tasks, swarm, extras, thresholds, stream, leader, iteration, limit, stop
            )
        iterations[group] = iteration
        for task in range(groups.best.shape[1]):
            groups.best[group, task] = swarm.position[leader, task]
    return iterations, np.array(record)


@inlined
def _start(tasks: Tasks, swarm: Swarm, first: IntMatrix) -> int:
    """Iteration 1: each first position is also its particle's best. Returns the leader."""
    leader = swarm.first_best
    for particle in range(swarm.particles):
        place(tasks, swarm, particle, first[particle])
        copy_row(swarm, particle, swarm.first_best + particle)
        if swarm.total[particle] > swarm.total[leader]:
            leader = swarm.first_best + particle
    return leader


def _iterate(*arguments: object) -> tuple[int, int]:
    """In compiled code this is `steps.iterate`, or `vector.iterate` for a swarm in column order."""
    raise NotImplementedError("only compiled code can call this")


@overload(_iterate, strict=False, jit_options={"_nrt": False, "error_model": "numpy"})  # type: ignore[untyped-decorator]
def _choose_path(tasks: Type, swarm: Type, *others: Type) -> Callable[..., tuple[int, int]]:
    is_in_column_order = swarm[Swarm._fields.index("gain")].layout == "F"
    return vector.iterate if is_in_column_order else steps.iterate


GENERAL = 64
"""The layout of `steps.py`, which takes any problem. The others are the widths of lanes."""
# Each has the types of Swarm's fields, in Numba's notation.
_LAYOUTS = {
    8: Annotated[Swarm, "i1[::1, :], i1[::1, :], i2[::1], i1[:, ::1], i8, i8"],
    16: Annotated[Swarm, "i2[::1, :], i2[::1, :], i2[::1], i1[:, ::1], i8, i8"],
    32: Annotated[Swarm, "i4[::1, :], i4[::1, :], i4[::1], i4[:, ::1], i8, i8"],
    GENERAL: Annotated[Swarm, "i8[:, ::1], u2[:, ::1], i8[::1], i8[:, ::1], i8, i8"],
}

KERNELS = {
    (bits, extras is not None): kernel(swarm=layout, extras=extras)(_run_groups)
    for bits, layout in _LAYOUTS.items()
    for extras in (None, Extras)
}
"""By the bits in one gain, and by whether the kernel takes Extras."""
