"""`--now`: what has started stays as it was aired, and goes on elsewhere if its equipment fails.

An airing that changes equipment on the air becomes a task for each part. The last part keeps the
task's index, id and value, and the parts before it come after the instance's own tasks.
"""

import logging
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from dstt_cli.model.airings import Airing, Past, same_broadcast
from dstt_cli.model.constraints import Constraints
from dstt_cli.model.errors import listed
from dstt_cli.model.instance import Instance, Task
from dstt_cli.model.lines import is_weekly
from dstt_cli.model.once import Once
from dstt_cli.model.rules import continuations, in_cycle, series_of
from dstt_cli.model.schedule import Caution
from dstt_cli.planning.plans.rows import name_of_part
from dstt_cli.planning.replanning.week import task_name

log = logging.getLogger(__name__)


class Started:
    """An instance and the shift's orders, as they stand at the period `now`.

    The airings that it is given must start in the week that changes, which begins at `week_start`.
    That is None without `--once`.
    """

    def __init__(
        self,
        instance: Instance,
        wanted: list[Airing],
        ordered: list[Airing],
        now: int,
        week_start: int | None,
    ) -> None:
        self._given = instance
        self._now = now
        self._week_start = week_start
        self._equipment = {name: e for e, name in enumerate(instance.equipment)}
        self._tasks = list(instance.tasks)
        self._aired: dict[int, int | None] = {}
        self._too_late: list[str] = []
        self._missed: list[str] = []
        self.wanted = list(wanted)
        """The airing of each task of `instance`."""
        self.ordered: list[Airing] = []
        """The orders, in the same parts. Those that are to be cancelled have no task."""

        parts_of = defaultdict(list)
        for airing in sorted(ordered, key=lambda airing: airing.start):
            parts_of[airing.task].append(airing)
        for j, airing in enumerate(wanted):
            self._add_wanted(j, airing, parts_of[j])
        for airing in parts_of[None]:
            self._add_unwanted(airing)
        if self._missed:
            log.info("Not aired, or only from --now on: %s.", listed(self._missed, 5))
        self.instance = instance.with_tasks(self._tasks)

    @property
    def cautions(self) -> list[Caution]:
        """What the instance asks for in vain."""
        if not self._too_late:
            return []
        names = listed(self._too_late, 5)
        return [Caution(f"Aired as planned, since the change comes after the start: {names}.")]

    def past(self, once: Once | None, rules: Instance | None = None) -> Past:
        """The tasks that have started, and the later ones that have to stay on their equipment.

        `rules` is `instance` under other rules than its own.
        """
        instance = rules or self.instance
        ties = list(self._rests_of_broadcasts(instance))
        if once is None:
            ties += self._rests_of_series()
        among = sorted({j for _, rest in ties for j in rest})
        constraints = Constraints(instance, among, once)
        eligible = dict(zip(constraints.order.tolist(), constraints.eligible(), strict=True))
        following = {}
        for e, rest in ties:
            # What its equipment cannot air to the end is free to go on elsewhere.
            if all(eligible[j][e] for j in rest):
                following[rest[0]] = e
        return Past(self._now, self._aired, following)

    def _rests_of_broadcasts(self, instance: Instance) -> Iterator[tuple[int, list[int]]]:
        """The equipment and the later tasks of each continuous broadcast that has started."""
        after = dict(continuations(instance))
        for j, e in self._aired.items():
            chain = [j]
            while self._goes_on(chain[-1], after.get(chain[-1])):
                chain.append(after[chain[-1]])
            if len(chain) > 1 and e is not None:
                yield e, chain[1:]

    def _rests_of_series(self) -> list[tuple[int, list[int]]]:
        """The same for each series."""
        last_on = {}
        for j in sorted(self._aired, key=lambda j: self.wanted[j].start):
            e = self._aired[j]
            if e is not None and j < len(self._given.tasks):
                last_on[self._given.tasks[j].series] = e
        rests = series_of(self.instance)
        return [(last_on[series], rest) for series, rest in rests.items() if series in last_on]

    def _goes_on(self, j: int, following: int | None) -> bool:
        if following is None or following in self._aired:
            return False
        return self.wanted[following].start > self.wanted[j].start

    def _add_wanted(self, j: int, wanted: Airing, parts: list[Airing]) -> None:
        if not (parts and self._has_started(parts[0])):
            self.ordered += [part._replace(task=None) for part in parts[:-1]]
            self._put(j, wanted, parts[-1] if parts else None)
            return
        whole = parts[-1]._replace(start=parts[0].start)
        joined_late = whole.start > wanted.start and parts[0].place
        compared = wanted._replace(start=whole.start) if joined_late else wanted
        is_over = max(whole.end, wanted.end) <= self._now
        if not (is_over or same_broadcast(self._given, whole, compared)):
            self._too_late.append(self._given.task_name(j))
        *earlier, last = [half for part in parts for half in self._parted_at_failure(part)]
        self._put(j, last, last)
        task = self._given.tasks[j]
        for part in earlier:
            self._append(part, replace(task, weight=task.weight if self._given.per_hour else 0))

    def _add_unwanted(self, airing: Airing) -> None:
        """An airing that the instance no longer has is cancelled, unless it is too late."""
        instance = self._given
        if airing.start == airing.end:
            if not is_weekly(instance) or airing.start + instance.clock.day > self._now:
                self.ordered.append(airing)
        elif airing.start >= self._now:
            self.ordered.append(airing)
        elif airing.equipment and airing.end + instance.changeover > self._now:
            if airing.end > self._now:
                self._too_late.append(task_name(instance, airing))
            *earlier, last = self._parted_at_failure(airing)
            if last.start >= self._now:
                self.ordered.append(last)
            for part in earlier if last.start >= self._now else [last]:
                self._append(part, Task(part.start, part.end, band=0, weight=0))

    def _append(self, part: Airing, task: Task) -> None:
        """Add a task for an airing, or a part of one, that has none in the given instance."""
        name = name_of_part(self._given, task_name(self._given, part), part.end)
        self._tasks.append(replace(task, id=name, series=None))
        self.wanted.append(part)
        self._put(len(self._tasks) - 1, part, part)

    def _put(self, j: int, wanted: Airing, ordered: Airing | None) -> None:
        """Make task j what is left of the `wanted` airing."""
        is_missed = False
        if ordered is not None and self._has_started(ordered):
            self._aired[j] = self._equipment.get(ordered.equipment)
        elif wanted.start < self._now:
            is_missed = wanted.end <= self._now
            if is_missed:
                self._aired[j] = None
            else:
                wanted = wanted._replace(start=self._now)
            if ordered is None or ordered.equipment:
                self._missed.append(str(self._tasks[j].id))
        if ordered is not None:
            self.ordered.append(ordered._replace(task=None if is_missed else j))
        self.wanted[j] = wanted._replace(task=j, equipment="", place="")
        self._tasks[j] = self._as_aired(self._tasks[j], wanted, j in self._aired)

    def _as_aired(self, task: Task, airing: Airing, is_past: bool) -> Task:
        instance = self._given
        own = Airing("", task.start, task.end, task.frequency, instance.bands[task.band])
        is_changed = not same_broadcast(instance, own, airing)
        if is_changed:
            band = instance.bands.index(airing.band) if airing.band in instance.bands else task.band
            task = replace(task, start=airing.start, end=airing.end, band=band)
            task = replace(task, frequency=airing.frequency)
        # In a week, a series only says which tasks look alike. Elsewhere it would bind the rest.
        leaves_its_series = is_past if self._week_start is None else is_changed
        return replace(task, series=None) if leaves_its_series else task

    def _has_started(self, airing: Airing) -> bool:
        return bool(airing.equipment) and airing.start < self._now

    def _parted_at_failure(self, airing: Airing) -> list[Airing]:
        """An airing as it is; or its two parts, if it is on the air and its equipment fails."""
        is_on_air = self._has_started(airing) and airing.end > self._now
        failure = min(self._failures(airing), default=None) if is_on_air else None
        if failure is None:
            return [airing]
        return [airing._replace(end=failure), airing._replace(start=failure)]

    def _failures(self, airing: Airing) -> Iterator[int]:
        """The periods from now on at which an airing's equipment stops, before the airing ends."""
        instance = self._given
        e = self._equipment.get(airing.equipment)
        if e is None:
            yield self._now
        cycle = instance.cycle
        for outage in instance.outages:
            if outage.equipment != e:
                continue
            start = self._now + in_cycle(instance, outage.start - self._now)
            for out_from in (start - cycle, start) if cycle else (start,):
                if out_from < airing.end and out_from + outage.end - outage.start > self._now:
                    # A part cannot start in the next week, so such an airing moves at once.
                    in_this_week = not cycle or out_from < (self._week_start or 0) + cycle
                    yield max(out_from, self._now) if in_this_week else self._now
