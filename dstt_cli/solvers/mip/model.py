"""The integer programme, solved by HiGHS in this process.

There is a binary for each task and equipment that it may use. A task takes exactly one, and an
equipment takes at most one task of each maximal set of overlapping tasks.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from dstt_cli.model.problem import FORBIDDEN, LEFT_OUT, Ints, Problem


@dataclass(frozen=True)
class Report:
    """What HiGHS knows so far."""

    position: Ints | None = None
    bound: float = math.inf
    """On gain less `ceiling + 1` for each task left out; -inf if there is no schedule."""


def clique_ranges(problem: Problem) -> tuple[Ints, Ints, int]:
    """Each task is in the maximal overlapping sets [first, last); and how many sets there are."""
    closing = np.unique(problem.next_compatible) - 1
    first = np.searchsorted(closing, np.arange(problem.tasks))
    return first, np.searchsorted(closing, problem.next_compatible), len(closing)


def count_nonzeros(problem: Problem) -> int:
    """The size of the model."""
    first, last, _ = clique_ranges(problem)
    return int((problem.gains != FORBIDDEN).sum(axis=1) @ (last - first + 1))


def solve_model(
    problem: Problem,
    start: Ints | None,
    seconds: float,
    tell: Callable[[Report], None] | None = None,
) -> Report:
    """Solve to a relative gap of 0, telling of each better schedule and bound on the way."""
    model = _Model(problem)
    if not len(model.tasks):
        nothing = np.full(problem.tasks, LEFT_OUT)
        score = -model.reward * problem.tasks
        return Report(nothing, score) if problem.optional else Report(bound=-math.inf)
    solver = model.load(seconds)
    if tell is None and (quick := model.solve_relaxation(solver)):
        return quick
    columns = np.arange(len(model.tasks), dtype=np.int32)
    solver.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))
    if start is not None:
        chosen = (start[model.tasks] == model.equipment).astype(float)
        solver.setSolution(len(columns), columns, chosen)
    if tell is not None:
        model.listen(solver, tell)
    solver.run()
    status, info = solver.getModelStatus(), solver.getInfo()
    if status == highspy.HighsModelStatus.kInfeasible:
        return Report(bound=-math.inf)
    found = info.primal_solution_status == highspy.kSolutionStatusFeasible
    position = model.position(solver.getSolution().col_value) if found else None
    if position is not None and status == highspy.HighsModelStatus.kOptimal:
        return Report(position, model.score(position))
    timed_out = status == highspy.HighsModelStatus.kTimeLimit
    return Report(position, model.bound(info.mip_dual_bound) if timed_out else math.inf)


class _Model:
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.tasks, self.equipment = np.nonzero(problem.gains != FORBIDDEN)
        self.reward = problem.ceiling + 1 if problem.optional else 0
        # HiGHS's tolerances are absolute, and suit costs of up to some millions.
        self.scale = min(1.0, 2.0 ** (24 - (problem.spread + self.reward).bit_length()))

    def load(self, seconds: float) -> Any:
        problem, tasks = self.problem, self.tasks
        first, last, cliques = clique_ranges(problem)
        lengths = (last - first + 1)[tasks]
        starts = np.cumsum(lengths) - lengths
        below_first_row = problem.tasks + self.equipment * cliques + first[tasks] - 1
        rows = np.repeat(below_first_row - starts, lengths) + np.arange(lengths.sum())
        rows[starts] = tasks
        lower = np.full(problem.tasks + cliques * problem.equipment, -np.inf)
        lower[: problem.tasks] = 0 if problem.optional else 1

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
        solver.passModel(
            len(tasks),
            len(lower),
            len(rows),
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMaximize),
            0.0,
            (problem.gains[tasks, self.equipment] + self.reward) * self.scale,
            np.zeros(len(tasks)),
            np.ones(len(tasks)),
            lower,
            np.ones(len(lower)),
            starts.astype(np.int32),
            rows.astype(np.int32),
            np.ones(len(rows)),
            np.zeros(len(tasks), np.int32),
        )
        return solver

    def solve_relaxation(self, solver: Any) -> Report | None:
        """Small models mostly have a whole optimum already, found without the cost of a MIP."""
        solver.setOptionValue("presolve", "off")
        solver.run()
        solver.setOptionValue("presolve", "choose")
        if solver.getModelStatus() == highspy.HighsModelStatus.kOptimal:
            values = np.array(solver.getSolution().col_value)
            if np.abs(values - values.round()).max() < 1e-9:
                position = self.position(values)
                return Report(position, self.score(position))
        solver.clearSolver()
        return None

    def listen(self, solver: Any, tell: Callable[[Report], None]) -> None:
        told = math.inf

        def on_schedule(event: Any) -> None:
            tell(Report(self.position(event.data_out.mip_solution)))

        def on_pause(event: Any) -> None:
            nonlocal told
            if (bound := self.bound(event.data_out.mip_dual_bound)) < told:
                told = bound
                tell(Report(bound=bound))

        solver.cbMipImprovingSolution.subscribe(on_schedule)
        solver.cbMipInterrupt.subscribe(on_pause)

    def position(self, values: Any) -> Ints:
        chosen = np.asarray(values) > 0.5
        position = np.full(self.problem.tasks, LEFT_OUT)
        position[self.tasks[chosen]] = self.equipment[chosen]
        return position

    def score(self, position: Ints) -> int:
        placed, gain = self.problem.merit(position)
        return gain - self.reward * (self.problem.tasks - placed)

    def bound(self, dual_bound: float) -> float:
        if not math.isfinite(dual_bound):
            return math.inf
        safe = (dual_bound + 1e-4 + 1e-9 * abs(dual_bound)) / self.scale
        return math.floor(safe) - self.reward * self.problem.tasks
