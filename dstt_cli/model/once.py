"""A re-plan for one cycle only, such as one week, between cycles that air the kept plan."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from dstt_cli.model.airings import Past
from dstt_cli.model.errors import InfeasibleError, listed
from dstt_cli.model.instance import Instance, Task
from dstt_cli.model.lines import cycle_name


@dataclass(frozen=True)
class Once:
    """The cycle that changes. It holds one airing of each task: the one that starts in it."""

    kept: Mapping[int, int]
    """The equipment of each task in the other cycles, for those that are aired there."""
    start: int = 0
    """The period at which it begins."""
    others: tuple[Task, ...] = ()
    """What the other cycles air and this one does not, such as a line at its usual time. `kept`
    has their equipment too, under the indices that follow those of the instance's tasks."""

    def with_others(self, instance: Instance) -> Instance:
        """The instance with a task for every index in `kept`."""
        return instance.with_tasks([*instance.tasks, *self.others]) if self.others else instance

    @classmethod
    def around_outages(cls, instance: Instance, kept: Mapping[int, int]) -> "Once":
        """The cycle that holds every airing of the kept plan that an outage hits.

        It begins at period 0 where it can. But an outage early on Monday may hit what has been on
        the air since Sunday night, and one from Sunday may last into Monday. The cycle then begins
        at the latest earlier period that parts no outage from its airings, if there is one.
        """
        cycle = instance.cycle
        if cycle is None:
            return cls(kept)
        stretches: dict[int, tuple[int, int]] = {}
        for hit in _hits(instance, kept, 0):
            first, last = stretches.get(hit.outage, (hit.outage_start, hit.outage_start))
            stretches[hit.outage] = min(first, hit.start), max(last, hit.start)
        earlier = {-(-first % cycle) for first, _ in stretches.values()}
        for start in sorted({0, *earlier}, reverse=True):
            if all(
                (first - start) % cycle + last - first < cycle for first, last in stretches.values()
            ):
                return cls(kept, start)
        return cls(kept)

    def require_within_reach(self, instance: Instance, past: Past | None = None) -> None:
        """Raise InfeasibleError if an outage also hits the kept plan in another cycle."""
        cycle = instance.cycle
        if cycle is None:
            return
        instance = self.with_others(instance)
        hits = list(_hits(instance, self.kept, self.start))
        if past:
            hits = [hit for hit in hits if self.start + hit.until > past.now]
        missed = sorted({hit.task for hit in hits if not 0 <= hit.start < cycle})
        if missed:
            name = cycle_name(instance)
            raise InfeasibleError(
                f"no schedule exists for one {name} only: an outage also hits "
                f"{listed(map(instance.task_name, missed))} in the {name} before or after, which "
                f"airs the kept plan. Solve without {'--now and ' if past else ''}--once for a "
                "plan to air while the outage lasts, or shorten the outage"
            )


class _Hit(NamedTuple):
    """An outage, and a task of the kept plan that is on its equipment at the same time."""

    outage: int
    outage_start: int
    task: int
    start: int
    until: int
    """When the first of the two ends."""


def _hits(instance: Instance, kept: Mapping[int, int], zero: int) -> Iterator[_Hit]:
    """The periods count from `zero`, and each outage starts in the cycle that begins there."""
    cycle = instance.cycle or 0
    hosted = defaultdict(list)
    for j, e in kept.items():
        hosted[e].append(j)
    for k, outage in enumerate(instance.outages):
        first = (outage.start - zero) % cycle
        last = first + outage.end - outage.start
        for j in hosted[outage.equipment]:
            task = instance.tasks[j]
            for shift in (-cycle, 0, cycle):
                start = (task.start - zero) % cycle + shift
                end = start + task.end - task.start
                if start < last and first < end:
                    yield _Hit(k, first, j, start, min(end, last))
