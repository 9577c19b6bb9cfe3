"""Small problems with a gap to the linear programme, and their optima by exhaustive search."""

import math

import numpy as np

from dstt_cli.model.problem import FORBIDDEN, LEFT_OUT, Problem


def small_problem(seed, tasks=24, most_equipment=5):
    """A full or overloaded station. Gains are tiny, ordinary, mixed, or as large as allowed."""
    draw = np.random.default_rng(seed)
    equipment = int(draw.integers(2, most_equipment + 1))
    lines = equipment + (seed % 5 == 0)
    ends = np.zeros(lines, int)
    spans = []
    for _ in range(tasks):
        line = ends.argmin()
        spans.append((ends[line], ends[line] + draw.integers(1, 5)))
        ends[line] = spans[-1][1] + (draw.random() < 0.1)
    starts, ends = np.array(spans).T
    largest = [2, 100, 100, 2**42 // tasks][seed % 4]
    gains = draw.integers(0, largest + 1, (tasks, equipment))
    if seed % 7 == 0:
        gains //= draw.choice([1, largest // 2], (tasks, 1))
    gains[draw.random(gains.shape) < [0, 0.1, 0.3][seed % 3]] = FORBIDDEN
    return Problem(gains, np.searchsorted(starts, ends))


def optimum(problem, penalties=math.inf):
    """The best score, over every state of when each equipment is free; -inf if there is none."""
    states = {(0,) * problem.equipment: 0}
    penalties = np.broadcast_to(penalties, problem.tasks).tolist()
    for j, (gains, end) in enumerate(
        zip(problem.gains.tolist(), problem.next_compatible.tolist(), strict=True)
    ):
        reached = {}
        for free, score in states.items():
            steps = [(free, score - int(penalties[j]))] if penalties[j] < math.inf else []
            for e, gain in enumerate(gains):
                if gain != FORBIDDEN and free[e] <= j:
                    steps.append(((*free[:e], end, *free[e + 1 :]), score + gain))
            for state, value in steps:
                state = tuple(time if time > j + 1 else 0 for time in state)
                reached[state] = max(value, reached.get(state, -math.inf))
        states = reached
    return max(states.values(), default=-math.inf)


def is_valid(problem, position):
    """Whether the placed tasks are on equipment that they may use, and none clash."""
    free = [0] * problem.equipment
    for j, e in enumerate(position.tolist()):
        if e != LEFT_OUT:
            if free[e] > j or problem.gains[j, e] == FORBIDDEN:
                return False
            free[e] = problem.next_compatible[j]
    return True
