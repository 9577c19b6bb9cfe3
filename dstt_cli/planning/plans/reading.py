"""Reading a plan back for the instance that it was made for, with whatever was edited in it."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from dstt_cli.files.source import FileName, collector_paused
from dstt_cli.model.days import parse_days, show_days
from dstt_cli.model.errors import FieldError, InputError, quoted
from dstt_cli.model.instance import Instance
from dstt_cli.model.lines import Line, lines_of
from dstt_cli.model.names import Names, loose
from dstt_cli.planning.plans.kept import days_of
from dstt_cli.planning.plans.rows import airings, line_cells, shown_span, without_day
from dstt_cli.planning.plans.stored import PlanRow, StoredPlan, open_plan
from dstt_cli.planning.plans.writing import RULES
from dstt_cli.timetables.tables.numbers import CellError, FrequencyReader, NumberReader, read_power
from dstt_cli.timetables.tables.references import CellNames
from dstt_cli.timetables.tables.sheets import Sheet
from dstt_cli.timetables.tables.times import shows_period

log = logging.getLogger(__name__)


@dataclass
class Plan:
    """A schedule as read from a file."""

    assignment: list[int | None]
    violations: list[str] = field(default_factory=list)
    """Each way in which the file does not match the instance."""
    unreadable: set[int] = field(default_factory=set)
    """Tasks that have no equipment for a reason that `violations` already gives."""


@collector_paused()
def read_plan(
    path: FileName | StoredPlan,
    instance: Instance,
    encoding: str | None = None,
    day_one: str | None = None,
    once: bool = False,
) -> Plan:
    """Read a whole schedule for this instance. `day_one` is what the digit 1 means among days.

    In a plan for one week only (`once`), a row may be for only some days of a line.
    """
    stored = path if isinstance(path, StoredPlan) else open_plan(path, instance, encoding)
    if stored.is_exceptions:
        raise InputError(
            f"{stored.name}: this is a list of exceptions; to check it, add --once, and --keep "
            "with the plan that it was made from"
        )
    if stored.rows is None:
        return _by_position(stored.positions or [], instance)
    matcher = _Matcher(instance, day_one or "mon", once)
    equipment = matcher.equipment
    plan = Plan([None] * len(instance.tasks))
    seen: dict[int, str] = {}
    reported = set()
    faulty: list[tuple[PlanRow, str]] = []
    for row in stored.rows:
        line = matcher.line_of(row)
        if line is None:
            causes = [f"the instance has no task {quoted(str(row.id))}"]
        elif earlier := next((seen[j] for j in line.tasks if j in seen), None):
            causes = [f"{line.id} is also in {earlier}"]
        else:
            seen |= dict.fromkeys(line.tasks, row.place)
            # A JSON plan has times only for `--keep`, and its order is the instance's.
            causes = [] if stored.positions else list(matcher.changes(line, row))
            try:
                e = equipment.require(row.equipment, stored.name) if row.equipment else None
            except CellError as error:
                causes.append(f"{line.id} is on {error}")
                plan.unreadable.update(line.tasks)
                e = None
            for j in line.tasks:
                plan.assignment[j] = e
        faulty += [(row, cause) for cause in causes]
        reported.update(causes)
    plan.violations += _once_for_each_line(faulty)
    for row in stored.equipment_rows:
        line = matcher.line_of(row)
        if line is not None:
            changes = matcher.changes(line, row)
            plan.violations += [f"{row.place}: {c}" for c in changes if c not in reported]
    plan.violations += stored.conflicts
    return plan


def _once_for_each_line(faulty: list[tuple[PlanRow, str]]) -> Iterator[str]:
    """A sentence for each fault. JSON has a row for each day of a line, and those share theirs."""
    repeats = defaultdict(list)
    for row, cause in faulty:
        days = days_of(row)
        line = without_day(row.id, days[0]) if len(days) == 1 else row.id
        key = row.place + cause if line == row.id else cause.replace(row.id, line)
        repeats[key].append((row, cause))
    for (row, cause), *rest in repeats.values():
        days = tuple(day for other, _ in rest for day in days_of(other))
        yield f"{row.place}: {cause}" + (f"; likewise on {show_days(days)}" if rest else "")


def note_missing_rules(stored: StoredPlan, instance: Instance, once: bool, now: bool) -> None:
    """Warn of each flag that a plan was made with, and that `check` was not given."""
    given = {rule: getattr(instance, rule) for rule in (*RULES, "per_hour")}
    given |= {"once": once, "now": now}
    flags = {"cycle": "--repeat", "once": "--keep PLAN --once", "per_hour": "--per-hour"}
    for rule, is_given in given.items():
        if stored.summary.get(rule) and not is_given:
            log.warning(
                "%s was made with %s, which is not checked unless you give it again.",
                stored.name,
                flags.get(rule, f"--{rule}"),
            )


def _by_position(positions: list[int | str | None], instance: Instance) -> Plan:
    equipment = Names("equipment", instance.equipment)
    plan = Plan([])
    for j, e in enumerate(positions):
        try:
            index = equipment.resolve(e, "assignment", j) if isinstance(e, str) else e
        except FieldError as error:
            index = None
            plan.violations.append(str(error))
            plan.unreadable.add(j)
        plan.assignment.append(index)
    return plan


class _Matcher:
    """Finds the line, or the one task of a line, that a row names."""

    def __init__(self, instance: Instance, day_one: str, once: bool) -> None:
        self.instance = instance
        self.day_one = day_one
        self.once = once
        self.lines = lines_of(instance)
        self.lines += [
            airing
            for line in self.lines
            for airing in airings(instance, line)
            if airing.id != line.id
        ]
        self.equipment = CellNames("equipment", instance.equipment)
        self.ids = CellNames("task", [line.id for line in self.lines])
        self.bands = CellNames("band", instance.bands)
        self.number = NumberReader(Sheet("the plan", []), None)

    def line_of(self, row: PlanRow) -> Line | None:
        """What the row's id names, if anything; for one week only, on the days that it names."""
        k = self.ids.match(row.id)
        if k is None:
            return None
        line = self.lines[k]
        days = self._days(row.cells.get("days", "")) if self.once else set()
        if not days or not days < set(line.days):
            return line
        chosen = [(j, day) for j, day in zip(line.tasks, line.days, strict=True) if day in days]
        return Line(line.id, tuple(j for j, _ in chosen), tuple(day for _, day in chosen))

    def changes(self, line: Line, row: PlanRow) -> Iterator[str]:
        """The cells that differ from the instance. A plan may only choose equipment."""
        right = line_cells(self.instance, line) if row.cells else {}
        for key, cell in row.cells.items():
            # An empty cell says nothing, except that empty days mean daily.
            if right[key] is None or cell == str(right[key]) or not (cell or key == "days"):
                continue
            if not self._agrees(line, key, cell):
                verb = "are" if key == "days" else "is"
                yield (
                    f"the {key} of {line.id} {verb} {quoted(str(cell))} here, "
                    f"but {right[key]} in the instance"
                )

    def _days(self, cell: str) -> set[int]:
        try:
            return set(parse_days(cell, self.day_one))
        except FieldError:
            return set()

    def _agrees(self, line: Line, key: str, cell: str) -> bool:
        """Whether a cell is right, however a spreadsheet has restyled it."""
        task = self.instance.tasks[line.tasks[0]]
        if key in ("start", "end"):
            start, end, clock = shown_span(self.instance, task)
            shown = (start, clock) if key == "start" else (end, clock, start)
            own = getattr(task, key), self.instance.clock
            return shows_period(cell, *shown) or shows_period(cell, *own)
        if key == "days":
            return self._days(cell) == set(line.days)
        if key == "band":
            return self.bands.match(cell) == task.band
        if key == "series":
            return loose(cell) == loose(str(task.series))
        try:
            if key == "power":
                return read_power(cell, None, self.number) == task.power
            return FrequencyReader(self.number, None, [cell])(cell) == task.frequency
        except CellError:
            return False
