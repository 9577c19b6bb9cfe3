"""The paper's discrete particle swarm: laying out a swarm for the kernel, and running it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from dstt_cli.model.problem import FORBIDDEN, Ints, Problem
from dstt_cli.model.randomness import derive_seed
from dstt_cli.runtime.compiled.jit import Kernel
from dstt_cli.runtime.compiled.lanes import LANES
from dstt_cli.solvers.control import Search
from dstt_cli.solvers.dpso.kernels import GENERAL, KERNELS, Groups
from dstt_cli.solvers.dpso.population import PopulationMethod
from dstt_cli.solvers.dpso.positions import Masks, Tasks
from dstt_cli.solvers.dpso.state import ANY_FORBIDDEN, FLAGS, Extras, Swarm
from dstt_cli.solvers.dpso.steps import GUIDE_BITS
from dstt_cli.solvers.options import Factors, Options
from dstt_cli.solvers.reading import DEFAULT_READING, Reading

NO_TARGET = 2**62
_NO_TRACE = np.empty((0, 0), np.int64)
_CACHE_LINE = 64
# The vector path works on every task in each move, and the general path mostly on a few. Lanes of
# 32 bits are slower than narrow ones, so they stop paying sooner.
_MOST_TASKS_IN_32_BITS = 64
_MOST_TASKS_IN_16_BITS = 512
# An equipment is looked up by one byte.
_MOST_EQUIPMENT_IN_16_BITS = 256


@dataclass(frozen=True)
class Runs:
    """One run for each group of factors."""

    iterations: Ints
    improvements: Ints
    """Rows of (group, iteration, gain), one for each iteration that raised a global best."""
    best: Ints
    """Each run's global best position."""


def thresholds(factors: Factors) -> tuple[int, int]:
    """The draws below which a move is inertia, and below which it is not the global best."""
    irf, pbf, _ = factors
    return round(irf * 2**GUIDE_BITS), round((irf + pbf) * 2**GUIDE_BITS)


def gain_bits(problem: Problem) -> int:
    """The narrowest layout that holds the problem: lanes of 8, 16 or 32 bits, or GENERAL."""
    if problem.ceiling < 2**15:  # Both narrow layouts have totals of 16 bits.
        # A lane holds a gain, or the index of a task or an equipment.
        if max(problem.spread, problem.tasks, problem.equipment) < 2**7:
            return 8
        few_tasks = problem.tasks <= _MOST_TASKS_IN_16_BITS
        if few_tasks and problem.equipment <= _MOST_EQUIPMENT_IN_16_BITS:
            return 16
    if problem.ceiling < 2**31 and problem.tasks <= _MOST_TASKS_IN_32_BITS:
        return 32
    return GENERAL


def lay_out(problem: Problem, particles: int, bits: int) -> Swarm:
    """An empty swarm in the layout for gains of this many bits."""
    kind = f"int{bits}"
    if bits == GENERAL:
        rows = 2 * particles + 1
        return Swarm(
            gain=_aligned_zeros(rows, problem.tasks, kind),
            position=_aligned_zeros(rows, problem.tasks, "uint16"),
            total=np.zeros(rows, kind),
            gain_table=np.zeros((0, 0), kind),
            particles=particles,
            first_best=particles,
        )
    first_best = _in_whole_vectors(particles)
    rows = 2 * first_best + 2 * LANES
    columns = max(problem.tasks, 2)  # Numba would take a single column to be in row order.
    return Swarm(
        gain=_aligned_zeros(columns, rows, kind).T,
        position=_aligned_zeros(columns, rows, kind).T,
        total=np.zeros(rows, f"int{max(bits, 16)}"),
        gain_table=_gain_table(problem, bits),
        particles=particles,
        first_best=first_best,
    )


