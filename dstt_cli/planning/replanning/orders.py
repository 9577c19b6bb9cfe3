"""The shift's orders: the kept plan, with lists of exceptions applied to it one after the other."""

import os
from collections import defaultdict
from collections.abc import Iterable, Iterator

from dstt_cli.model.airings import Airing
from dstt_cli.model.clock import WEEKDAYS
from dstt_cli.model.days import EVERY_DAY, parse_days
from dstt_cli.model.errors import FieldError, InputError, quoted
from dstt_cli.model.frames import is_pandas, records_of_frame
from dstt_cli.model.instance import Instance
from dstt_cli.model.lines import date_of, first_period, is_weekly, weekday_of
from dstt_cli.model.rules import in_cycle
from dstt_cli.model.schedule import Solution
from dstt_cli.planning.plans.changes import exception_rows
from dstt_cli.planning.plans.rows import without_day
from dstt_cli.planning.plans.stored import PlanRow, StoredPlan, exception_row, open_plan
from dstt_cli.planning.replanning.kept import AiringReader
from dstt_cli.planning.replanning.moments import date_in, in_week_from, on_day, span_in
from dstt_cli.planning.replanning.week import as_meant_at
from dstt_cli.timetables.tables.numbers import CellError
from dstt_cli.timetables.tables.references import CellNames


class _MisfitError(Exception):
    """A row does not fit the orders that it is applied to."""


def issued_lists(instance: Instance, issued: object) -> list[tuple[str, list[PlanRow]]]:
    """The name and the rows of each list: a file, a Result, or the DataFrame of its exceptions."""
    if issued is None:
        return []
    given = issued if isinstance(issued, list | tuple) else [issued]
    return [_list(instance, each, f"issued[{k}]") for k, each in enumerate(given)]


def _list(instance: Instance, given: object, name: str) -> tuple[str, list[PlanRow]]:
    if isinstance(given, str | os.PathLike):
        given = open_plan(given, instance, encoding=None)
    if isinstance(given, StoredPlan):
        if given.exceptions is None:
            cause = "this is a whole plan, and --issued takes a list of exceptions; --keep takes it"
            raise InputError(f"{given.name}: {cause}")
        return given.name, given.exceptions
    if isinstance(given, Solution) and given.kept is not None:
        header, *rows = exception_rows(getattr(given, "instance", instance), given)
        records = [dict[str, object](zip(map(str, header), row, strict=True)) for row in rows]
    elif is_pandas(given, "DataFrame"):
        records = records_of_frame(given, name, "line")
    else:
        cause = "expected a file of exceptions, a Result that has some, or their DataFrame"
        raise FieldError(f"{cause}, not {quoted(given)}", name)
    return name, [exception_row(f"row {k + 1}", record) for k, record in enumerate(records)]


