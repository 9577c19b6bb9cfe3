"""What a method's search comes to, in the user's terms."""

from dataclasses import dataclass
from typing import Literal

StoppedBy = Literal["time limit", "interrupt"] | None


@dataclass(frozen=True)
class Move:
    """A task that is no longer where the kept plan had it."""

    task: int
    was_on: str
    """The equipment's name, since the station may no longer have it."""
    change: float | None
    """What the move adds to the value; None if the task has no value where it was."""


@dataclass(frozen=True)
class Solution:
    """A checked schedule, with how far from the best it can be."""

    status: Literal["optimal", "feasible"]
    value: float
    bound: float | None
    """The best schedule is worth no more than this. None where the method has no bound."""
    assignment: tuple[int | None, ...]
    """An equipment index for each task in input order; None for a task left out."""
    method: str
    seed: int
    seconds: float
    stopped_by: StoppedBy = None
    """What ended the search early, if anything did."""
    moves: tuple[Move, ...] | None = None
    """What differs from the plan that was to be kept; None if there was no such plan."""

    @property
    def gap(self) -> float | None:
        """(bound - value) / |bound|, where that is defined."""
        return relative_gap(self.value, self.bound)

    @property
    def unassigned(self) -> tuple[int, ...]:
        """The indices of the tasks left out."""
        return tuple(j for j, e in enumerate(self.assignment) if e is None)

    @property
    def moved(self) -> tuple[int, ...]:
        """The indices of the tasks that the kept plan had elsewhere, also if now left out."""
        return tuple(move.task for move in self.moves or ())


def relative_gap(value: float, bound: float | None) -> float | None:
    """How far below the bound a value is, as a share of the bound."""
    if bound == value:
        return 0.0
    return (bound - value) / abs(bound) if bound else None
