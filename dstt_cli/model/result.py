"""What `solve` returns."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Result:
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
    stopped_by: Literal["time limit", "interrupt"] | None = None
    """What ended the search early, if anything did."""

    @property
    def gap(self) -> float | None:
        """(bound - value) / |bound|, where that is defined."""
        return relative_gap(self.value, self.bound)

    @property
    def unassigned(self) -> tuple[int, ...]:
        """The indices of the tasks left out."""
        return tuple(j for j, e in enumerate(self.assignment) if e is None)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C during a solve, with the best schedule found until then."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


def relative_gap(value: float, bound: float | None) -> float | None:
    """How far below the bound a value is, as a share of the bound."""
    if bound == value:
        return 0.0
    return (bound - value) / abs(bound) if bound else None
