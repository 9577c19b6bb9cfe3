"""Finding tasks that run at the same time and, between them, can use too few equipment."""

from typing import Any

import numpy as np

from dstt_cli.model.problem import FORBIDDEN, Problem
from dstt_cli.solvers.compiled.jit import kernel
from dstt_cli.solvers.control import Infeasible


def hall_check(problem: Problem) -> None:
    """Raise Infeasible with such a set of tasks, if there is one."""
    if len(tasks := crowded_tasks(problem.gains, problem.next_compatible)):
        raise Infeasible(np.sort(tasks))


@kernel("(i8[:, ::1], i8[::1])")
def crowded_tasks(gains: Any, next_compatible: Any) -> Any:
    """Keep the running tasks matched to equipment, by one augmenting path for each new task.

    If there is no path, the tasks that the search met can use one equipment too few (Hall).
    """
    equipment = gains.shape[1]
    runner = np.full(equipment, -1)
    matched = np.empty(len(next_compatible), np.int64)
    wanted_by = np.empty(equipment, np.int64)
    met = np.empty(equipment + 1, np.int64)
    for j in range(len(next_compatible)):
        wanted_by.fill(-1)
        met[0], done, count, free = j, 0, 1, -1
        while done < count and free < 0:
            for e in range(equipment):
                if wanted_by[e] < 0 and gains[met[done], e] != FORBIDDEN:
                    wanted_by[e] = met[done]
                    if runner[e] < 0 or next_compatible[runner[e]] <= j:
                        free = e
                        break
                    met[count] = runner[e]
                    count += 1
            done += 1
        if free < 0:
            return met[:count]
        matched[j] = -1
        while free >= 0:
            task = runner[free] = wanted_by[free]
            matched[task], free = free, matched[task]
    return met[:0]
