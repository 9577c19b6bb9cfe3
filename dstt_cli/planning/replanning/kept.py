"""The kept plan, in any form that `solve` takes, as the airings that it orders."""

import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

from dstt_cli.model.airings import Airing, airings_of
from dstt_cli.model.clock import PERIODS_IN_MINUTE
from dstt_cli.model.days import EVERY_DAY
from dstt_cli.model.errors import FieldError, quoted
from dstt_cli.model.frames import is_pandas, records_of_frame
from dstt_cli.model.instance import Instance
from dstt_cli.model.limits import MAX_PERIOD_DIGITS
from dstt_cli.model.lines import is_weekly, weekday_of
from dstt_cli.model.names import Names, loose
from dstt_cli.model.schedule import Solution, by_task, labelled_pairs
from dstt_cli.planning.plans.kept import Match, days_of, match_kept
from dstt_cli.planning.plans.rows import task_cells, whole_of_part, without_day
from dstt_cli.planning.plans.stored import PlanRow, StoredPlan, open_plan
from dstt_cli.planning.replanning.moments import date_in, on_day, span_in
from dstt_cli.timetables.tables.numbers import CellError, FrequencyReader, NumberReader
from dstt_cli.timetables.tables.references import CellNames
from dstt_cli.timetables.tables.sheets import Sheet


@dataclass(frozen=True)
class KeptPlan:
    """An earlier plan, as far as it bears on a new one."""

    airings: list[Airing]
    equipment: dict[int, str]
    """By task, the equipment of its line, also where the line had other days. Empty if left out."""
    has_times: bool
    """If not, each airing is taken to be at its task's time."""
    changeover: Fraction
    """Like `continuous`, the rule that it was made under. It is in minutes, or else in periods."""
    continuous: bool


def kept_plan(instance: Instance, keep: object) -> KeptPlan:
    """Match a plan's file, a Result, a DataFrame or a mapping with an instance."""
    if isinstance(keep, str | os.PathLike):
        keep = open_plan(keep, instance, encoding=None)
    rules: Mapping[str, object] = {}
    if isinstance(keep, StoredPlan):
        matches = match_kept(keep, instance)
        rules = keep.summary
    else:
        matches = _match_in_python(instance, keep)
        earlier = _instance_of(keep)
        if earlier is not None:
            rules = {key: getattr(earlier, key) for key in ("changeover", "continuous", "unit")}
    reader = AiringReader(instance, airings_of(instance))
    airings = [airing for row, tasks in matches for airing in reader.airings(row, tasks)]
    return KeptPlan(
        airings=list(dict.fromkeys(airings)),
        equipment={j: row.equipment for row, tasks in matches for j in tasks},
        has_times=reader.has_times,
        changeover=_changeover(rules),
        continuous=str(rules.get("continuous")).lower() in ("true", "1"),
    )


