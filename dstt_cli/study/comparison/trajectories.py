"""A run's best value against its evaluations."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dstt_cli.model.problem import Floats, Ints

STEP = np.dtype([("evaluation", "<i8"), ("value", "<f8")])

Trajectory = NDArray[Any]
"""A STEP for each evaluation that was better than all before it; none if the run failed."""


def trajectory(improvements: NDArray[Any], values: Callable[[Any], Any] = np.asarray) -> Trajectory:
    """Rows of (evaluation, gain) as a trajectory; `values` turns gains into values."""
    steps = np.empty(len(improvements), STEP)
    steps["evaluation"], steps["value"] = improvements[:, 0], values(improvements[:, 1])
    return steps


def of_a_swarm(opening: NDArray[Any], by_iteration: NDArray[Any], particles: int) -> NDArray[Any]:
    """A swarm's improvements by evaluation, from those of its first swarm and those by iteration.

    A run records only the iteration of an improvement, so it counts from that iteration's end.
    """
    return np.vstack([opening, by_iteration[1:] * (particles, 1)])


def values_at(steps: Trajectory, evaluations: Ints) -> Floats:
    """The best value after each of these counts of evaluations; NaN before the first."""
    known = np.searchsorted(steps["evaluation"], evaluations, side="right")
    return np.append(np.nan, steps["value"])[known]