class Orders:
    """What the shift is to air. `wanted` has the airing of each of the instance's tasks.

    Where the week that changes is known, a row with a date must lie in the one from `week_start`.
    Until then, rows that belong to an earlier week and are over are left aside.
    """

    def __init__(
        self,
        instance: Instance,
        wanted: list[Airing],
        ordered: Iterable[Airing],
        now: int | None = None,
        day_one: str = "mon",
        week_start: int | None = None,
    ) -> None:
        self.instance = instance
        self.now = now
        self.day_one = day_one
        self.week_start = week_start
        self.left_aside = 0
        self.handovers: list[int] = []
        """The periods at which a list takes an airing off its equipment while it is on the air."""
        self._ordered = _by_line(ordered)
        self._wanted = _by_line(wanted)
        self._lines = CellNames("task", list({*self._ordered, *self._wanted}))
        self._equipment = CellNames("equipment", instance.equipment)
        self._reader = AiringReader(instance, wanted)
        self._from_this_list: set[Airing] = set()

    @property
    def airings(self) -> list[Airing]:
        """All airings, also those that are left out."""
        return [airing for own in self._ordered.values() for airing in own]

    def apply(self, rows: Iterable[PlanRow]) -> list[str]:
        """Apply one list. Returns a sentence for each row that does not fit, and is passed over."""
        misfits = []
        self._from_this_list.clear()
        for row in rows:
            try:
                line, days = self._line_and_days(row)
                for day in days:
                    self._apply(row, line, day)
            except _MisfitError as misfit:
                misfits.append(f"{row.place}: {misfit}")
        return misfits

    def _line_and_days(self, row: PlanRow) -> tuple[str, Iterable[int | None]]:
        line = self._spelt_line(row.id)
        if not is_weekly(self.instance):
            return line, [None]
        if row.cells["days"]:
            try:
                days = parse_days(row.cells["days"], self.day_one)
            except FieldError as error:
                raise _MisfitError(error.cause) from None
        else:
            known = self._ordered[line] or self._wanted[line]
            days = tuple({weekday_of(self.instance, each.start) or 0 for each in known})
        is_line = self._ordered[line] or self._wanted[line]
        for day in EVERY_DAY:
            if not is_line and without_day(line, day) != line:  # It names one task, as `News Tue`.
                return self._spelt_line(without_day(line, day)), [day]
        return line, days or EVERY_DAY

    def _spelt_line(self, cell: str) -> str:
        known = self._lines.match(cell)
        return str(cell) if known is None else self._lines.names[known]

    def _spelt_equipment(self, cell: str) -> str:
        if not cell:
            return ""
        try:
            return self.instance.equipment[self._equipment.require(cell, "the list")]
        except CellError:
            return str(cell)

    def _apply(self, row: PlanRow, line: str, day: int | None) -> None:
        name = line if day is None else f"{line} on {WEEKDAYS[day]}"
        span = self._span(row, day)
        old = self._airing_meant(row, line, day, span)
        offset = None if old is None or span is None else self._offset(old, span)
        if row.cells["change"] == "changed":
            offset = None
        if span and self._is_of_an_earlier_week(span[0] - (offset or 0), span[1]):
            self.left_aside += 1
            return
        if old is not None and old in self._from_this_list:
            raise _MisfitError(f"{name} is also in {old.place}")
        self._require_origin(row, name, old)
        has_other_times = old and span and offset is None and old.start < old.end
        if has_other_times and not row.equipment:
            raise _MisfitError(f"the kept plan has {name} at another time")

        new = old or self._new_airing(line, day, span)
        new = self._reader.tuned(new, row)
        new = new._replace(equipment=self._spelt_equipment(row.equipment), place=row.place)
        if span:
            new = new._replace(start=span[0], end=span[1])
        own = self._ordered[line]
        if old is not None:
            own.remove(old)
            if offset and old.equipment:
                own.append(old._replace(start=new.start - offset, end=new.start, place=row.place))
                self.handovers.append(new.start)
        if row.equipment or row.cells["change"] != "cancelled":
            own.append(new)
            self._from_this_list.add(new)

    def _span(self, row: PlanRow, day: int | None) -> tuple[int, int] | None:
        """A row's times, in the week of its date if it has one."""
        instance = self.instance
        cells = row.cells["start"], row.cells["end"]
        if not any(cells):
            return None
        span = span_in(instance, *cells, day)
        if span is None:
            time = " to ".join(filter(None, cells))
            raise _MisfitError(f"expected a time such as 06:00 to 07:00, not {quoted(time)}")
        start, end = span
        planned = date_of(instance, start)
        given = date_in(instance, row.cells["date"])
        if planned is None or given is None:
            return as_meant_at(instance, self.now, start, end)
        if given.weekday() != day:
            cause = f"{given} is a {WEEKDAYS[given.weekday()]}"
            raise _MisfitError(f"{cause}, but the day is {quoted(str(row.cells['days']))}")
        shift = (given - planned).days * instance.clock.day
        first = self.week_start
        if first is not None and in_week_from(instance, first, start) != start + shift:
            raise _MisfitError(f"{given} is not in the week that changes")
        return start + shift, end + shift

    def _airing_meant(
        self, row: PlanRow, line: str, day: int | None, span: tuple[int, int] | None
    ) -> Airing | None:
        """The ordered airing that a row changes: the one with its times, or else with its day."""
        own = self._ordered[line]
        if span and row.cells["change"] != "changed":
            for airing in own:
                if self._offset(airing, span) is not None:
                    return airing
        if not row.cells["from"]:
            own = [airing for airing in own if not airing.equipment]
        return max(self._on_day(own, day), key=self._time_of_day, default=None)

    def _new_airing(self, line: str, day: int | None, span: tuple[int, int] | None) -> Airing:
        wanted = self._wanted[line]
        fitting = [each for each in wanted if span and self._offset(each, span) is not None]
        fitting += self._on_day(wanted, day)
        start = 0 if day is None else on_day(self.instance, day)
        return fitting[0] if fitting else Airing(line, start, start, frequency=None, band="")

    def _require_origin(self, row: PlanRow, name: str, old: Airing | None) -> None:
        """An exception that does not start from the orders was made for other ones."""
        was_on = "" if old is None else old.equipment
        cell = row.cells["from"]
        if was_on == self._spelt_equipment(cell):
            return
        has = f"has it on {was_on}" if was_on else "does not air it"
        here = f"is taken from {quoted(str(cell))}" if cell else "is added"
        raise _MisfitError(f"{name} {here} here, but the kept plan {has}")

    def _offset(self, airing: Airing, span: tuple[int, int]) -> int | None:
        """How long after the airing's start a span begins, if it is all of the airing's rest."""
        offset = in_cycle(self.instance, span[0] - airing.start)
        is_the_rest = offset + span[1] - span[0] == airing.end - airing.start
        return offset if offset >= 0 and is_the_rest else None

    def _is_of_an_earlier_week(self, start: int, end: int) -> bool:
        """Whether an airing belongs to the week before, and is over."""
        if self.week_start is not None or self.instance.cycle is None:
            return False
        first = first_period(self.instance)
        return start < first and end <= (first if self.now is None else self.now)

    def _on_day(self, airings: list[Airing], day: int | None) -> Iterator[Airing]:
        return (airing for airing in airings if weekday_of(self.instance, airing.start) == day)

    def _time_of_day(self, airing: Airing) -> int:
        return self.instance.clock.in_week(airing.start)


def _by_line(airings: Iterable[Airing]) -> dict[str, list[Airing]]:
    found = defaultdict(list)
    for airing in airings:
        found[airing.line].append(airing)
    return found
