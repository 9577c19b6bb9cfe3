"""The trace of a DPSO run: a row for each particle in each iteration, after its move."""

from typing import TYPE_CHECKING

import numpy as np

from dstt_cli.model.errors import InputError, counted
from dstt_cli.model.instance import Instance
from dstt_cli.model.problem import Floats, Ints, Problem
from dstt_cli.model.reduction import Reduction
from dstt_cli.runtime.compiled.jit import Kernel
from dstt_cli.solvers.dpso.kernels import GENERAL, KERNELS
from dstt_cli.solvers.dpso.population import placed_and_gain, with_spare_equipment
from dstt_cli.solvers.dpso.steps import NO_TASK
from dstt_cli.solvers.dpso.swarm import Dpso
from dstt_cli.solvers.options import Options

if TYPE_CHECKING:
    import pandas as pd

MAX_ROWS = 1_000_000
"""A spreadsheet holds little more."""

_GUIDES = ("inertia", "particle", "global", "start")
"""In the order in which the kernel numbers them."""


class TracedDpso(Dpso):
    """Makes the same moves as Dpso, and keeps those of its last run."""

    def __init__(self) -> None:
        self._first = np.empty((0, 0), np.int64)
        self._moves = np.empty((0, 5), np.int64)

    def main_kernel(self, problem: Problem, options: Options) -> Kernel:
        # This is asked before anything is compiled or run.
        _require_short(options.particles, options.iterations_for(problem))
        return KERNELS[GENERAL, True]

    def room_for_trace(self, first: Ints, iterations: int) -> Ints:
        self._first = first
        self._moves = np.full(((iterations - 1) * len(first), 5), NO_TASK, np.int64)
        return self._moves

    def frame(self, reduction: Reduction, instance: Instance) -> "pd.DataFrame":
        """The trace in the user's names and values, as far as the run got."""
        import pandas as pd

        problem, particles = reduction.problem, max(len(self._first), 1)
        starts = np.full((len(self._first), 5), NO_TASK, np.int64)
        starts[:, 0] = _GUIDES.index("start")
        if len(starts):
            gains = with_spare_equipment(problem).gains
            starts[:, -1] = gains[np.arange(problem.tasks), self._first].sum(axis=1)
        made = np.count_nonzero(self._moves[:, -1] != NO_TASK) // particles * particles
        guide, task, source, target, total = np.vstack([starts, self._moves[:made]]).T
        iteration, particle = np.divmod(np.arange(len(total)), particles)
        particle_best = np.maximum.accumulate(total.reshape(-1, particles)).ravel()
        # NO_TASK, and the spare equipment of tasks that are left out, get the last name: None.
        ids = np.array([*(instance.tasks[j].id for j in reduction.order), None], object)
        names = np.array([*instance.equipment, None], object)
        return pd.DataFrame(
            {
                "iteration": iteration + 1,
                "particle": particle,
                "guide": np.array(_GUIDES, object)[guide],
                "task": ids[task],
                "source": names[np.minimum(source, problem.equipment)],
                "target": names[np.minimum(target, problem.equipment)],
                "value": _values(reduction, total),
                "particle_best": _values(reduction, particle_best),
                "global_best": _values(reduction, np.maximum.accumulate(total)),
            }
        )


def _require_short(particles: int, iterations: int) -> None:
    rows = particles * iterations
    if rows > MAX_ROWS:
        most = MAX_ROWS // particles
        advice = f"Pass --iterations {most} or fewer, or" if most else "Pass"
        raise InputError(
            f"a trace of {counted(particles, 'particle')} over {counted(iterations, 'iteration')} "
            f"would have {rows:,} rows, and the limit is {MAX_ROWS:,}. {advice} fewer --particles"
        )


def _values(reduction: Reduction, totals: Ints) -> Ints | Floats:
    """`Reduction.value` for many totals at once. They are whole numbers if all of them can be."""
    problem, (base, step, scale) = reduction.problem, reduction.value_terms
    placed, gain = placed_and_gain(problem, totals)
    gain = gain % problem.bonus if problem.bonus else gain
    offset = np.where(placed == problem.tasks, base, base * placed / max(problem.tasks, 1))
    values: Floats = (offset + gain * step) / scale
    return values.astype(np.int64) if ((values % 1 == 0) & (abs(values) < 2**53)).all() else values
