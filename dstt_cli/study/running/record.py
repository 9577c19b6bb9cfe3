"""What is kept of one sequence's runs."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dstt_cli.model.problem import Ints

IMPROVEMENT = np.dtype([("iteration", "<i4"), ("value", "<f8")])


@dataclass(frozen=True)
class Record:
    """One run for each group, on one sequence."""

    subject: str
    sequence: int
    optimum: float | None
    """None where it is not proven."""
    greedy: float | None
    """None where greedy finds no schedule."""
    iterations: Ints
    """How long each run went on."""
    counts: Ints
    """How many improvements each run has; its first swarm is the first."""
    improvements: NDArray[Any]
    """All runs' improvements, one run after the other."""

    def covered(self) -> float:
        """The longest budget whose outcome is known for all the runs; infinite if all succeeded."""
        finals = self.improvements["value"][np.cumsum(self.counts) - 1]
        open_ended = self.iterations[finals != self.optimum]
        return int(open_ended.min()) if len(open_ended) else math.inf