class AiringReader:
    """Makes airings of a plan's rows. What a row does not say is taken from the `wanted` ones."""

    def __init__(self, instance: Instance, wanted: list[Airing]) -> None:
        self.instance = instance
        self.wanted = wanted
        self.has_times = True
        self._bands = CellNames("band", instance.bands)
        self._tasks = Names("task", [str(task.id) for task in instance.tasks])
        self._number = NumberReader(Sheet("the plan", []), None)

    def airings(self, row: PlanRow, tasks: tuple[int, ...]) -> Iterator[Airing]:
        """An airing for each of a row's days. `tasks` are those that its id names."""
        instance = self.instance
        whole = None if tasks else self._tasks.find(whole_of_part(row.id))
        own = [self.wanted[j] for j in (tasks if whole is None else [whole])]
        by_day = {weekday_of(instance, airing.start): airing for airing in own}
        for day in self._days(row) or list(by_day) or self._days_in_id(row):
            airing = by_day.get(day)
            if airing is None:
                start = 0 if day is None else on_day(instance, day)
                line = own[0].line if own else without_day(row.id, day)
                airing = Airing(line, start, start, frequency=None, band="")
            cells = row.cells.get("start", ""), row.cells.get("end", "")
            span = span_in(instance, *cells, day, near=airing.start)
            if span is not None:
                airing = airing._replace(start=span[0], end=span[1])
            elif row.equipment and airing.task is not None:
                self.has_times = False
            yield self.tuned(airing, row)._replace(equipment=row.equipment)

    def tuned(self, airing: Airing, row: PlanRow) -> Airing:
        """An airing with the frequency and the band that a row has, if it has any."""
        frequency = row.cells.get("frequency")
        if frequency and frequency != str(airing.frequency):
            with suppress(CellError):
                read = FrequencyReader(self._number, None, [frequency])
                if read.as_written(frequency) != airing.frequency:
                    airing = airing._replace(frequency=read(frequency))
        band = row.cells.get("band")
        if band and band != airing.band:
            known = self._bands.match(band)
            airing = airing._replace(band=band if known is None else self.instance.bands[known])
        return airing

    def _days(self, row: PlanRow) -> tuple[int | None, ...]:
        if not is_weekly(self.instance):
            return (None,)
        on_date = date_in(self.instance, row.cells.get("start", ""))
        return days_of(row) if on_date is None else (on_date.weekday(),)

    def _days_in_id(self, row: PlanRow) -> tuple[int, ...]:
        return tuple(day for day in EVERY_DAY if without_day(row.id, day) != row.id) or EVERY_DAY


def _changeover(rules: Mapping[str, object]) -> Fraction:
    periods = str(rules.get("changeover"))
    if not periods.isdecimal() or len(periods) > MAX_PERIOD_DIGITS:
        return Fraction(0)
    return Fraction(int(periods), PERIODS_IN_MINUTE.get(str(rules.get("unit")), 1))


def _instance_of(keep: object) -> Instance | None:
    return getattr(keep, "instance", None) if isinstance(keep, Solution) else None


def _match_in_python(instance: Instance, keep: object) -> list[Match]:
    cells = _cells_by_id(keep)
    earlier = _instance_of(keep)
    if isinstance(keep, Solution) and earlier is not None:
        placed = zip(earlier.tasks, keep.assignment, strict=True)
        keep = {task.id: None if e is None else earlier.equipment[e] for task, e in placed}
    pairs = labelled_pairs(keep, "keep")
    if pairs is None:
        cause = "expected a plan's file, a Result, or a mapping from task id to equipment"
        raise FieldError(f"{cause}, not {quoted(keep)}", "keep")
    equipment = Names("equipment", instance.equipment, set(instance.equipment))

    def row(label: str, e: object) -> PlanRow:
        # The station may no longer have the equipment that a plan names.
        if e is None or (isinstance(e, str) and equipment.find(e) is None):
            name = e or ""
        else:
            name = equipment.names[equipment.resolve(e, "keep", label)]
        return PlanRow("keep", label, name, cells.get(loose(label), {}))

    tasks_of = defaultdict(list)
    rows = {}
    for j, label, e in by_task(instance, pairs, "keep", skip_unknown=True):
        tasks_of[label].append(j)
        rows[label] = row(label, e)
    if pairs and not rows:
        raise FieldError("it has none of this instance's tasks", "keep")
    known = set(map(loose, rows))
    for gone, e in pairs:
        if isinstance(gone, str) and loose(gone) not in known:
            rows[gone] = row(gone, e)
    return [(own, tuple(tasks_of[label])) for label, own in rows.items()]


def _cells_by_id(keep: object) -> dict[str, dict[str, str]]:
    """What a Result or its DataFrame says about each task or line, as a file's cells would."""
    earlier = _instance_of(keep)
    records: list[Mapping[str, object]] = []
    if earlier is not None:
        records += [task_cells(earlier, task) for task in earlier.tasks]
    elif is_pandas(keep, "DataFrame"):
        records += records_of_frame(keep, "keep", "id")
    return {
        loose(str(record.get("id"))): {k: str(v) for k, v in record.items() if v is not None}
        for record in records
    }
