"""A general solver on the clique model: `python -m benchmarks.peer highs|cpsat FILE SECONDS`.

It prints the checked value of each better schedule at once, so that it can be killed at any time.
Each peer needs a process of its own, as highspy and ortools may fail to load together.
"""

import sys
from collections.abc import Callable

import numpy as np

from dstt_cli import check_schedule, read_instance
from dstt_cli.model.problem import FORBIDDEN, Ints, Problem
from dstt_cli.model.reduction.reduce import reduce_instance
from dstt_cli.solvers.packing import packing_of

CPSAT_WORKERS = 8


def highs(problem: Problem, seconds: float, found: Callable[[Ints], None]) -> None:
    """HiGHS on one thread, with no starting schedule."""
    from dstt_cli.solvers.mip.model import Report, solve_model

    def tell(report: Report) -> None:
        if report.position is not None:
            found(report.position)

    tell(solve_model(packing_of(problem), None, seconds, tell))


def cpsat(problem: Problem, seconds: float, found: Callable[[Ints], None]) -> None:
    """CP-SAT with its full portfolio of workers, with no starting schedule."""
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    on = [
        {e: model.new_bool_var("") for e in np.flatnonzero(row != FORBIDDEN).tolist()}
        for row in problem.gains
    ]
    for choices in on:
        model.add_exactly_one(choices.values())
    for last in np.unique(problem.next_compatible):
        clique = np.flatnonzero(problem.next_compatible[:last] >= last)
        for e in range(problem.equipment):
            model.add_at_most_one(on[j][e] for j in clique if e in on[j])
    model.maximize(
        sum(int(problem.gains[j, e]) * x for j, row in enumerate(on) for e, x in row.items())
    )

    class Listener(cp_model.CpSolverSolutionCallback):  # type: ignore[misc]
        def on_solution_callback(self) -> None:
            found(
                np.array([next(e for e, x in row.items() if self.boolean_value(x)) for row in on])
            )

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, CPSAT_WORKERS
    solver.solve(model, Listener())


def main(name: str, file: str, seconds: str) -> None:
    """Run one peer on one file."""
    instance = read_instance(file)
    reduction = reduce_instance(instance)

    def found(position: Ints) -> None:
        if (checked := check_schedule(instance, reduction.assignment(position))).valid:
            print(checked.value, flush=True)

    {"highs": highs, "cpsat": cpsat}[name](reduction.problem, float(seconds), found)


if __name__ == "__main__":
    main(*sys.argv[1:])
