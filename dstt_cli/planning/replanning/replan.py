"""From an earlier plan to what the solvers need, and from their schedule to what has changed."""

import logging
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from dstt_cli.model.airings import Airing, Change, Past, airings_of, same_broadcast
from dstt_cli.model.errors import InputError, counted
from dstt_cli.model.instance import Instance
from dstt_cli.model.lines import show_moment
from dstt_cli.model.once import Once
from dstt_cli.model.schedule import Assignment, Caution, Solution, read_assignment
from dstt_cli.model.validation import flag
from dstt_cli.planning.replanning import cautions
from dstt_cli.planning.replanning.kept import kept_plan
from dstt_cli.planning.replanning.moments import in_week_from, period_of_now
from dstt_cli.planning.replanning.orders import Orders, issued_lists
from dstt_cli.planning.replanning.started import Started
from dstt_cli.planning.replanning.week import between_usual_weeks, start_of_week

if TYPE_CHECKING:
    from dstt_cli.solvers.solve import Request

log = logging.getLogger(__name__)

_NO_TIMES = Caution(
    "The kept plan has no times, so a line whose time or frequency has changed is not listed."
)


class Replan:
    """A change to an earlier plan. The arguments are those of `solve`.

    Attributes:
        instance: What is to be solved. With `now`, it has what has started as that was aired.
        wanted: The airing of each of its tasks.
        ordered: The airings that the shift has. Those that are to be cancelled have no task.
        once: The week that changes, if only one does.
        past: What has started, with `now`.
    """

    def __init__(
        self, instance: Instance, keep: object, once: object, now: object, issued: object
    ) -> None:
        moment = None if now is None else period_of_now(instance, now)
        lists = issued_lists(instance, issued)
        self._kept_plan = kept_plan(instance, keep)
        self._own_tasks = len(instance.tasks)
        self._has_issued = any(rows for _, rows in lists)
        usual = self._kept_plan.airings
        wanted = airings_of(instance)

        orders = Orders(instance, wanted, usual, moment)
        for name, rows in lists:
            misfits = orders.apply(rows)
            if misfits:
                advice = "Give every list that was issued since the kept plan, oldest first"
                raise InputError(f"{name}, {misfits[0]}. {advice}")
        if orders.left_aside:
            count = counted(orders.left_aside, "issued exception")
            log.warning("Left aside, since they belong to an earlier week: %s.", count)
        if moment is None and orders.handovers:
            moment = max(orders.handovers)
            when = show_moment(instance, moment)
            log.info("An issued list hands an airing over %s, which is taken as --now.", when)

        repeats = instance.cycle is not None
        is_once = flag(once, "once") or bool(lists) or (moment is not None and repeats)
        start = start_of_week(instance, wanted, usual, orders.airings, moment) if is_once else 0
        self.instance = instance
        self.wanted = _in_week(instance, start, wanted)
        self.ordered = _in_week(instance, start, orders.airings)
        self._started = None
        if moment is not None:
            week_start = start if is_once else None
            self._started = Started(instance, self.wanted, self.ordered, moment, week_start)
            self.instance = self._started.instance
            self.wanted = self._started.wanted
            self.ordered = self._started.ordered
        self.once: Once | None = None
        if is_once:
            self.once = between_usual_weeks(self.instance, self.wanted, usual, start)
        self.past: Past | None = self._started.past(self.once) if self._started else None

    def request(self, afresh: "Request") -> "Request":
        """A request to plan afresh, as one to make this change."""
        names = self._equipment_by_task()
        return replace(
            afresh,
            instance=self.instance,
            kept={j: name for j, name in names.items() if name},
            dropped=frozenset(j for j, name in names.items() if not name),
            once=self.once,
            past=self.past,
        )

    def _equipment_by_task(self) -> dict[int, str]:
        """The equipment from which each task is not to move; empty for one that is left out."""
        # For good, a line that has other days is best left where it was. For one week it is new.
        names = {} if self.once else dict(self._kept_plan.equipment)
        for airing in self.ordered:
            if airing.task is not None:
                names[airing.task] = airing.equipment
        for j, e in self.past.aired.items() if self.past else ():
            if e is None:
                names.pop(j, None)
        return dict(sorted(names.items()))

    def schedule(self, given: object) -> Assignment:
        """A schedule from Python, which need not say where the first parts of airings were."""
        assignment = list(read_assignment(self.instance, given))
        if len(assignment) == self._own_tasks:
            assignment += [None] * (len(self.instance.tasks) - self._own_tasks)
        for j, e in self.past.aired.items() if self.past else ():
            if self._own_tasks <= j < len(assignment) and assignment[j] is None:
                assignment[j] = e
        return assignment

    def described(self, solution: Solution) -> Solution:
        """A solution with its changes, and with what whoever airs it should know."""
        changes = sorted(self._changes(solution.assignment), key=lambda each: each.airing.start)
        return replace(
            solution,
            changes=tuple(changes),
            cautions=tuple(self._cautions(solution, changes)),
            follows_lists=self._has_issued,
            own_tasks=self._own_tasks,
        )

    def _changes(self, assignment: Assignment) -> Iterator[Change]:
        on_air = [airing for airing in self.ordered if airing.equipment]
        ordered = {airing.task: airing for airing in on_air}
        for airing in on_air:
            if airing.task is None or ordered[airing.task] is not airing:
                yield Change("cancelled", airing, None)
        for j, e in enumerate(assignment):
            if self.past and j in self.past.aired:
                continue
            before = ordered.get(j)
            if e is None:
                if before is not None:
                    yield Change("left out", before, None)
                continue
            after = self.wanted[j]._replace(equipment=self.instance.equipment[e])
            if before is None:
                yield Change("added", None, after)
            elif not same_broadcast(self.instance, before, after):
                yield Change("changed", before, after)
            elif before.equipment != after.equipment:
                yield Change("moved", before, after)

    def _cautions(self, solution: Solution, changes: list[Change]) -> Iterator[Caution]:
        instance = self.instance
        earlier = self._kept_plan
        changeover = math.ceil(earlier.changeover * instance.clock.minute)
        if changeover > instance.changeover:
            stricter = replace(instance, changeover=changeover)
            rule = cautions.changeover_flag(earlier.changeover)
            yield from cautions.broken_rule(stricter, rule, solution)
        if earlier.continuous and not instance.continuous:
            stricter = replace(instance, continuous=True)
            past = self._started.past(self.once, stricter) if self._started else None
            yield from cautions.broken_rule(stricter, "--continuous", replace(solution, past=past))
        yield from cautions.idle_equipment(earlier.airings + self.ordered, changes)
        if self._started:
            yield from self._started.cautions
        if self.once and not earlier.has_times:
            yield _NO_TIMES


def _in_week(instance: Instance, start: int, airings: list[Airing]) -> list[Airing]:
    return [each.starting_at(in_week_from(instance, start, each.start)) for each in airings]
