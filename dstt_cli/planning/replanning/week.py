"""Which week, or other cycle, a re-plan changes, and what the weeks around it air."""

import logging
from collections import defaultdict
from collections.abc import Iterator

from dstt_cli.model.airings import Airing, same_broadcast
from dstt_cli.model.errors import InfeasibleError
from dstt_cli.model.instance import Instance, Task
from dstt_cli.model.lines import cycle_name, first_period, real_monday, show_moment, weekday_of
from dstt_cli.model.once import Once
from dstt_cli.model.rules import in_cycle
from dstt_cli.model.tasks import id_on_day
from dstt_cli.planning.replanning.moments import in_week_from

log = logging.getLogger(__name__)


def between_usual_weeks(
    instance: Instance, wanted: list[Airing], usual: list[Airing], start: int
) -> Once:
    """The week that begins at `start`. Those around it air `usual`, at the times that it has."""
    index = {name: e for e, name in enumerate(instance.equipment)}
    kept = {}
    others: list[Task] = []
    for airing in usual:
        e = index.get(airing.equipment)
        if e is None or airing.start == airing.end:
            continue
        if airing.task is not None:
            unchanged = same_broadcast(instance, airing, wanted[airing.task])
            if unchanged or _continues_alike(instance, airing, wanted[airing.task], start):
                kept[airing.task] = e
            if unchanged:
                continue
        kept[len(instance.tasks) + len(others)] = e
        name = task_name(instance, airing)
        others.append(Task(airing.start, airing.end, 0, name, frequency=airing.frequency))
    return Once(kept, start, tuple(others))


def _continues_alike(instance: Instance, usual: Airing, wanted: Airing, start: int) -> bool:
    """Whether a retimed airing still meets the next or the last week as the usual one does."""
    if not (instance.continuous and instance.cycle) or usual.frequency != wanted.frequency:
        return False
    if in_cycle(instance, wanted.start - start) + wanted.end - wanted.start >= instance.cycle:
        return in_cycle(instance, usual.end - wanted.end) == 0
    return in_cycle(instance, usual.start - wanted.start) == 0


def task_name(instance: Instance, airing: Airing) -> str:
    """The id of an airing's task, or the one that it would have."""
    if airing.task is not None:
        return instance.task_name(airing.task)
    day = weekday_of(instance, airing.start)
    return airing.line if day is None else id_on_day(airing.line, day)


def as_meant_at(instance: Instance, now: int | None, start: int, end: int) -> tuple[int, int]:
    """A span with no date is in the planned week, unless last week's is still going on `now`."""
    shift = in_week_from(instance, first_period(instance), start) - start
    if instance.cycle and now is not None and end + shift - instance.cycle > now:
        shift -= instance.cycle
    return start + shift, end + shift


def start_of_week(
    instance: Instance,
    wanted: list[Airing],
    usual: list[Airing],
    ordered: list[Airing],
    now: int | None,
) -> int:
    """The period at which the week that changes begins. An unusual one is logged."""
    if instance.cycle is None:
        return 0
    if now is None and real_monday(instance) is None:
        once = between_usual_weeks(instance, wanted, usual, 0)
        start = Once.around_outages(once.with_others(instance), once.kept).start
    else:
        start = _start_in_real_time(instance, wanted, usual, ordered, now)
    if start != first_period(instance):
        name = cycle_name(instance)
        begins = f"the {name} that changes begins {show_moment(instance, start)}"
        log.warning("An outage reaches across the end of the %s, so %s.", name, begins)
    return start


def _start_in_real_time(
    instance: Instance,
    wanted: list[Airing],
    usual: list[Airing],
    ordered: list[Airing],
    now: int | None,
) -> int:
    """With `now` or dates, an outage is in one certain week, and the week that changes must hold
    the start of every airing that is changed already or has yet to be."""
    cycle = instance.cycle or 0
    first = first_period(instance)
    listed = [airing for airing in ordered if airing.place]
    hits = list(_hits(instance, usual + listed, now))
    needed = [airing.start for airing in listed]
    needed += [start for start, until in hits if now is None or until > now]
    for airing in _differences(instance, wanted, usual):
        start = in_week_from(instance, first, airing.start)
        if now is None or start + airing.end - airing.start > now:
            needed.append(start)
    if now is not None:
        needed.append(now)
    # A week that also holds the past hits is best: an outage is not then taken for next week's.
    for held in (needed + [start for start, _ in hits], needed):
        if not held:
            return first
        if max(held) - min(held) < cycle:
            return min(min(held), max(first, max(held) - cycle + 1))
    name = cycle_name(instance)
    dates = "" if real_monday(instance) else " Rows of another week need dates: use --week-of."
    raise InfeasibleError(
        f"no schedule exists for one {name} only: the outages and the other changes reach from "
        f"what starts {show_moment(instance, min(needed))} to what starts "
        f"{show_moment(instance, max(needed))} a {name} later. Solve without --now and --once for "
        f"a plan to air while the outage lasts, or shorten the outage.{dates if listed else ''}"
    )


def _hits(instance: Instance, airings: list[Airing], now: int | None) -> Iterator[tuple[int, int]]:
    """When each airing starts that an outage hits, and until when it is hit."""
    cycle = instance.cycle or 0
    first = first_period(instance)
    hosted = defaultdict(list)
    for airing in airings:
        hosted[airing.equipment].append(airing)
    for outage in instance.outages:
        out_from, out_until = as_meant_at(instance, now, outage.start, outage.end)
        if out_from < first:
            yield out_from, out_until  # Else it would come again at the end of the week.
        for airing in hosted[instance.equipment[outage.equipment]]:
            for shift in (-cycle, 0, cycle):
                start = in_week_from(instance, first, airing.start) + shift
                end = start + airing.end - airing.start
                if start < out_until and out_from < end:
                    yield start, min(end, out_until)


def _differences(instance: Instance, wanted: list[Airing], usual: list[Airing]) -> list[Airing]:
    """The airings that are new, gone or retimed."""
    unchanged = {
        airing.task
        for airing in usual
        if airing.task is not None and same_broadcast(instance, airing, wanted[airing.task])
    }
    return [airing for airing in wanted + usual if airing.task not in unchanged]
