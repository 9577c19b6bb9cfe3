"""What a compiled DPSO run works on: the swarm's arrays, and the reading as a word of flags."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dstt_cli.runtime.compiled.intrinsics import ONE, Word, word
from dstt_cli.runtime.compiled.jit import inlined
from dstt_cli.runtime.compiled.signatures import IntMatrix, IntVector, WordVector
from dstt_cli.solvers.dpso.positions import Masks, Tasks

FLAGS: dict[tuple[str, str], Word] = {}
"""A bit for each (key, value) of a reading that is not the default."""


def _flag(key: str, value: str) -> Word:
    return FLAGS.setdefault((key, value), word(2 << len(FLAGS)))


ANY_FORBIDDEN = ONE
"""The lowest bit is no reading. It says that some task may not use some equipment."""
NOT_WORSE = _flag("acceptance", "not_worse")
ABSOLUTE = _flag("difference", "absolute")
RESTART = _flag("perturbation", "restart")
DISPLACE = _flag("conflict", "displace")
SKIP = _flag("conflict", "skip")
BEST_PER_ITERATION = _flag("best_update", "iteration")
SAME_TASK = _flag("no_gain", "same_task")
STAY = _flag("no_gain", "stay")


class Swarm(NamedTuple):
    """The particles and their bests.

    `gain`, `position` and `total` have a row for each particle, then one for each particle best,
    and then spare rows. The global best is one of the particle bests, and its row is the *leader*.

    A gain is a task's value as a whole number from 0 up; see `model/problem.py`.
    """

    gain: NDArray[np.integer]
    """The gain of each task."""
    position: NDArray[Any]
    """The equipment of each task."""
    total: NDArray[np.integer]
    """The sum of the row's gains."""
    gain_table: NDArray[np.integer]
    """The problem's gains, by task and equipment. Only the vector path has them here."""
    particles: int
    first_best: int
    """The row of the first particle best."""


class Extras(NamedTuple):
    """What the other readings and a trace need.

    A plain run of the default reading passes None instead, and its kernel has none of their code.
    """

    flags: np.uint64
    masks: Masks
    position: IntVector
    stream: WordVector
    """With `masks` and `position`, the working space of a restart."""
    trace: IntMatrix
    """Empty, or a row for each move: the guide, task, source, target and new total gain."""


@inlined
def copy_row(swarm: Swarm, source: Word, target: Word) -> None:
    """Copy a particle or a best."""
    # Unsigned indices spare Numba its test for negative ones.
    for task in range(word(swarm.gain.shape[1])):
        swarm.gain[target, task] = swarm.gain[source, task]
    for task in range(word(swarm.position.shape[1])):
        swarm.position[target, task] = swarm.position[source, task]
    swarm.total[target] = swarm.total[source]


@inlined
def place(tasks: Tasks, swarm: Swarm, row: int, position: IntVector) -> None:
    """Put a position into a row, with its gains."""
    total = 0
    for task in range(word(len(position))):
        equipment = word(position[task])
        swarm.position[row, task] = equipment
        swarm.gain[row, task] = tasks.gains[task, equipment]
        total += tasks.gains[task, equipment]
    swarm.total[row] = total