def _gain_table(problem: Problem, bits: int) -> NDArray[np.integer]:
    """The gains by task and equipment, with each row padded to whole vectors.

    Processors look up bytes fastest, so the narrow layouts have a table of bytes. Where gains need
    two, a gain is its signed low byte plus 256 times the byte in a second table below the first.
    """
    cells = problem.gains.astype(np.int32 if bits == 32 else np.int8)
    if bits == 16 and problem.spread >= 2**7:
        low_bytes = problem.gains.astype(np.int8)
        high_bytes = ((problem.gains - low_bytes) >> 8).astype(np.int8)
        cells = np.vstack([low_bytes, high_bytes])
    table = _aligned_zeros(len(cells), _in_whole_vectors(problem.equipment), cells.dtype.name)
    table[:, : problem.equipment] = cells
    return table


def _in_whole_vectors(count: int) -> int:
    return math.ceil(count / LANES) * LANES


def _aligned_zeros(rows: int, width: int, kind: str) -> NDArray[np.integer]:
    """An array that starts on a cache line, so that no vector in it lies across two."""
    size = rows * width * np.dtype(kind).itemsize
    space = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -space.ctypes.data % _CACHE_LINE
    return space[start : start + size].view(kind).reshape(rows, width)


def extras_for(problem: Problem, reading: Reading, trace: Ints = _NO_TRACE) -> Extras | None:
    """A reading and a trace as the kernel takes them."""
    changes = reading.changes
    if not changes and trace is _NO_TRACE:
        return None
    flags = ANY_FORBIDDEN if (problem.gains == FORBIDDEN).any() else np.uint64(0)
    for key, value in changes.items():
        flags |= FLAGS[key, str(value)]
    position = np.empty(problem.tasks, np.int64)
    stream = np.empty(1, np.uint64)
    return Extras(flags, Masks.of(problem), position, stream, trace)


def swarm_kernel(problem: Problem, reading: Reading) -> Kernel:
    """The one kernel that runs of this reading on this problem call."""
    return KERNELS[gain_bits(problem), bool(reading.changes)]


def run_groups(
    search: Search,
    first: Ints,
    groups: Sequence[Factors],
    seed: int,
    limit: int,
    target: int = NO_TARGET,
    reading: Reading = DEFAULT_READING,
    trace: Ints = _NO_TRACE,
) -> Runs:
    """Run every group from the same first swarm. A group's draws depend on the seed and itself.

    Given a `trace` to fill, as `Extras` describes it, the run takes the general path.
    """
    problem = search.problem
    bits = gain_bits(problem) if trace is _NO_TRACE else GENERAL
    extras = extras_for(problem, reading, trace)
    cuts = [thresholds(group) for group in groups]
    streams = np.array([[derive_seed(seed, "moves", *cut)] for cut in cuts], np.uint64)
    best = np.empty((len(groups), problem.tasks), np.int64)
    # With one equipment there is one schedule, and nowhere to move a task to.
    stuck = problem.equipment == 1 or problem.tasks == 0
    iterations, record = KERNELS[bits, extras is not None](
        Tasks.of(problem),
        lay_out(problem, len(first), bits),
        extras,
        first,
        Groups(np.array(cuts, np.uint64), streams, best),
        1 if stuck else limit,
        target,
        search.live_gain,
        search.stop,
    )
    if stuck and record[-1] < target:
        iterations[:] = limit
    return Runs(iterations, record.reshape(-1, 3), best)


class Dpso(PopulationMethod):
    """Runs all the iterations of one swarm."""

    name = "dpso"

    def main_kernel(self, problem: Problem, options: Options) -> Kernel:
        return swarm_kernel(problem, options.reading)

    def improve(
        self, search: Search, first: Ints, seed: int, options: Options
    ) -> tuple[Ints, Ints]:
        limit = options.iterations_for(search.problem)
        reading = options.reading
        trace = self.room_for_trace(first, limit)
        runs = run_groups(search, first, [options.factors], seed, limit, NO_TARGET, reading, trace)
        return runs.best[0], runs.improvements[:, 1:]

    def room_for_trace(self, first: Ints, iterations: int) -> Ints:
        """The array in which a run from these first positions is to record its moves."""
        return _NO_TRACE
