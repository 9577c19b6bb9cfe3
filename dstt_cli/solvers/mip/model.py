"""The integer programme, solved by HiGHS in this process.

There is a binary for each bundle and each equipment that it may use. A bundle takes at most one,
and exactly one if it must run. An equipment takes at most one bundle of each clique, and a class
of equipment as many as it has members.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import highspy
import numpy as np
from numpy.typing import ArrayLike

from dstt_cli.model.problem import FORBIDDEN, LEFT_OUT, Ints
from dstt_cli.solvers.packing import Packing

# HiGHS's tolerances are absolute, and suit costs of up to some millions.
_COST_BITS = 24


@dataclass(frozen=True)
class Report:
    """What HiGHS knows so far."""

    position: Ints | None = None
    bound: float = math.inf
    """A bound on `Packing.score`, which is -inf if there is no schedule."""


def solve_model(
    packing: Packing,
    start: Ints | None,
    seconds: float,
    tell: Callable[[Report], None] | None = None,
    stopped: Callable[[], bool] = lambda: False,
) -> Report:
    """Solve to a relative gap of 0, telling of each better schedule and bound on the way."""
    model = _Model(packing)
    if not len(model.bundles):
        nothing = np.full(packing.bundles, LEFT_OUT)
        return Report(nothing if packing.is_schedule(nothing) else None, packing.score(nothing))
    solver = model.load(seconds)
    if tell is None:
        integral_optimum = model.solve_relaxation(solver)
        if integral_optimum:
            return integral_optimum
    columns = np.arange(len(model.bundles), dtype=np.int32)
    solver.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))
    if start is not None:
        chosen = (start[model.bundles] == model.equipment).astype(float)
        solver.setSolution(len(columns), columns, chosen)
    model.listen(solver, tell or (lambda report: None), stopped)
    solver.run()
    return model.outcome(solver)


class _Model:
    """A packing as HiGHS's columns and rows, and the way back from its answers.

    Column k is `bundles[k]` on `equipment[k]`. There is a row for each bundle, and then for each
    equipment a row for each clique.
    """

    def __init__(self, packing: Packing) -> None:
        self.packing = packing
        self.bundles, self.equipment = np.nonzero(packing.gains != FORBIDDEN)
        rewards = packing.reward * packing.sizes[self.bundles]
        self.costs = packing.gains[self.bundles, self.equipment] + rewards
        cost_bits = int(self.costs.max(initial=1)).bit_length()
        self.scale = min(1.0, 2.0 ** (_COST_BITS - cost_bits))
        """The power of two by which the costs are multiplied for HiGHS."""

    def load(self, seconds: float) -> highspy.Highs:
        """A solver that holds the linear relaxation."""
        packing = self.packing
        columns = len(self.bundles)
        starts, rows = self._matrix()
        capacities = np.repeat(packing.capacities, packing.clique_count)
        row_lower = np.concatenate([packing.must_run, np.full(len(capacities), -np.inf)])
        row_upper = np.concatenate([np.ones(packing.bundles), capacities])

        solver = highspy.Highs()
        options = {
            "output_flag": False,
            "threads": 1,
            "mip_rel_gap": 0.0,
            "mip_abs_gap": 0.5 * self.scale,
            "time_limit": min(seconds, 1e9),
        }
        for name, value in options.items():
            solver.setOptionValue(name, value)
        solver.passModel(  # It takes no keywords.
            columns,
            len(row_lower),
            len(rows),  # The number of nonzeros.
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMaximize),
            0.0,  # The objective's offset.
            self.costs * self.scale,
            np.zeros(columns),  # The columns' lower bounds,
            np.ones(columns),  # and their upper bounds.
            row_lower,
            row_upper,
            starts.astype(np.int32),
            rows.astype(np.int32),
            np.ones(len(rows)),  # The coefficients.
            np.zeros(columns, np.int32),  # No column is an integer yet.
        )
        self._add_joins(solver)
        return solver

    def _matrix(self) -> tuple[Ints, Ints]:
        """(starts, rows): column k has a 1 in each of its rows, which begin at `starts[k]`.

        They are its bundle's row, then the row of each of the bundle's cliques on its equipment.
        """
        packing, bundles = self.packing, self.bundles
        lengths = np.diff(packing.starts)[bundles] + 1
        starts = np.cumsum(lengths) - lengths
        # Where each entry's clique stands in `packing.cliques`. A column's first entry has none, so
        # it reads its neighbour's or the padding, and is then overwritten.
        offsets = packing.starts[bundles] - starts - 1
        places = np.repeat(offsets, lengths) + np.arange(lengths.sum())
        cliques = np.append(packing.cliques, 0)[places]
        first_rows = packing.bundles + self.equipment * packing.clique_count
        rows = np.repeat(first_rows, lengths) + cliques
        rows[starts] = bundles
        return starts, rows

    def _add_joins(self, solver: highspy.Highs) -> None:
        """One bundle on an equipment excludes its partner from all the others."""
        first = np.searchsorted(self.bundles, np.arange(self.packing.bundles + 1))
        for one, other in self.packing.joins.tolist():
            theirs = np.arange(first[other], first[other + 1])
            for column in range(first[one], first[one + 1]):
                elsewhere = theirs[self.equipment[theirs] != self.equipment[column]]
                row = np.append(elsewhere, column).astype(np.int32)
                solver.addRow(-np.inf, 1, len(row), row, np.ones(len(row)))

    def solve_relaxation(self, solver: highspy.Highs) -> Report | None:
        """The linear relaxation's optimum if it is integral, as it mostly is for a small model."""
        solver.setOptionValue("presolve", "off")
        solver.run()
        solver.setOptionValue("presolve", "choose")
        if solver.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            values = np.array(solver.getSolution().col_value)
            if np.abs(values - values.round()).max() < 1e-9:
                position = self.position(values)
                return Report(position, self.packing.score(position))
        solver.clearSolver()
        return None

    def listen(
        self, solver: highspy.Highs, tell: Callable[[Report], None], stopped: Callable[[], bool]
    ) -> None:
        """Have HiGHS tell of each better schedule and bound, and end once it is `stopped`."""
        told = math.inf

        def on_schedule(event: "highspy.HighsCallbackEvent") -> None:
            tell(Report(self.position(event.data_out.mip_solution)))

        def on_pause(event: "highspy.HighsCallbackEvent") -> None:
            nonlocal told
            if stopped():
                event.interrupt()
            bound = self.bound(event.data_out.mip_dual_bound)
            if bound < told:
                told = bound
                tell(Report(bound=bound))

        solver.cbMipImprovingSolution.subscribe(on_schedule)
        solver.cbMipInterrupt.subscribe(on_pause)

    def outcome(self, solver: highspy.Highs) -> Report:
        """The last report, once HiGHS has ended."""
        statuses = highspy.HighsModelStatus
        status = solver.getModelStatus()
        info = solver.getInfo()
        if status == statuses.kInfeasible:
            return Report(bound=-math.inf)
        found = info.primal_solution_status == highspy.kSolutionStatusFeasible
        position = self.position(solver.getSolution().col_value) if found else None
        if position is not None and status == statuses.kOptimal:
            # "Optimal" means within HiGHS's gap, so whatever gap it left counts.
            gap = max(info.mip_dual_bound - info.objective_function_value, 0) / self.scale
            return Report(position, self.packing.score(position) + math.floor(gap + 1e-6))
        ended_early = status in (statuses.kTimeLimit, statuses.kInterrupt)
        return Report(position, self.bound(info.mip_dual_bound) if ended_early else math.inf)

    def position(self, values: ArrayLike) -> Ints:
        """The position that these values of the columns stand for."""
        chosen = np.asarray(values) > 0.5
        position = np.full(self.packing.bundles, LEFT_OUT)
        position[self.bundles[chosen]] = self.equipment[chosen]
        return position

    def bound(self, dual_bound: float) -> float:
        """HiGHS's bound as one on `Packing.score`, with a margin for its tolerances."""
        if not math.isfinite(dual_bound):
            return math.inf
        safe = (dual_bound + 1e-4 + 1e-9 * abs(dual_bound)) / self.scale
        return math.floor(safe) - self.packing.reward * len(self.packing.bundle)
