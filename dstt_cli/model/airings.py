"""Airings as the shift knows them, how a new plan changes them, and which of them are past.

A task says what the instance wants aired. An airing says what a plan orders, which may be at
another time than the task's, or for a task that the instance no longer has.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from dstt_cli.model.instance import Instance
from dstt_cli.model.lines import lines_of
from dstt_cli.model.rules import in_cycle


class Airing(NamedTuple):
    """One line on the air once, or the part of that which is on one equipment."""

    line: str
    start: int
    end: int
    """The same as `start` if a plan names only the day, or not even that."""
    frequency: float | None
    band: str
    equipment: str = ""
    """Empty if it is left out, or is yet to be placed."""
    task: int | None = None
    """The index of its task, if the instance has one."""
    place: str = ""
    """The row of a list of exceptions that last changed it, if any did."""

    def starting_at(self, start: int) -> "Airing":
        """The same airing, with the same length, at another start."""
        return self._replace(start=start, end=start + self.end - self.start)


class Change(NamedTuple):
    """One difference between the kept plan and a new one."""

    kind: Literal["moved", "added", "cancelled", "changed", "left out"]
    before: Airing | None
    after: Airing | None

    @property
    def airing(self) -> Airing:
        """What is now to be aired, or else what no longer is."""
        airing = self.after or self.before
        assert airing is not None
        return airing


@dataclass(frozen=True)
class Past:
    """What can no longer be changed, since it started before the period `now`."""

    now: int
    aired: Mapping[int, int | None]
    """The equipment of each such task, or None if it was not aired."""
    following: Mapping[int, int] = field(default_factory=dict)
    """The equipment of each later task that has to stay where one of those is: the rest of a
    continuous broadcast, or of a series."""


def airings_of(instance: Instance) -> list[Airing]:
    """What the instance wants aired, in the order of its tasks."""
    line_of = {j: line.id for line in lines_of(instance) for j in line.tasks}
    return [
        Airing(line_of[j], task.start, task.end, task.frequency, instance.bands[task.band], task=j)
        for j, task in enumerate(instance.tasks)
    ]


def same_broadcast(instance: Instance, one: Airing, other: Airing) -> bool:
    """Whether two airings have the same times, frequency and band."""
    return (
        in_cycle(instance, one.start - other.start) == 0
        and one.end - one.start == other.end - other.start
        and (one.frequency, one.band) == (other.frequency, other.band)
    )
