"""A station's equipment, bands, values, tasks, outages and rules, validated on construction."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, cast

from dstt_cli.model.clock import CYCLES, PERIODS_IN_MINUTE, Clock, Origin
from dstt_cli.model.errors import FieldError, counted, listed, quoted
from dstt_cli.model.frames import cells_of, is_missing, is_pandas, matrix_of_frame, records_of_frame
from dstt_cli.model.limits import MAX_TASKS, require_at_most, require_instance_size
from dstt_cli.model.names import Names, as_name, first_repeat
from dstt_cli.model.tasks import (
    Outage,
    Record,
    Task,
    as_list,
    days_given,
    make_outage,
    make_tasks,
    on_their_days,
    require_keys,
)
from dstt_cli.model.text_times import TextTimes
from dstt_cli.model.validation import finite, flag, positive, whole

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd

__all__ = ["Instance", "Outage", "Task", "require_keys"]

_MIDNIGHT = time(0, 0)


@dataclass(frozen=True, init=False, repr=False)
class Instance:
    """A station and its tasks. It cannot be changed; `dataclasses.replace` makes an edited copy.

    The arguments up to `time_zone` are the keys of the JSON format. Each is also an attribute, in
    which lists are tuples, and tasks and outages refer to bands and equipment by index.

    Args:
        value_matrix: A row for each equipment and a column for each band, with None where the
            equipment cannot use the band. A DataFrame names the equipment by its index and the
            bands by its columns, and has NaN in place of None.
        tasks: Task objects, mappings with the same keys, or a DataFrame with those columns. A
            mapping may also have `days`, such as "Mo-Fr". It then stands for a series with a task
            on each of those days, and the instance repeats each week. A start and an end, also of
            an outage, may be text such as "06:00" or "2026-07-20T06:00".
        equipment: The names of the equipment. The default is E0, E1 and so on.
        bands: The names of the bands. The default is B0, B1 and so on.
        outages: Outage objects, mappings with the same keys, or a DataFrame with those columns.
        origin: The date and time, or the time of day, of period 0, also as ISO text. Without it,
            periods are plain numbers, or count from the first midnight if the times are text.
        cycle: The number of periods after which the schedule repeats. With an origin it may also
            be "day" or "week".
        changeover: The periods that an equipment needs between two tasks, unless both are on the
            same frequency.
        continuous: Whether a broadcast that goes on at the same frequency keeps its equipment.
        equipment_power: The power of each equipment, as a list or a mapping from equipment. None
            means that it is not known, and limits nothing.
        unit: The length of a period where there is an origin: "minute", "second" or "millisecond".
        site: The station's name, for the title of a chart.
        time_zone: The name of the time zone that the times are in, for the same purpose.
        week_of: For an instance that repeats each week, a date in the real week that is planned.
            The attribute is that week's Monday.
        per_hour: Whether the values are for an hour on the air, or without an origin for a period.

    Raises:
        InputError: An argument is wrong or beyond a limit. The message names its place, such as
            `tasks[3].band`.
    """

    value_matrix: tuple[tuple[float | None, ...], ...]
    tasks: tuple[Task, ...]
    equipment: tuple[str, ...]
    bands: tuple[str, ...]
    outages: tuple[Outage, ...]
    origin: Origin
    cycle: int | None
    changeover: int
    continuous: bool
    equipment_power: tuple[float | None, ...] | None
    # The defaults also serve instances that were pickled without these fields.
    unit: str = "minute"
    site: str | None = None
    time_zone: str | None = field(default=None, compare=False)
    week_of: date | None = field(default=None, compare=False)
    per_hour: bool = False

    def __init__(
        self,
        value_matrix: "Iterable[Iterable[float | None]] | pd.DataFrame",
        tasks: "Iterable[Task | Record] | pd.DataFrame",
        equipment: Iterable[str] | None = None,
        bands: Iterable[str] | None = None,
        outages: "Iterable[Outage | Record] | pd.DataFrame | None" = None,
        origin: Origin | str = None,
        cycle: int | str | None = None,
        changeover: int | None = 0,
        continuous: bool = False,
        equipment_power: Iterable[float | None] | Mapping[str, float | None] | None = None,
        unit: str = "minute",
        site: str | None = None,
        time_zone: str | None = None,
        week_of: date | str | None = None,
        per_hour: bool = False,
    ) -> None:
        # First the arguments become plain lists, and their sizes are checked.
        rows, equipment_names, band_names = _checked_station(value_matrix, equipment, bands)
        # Between two DataFrames a number is a label, as everywhere in pandas.
        labels = {"equipment": equipment_names, "band": band_names}
        labels = labels if is_pandas(value_matrix, "DataFrame") else {}
        given_tasks = _records(tasks, "tasks", "id", labels)
        given_outages = _records(() if outages is None else outages, "outages", "equipment", labels)
        require_instance_size(len(rows), len(band_names.names), len(given_tasks))
        require_at_most(len(given_outages), MAX_TASKS, "outages")
        days = days_given(given_tasks)

        # Then the clock is settled, and times that are text become periods.
        times = TextTimes(given_tasks, given_outages, has_origin=origin is not None)
        if days:
            origin = origin or _MIDNIGHT
            cycle = "week" if cycle is None else cycle
        given_clock = _checked_clock(times.origin if origin is None else origin, unit)
        cycle = _checked_cycle(cycle, given_clock)
        changeover = 0 if changeover is None else whole(changeover, "changeover", least=0)
        # A time with seconds makes the periods shorter than those that the rules are given in.
        clock = times.fitting(given_clock)
        scale = clock.minute // given_clock.minute
        given_tasks, given_outages = times.as_periods(clock, weekly=cycle == given_clock.week)

        # Each value is checked as it is stored. The class is frozen, hence `__dict__`.
        self.__dict__.update(
            value_matrix=_checked_matrix(rows, len(band_names.names)),
            equipment=equipment_names.names,
            bands=band_names.names,
            origin=clock.origin,
            tasks=make_tasks(given_tasks, band_names, equipment_names, clock),
            outages=tuple(
                make_outage(item, k, equipment_names, clock) for k, item in enumerate(given_outages)
            ),
            cycle=None if cycle is None else cycle * scale,
            changeover=changeover * scale,
            continuous=flag(continuous, "continuous"),
            equipment_power=_checked_powers(equipment_power, equipment_names),
            unit=clock.unit,
            site=None if site is None else as_name(site, "site"),
            time_zone=None if time_zone is None else as_name(time_zone, "time_zone"),
            week_of=None if week_of is None else _monday(week_of),
            per_hour=flag(per_hour, "per_hour"),
        )

        # Last come the rules that join several fields.
        for k, task in enumerate(self.tasks):
            length = task.end - task.start
            if self.cycle and length > self.cycle:
                cause = f"but the schedule repeats after {self.cycle:,}"
                raise FieldError(f"it lasts {length:,} periods, {cause}", "tasks", k)
        if days:
            _require_weekly(clock, self.cycle)
            self.__dict__["tasks"] = on_their_days(self.tasks, days, clock)
            require_instance_size(len(rows), len(band_names.names), len(self.tasks))

    @cached_property
    def clock(self) -> Clock:
        """What the periods stand for, and how to show them."""
        return Clock(self.origin, self.unit)

    def __repr__(self) -> str:
        sizes = f"{len(self.equipment):,} equipment, {counted(len(self.bands), 'band')}"
        return f"<Instance: {counted(len(self.tasks), 'task')}, {sizes}>"

    def _repr_html_(self) -> str:
        facts = {
            "site": self.site,
            f"tasks ({len(self.tasks):,})": listed((task.id for task in self.tasks), 5),
            f"equipment ({len(self.equipment):,})": listed(self.equipment, 10),
            f"bands ({len(self.bands):,})": listed(self.bands, 10),
            "outages": len(self.outages),
            "origin": self.origin,
            "cycle": self.cycle,
            "changeover": self.changeover,
            "continuous": self.continuous,
        }
        return facts_as_html("Instance", {key: fact for key, fact in facts.items() if fact})

    def task_name(self, index: int) -> str:
        """The id of the task at this index."""
        return str(self.tasks[index].id)

    def with_tasks(self, tasks: Iterable[Task]) -> "Instance":
        """A copy with other tasks. They are not validated, so they must come from valid ones."""
        changed = copy(self)
        changed.__dict__["tasks"] = tuple(tasks)
        return changed

    def without_labels(self) -> "Instance":
        """The same problem without the site, the time zone and the tasks' details."""
        if not (self.site or self.time_zone or any(task.details for task in self.tasks)):
            return self
        tasks = tuple(replace(task, details=None) for task in self.tasks)
        return replace(self, tasks=tasks, site=None, time_zone=None)


def facts_as_html(title: str, facts: Mapping[str, object]) -> str:
    """A small table for a notebook, in which the user's names stay text."""
    rows = (f"<tr><th>{escape(k)}</th><td>{escape(str(v))}</td></tr>" for k, v in facts.items())
    # The classes keep MathJax from taking a name such as $x$ for a formula.
    table = '<table class="tex2jax_ignore mathjax_ignore">'
    return f"{table}<caption>{escape(title)}</caption>{''.join(rows)}</table>"


def require_instance(given: object) -> Instance:
    """`given`, if it is an Instance."""
    if not isinstance(given, Instance):
        cause = f"expected an Instance, such as read_instance gives, not {quoted(given)}"
        raise FieldError(cause, "instance")
    return given


def _checked_station(
    values: object, equipment: object, bands: object
) -> tuple[list[object], Names, Names]:
    """The rows of values, and the names of the equipment and the bands."""
    row_names = None if equipment is None else as_list(equipment, "equipment")
    column_names = None if bands is None else as_list(bands, "bands")
    if is_pandas(values, "DataFrame"):
        values, row_names, column_names = matrix_of_frame(values, row_names, column_names)
    elif getattr(values, "ndim", 0) == 2:
        values = cells_of(cast("np.ndarray", values))
    rows = as_list(values, "value_matrix")
    if len({tuple(row.index) for row in rows if is_pandas(row, "Series")}) > 1:
        raise FieldError("its rows have different labels; give one DataFrame", "value_matrix")
    first = as_list(rows[0], "value_matrix", 0) if rows else []
    if not first:
        raise FieldError("needs at least one row (equipment) and one column (band)", "value_matrix")
    require_instance_size(len(rows), len(first), 0)
    return (
        [first, *rows[1:]],
        _checked_names(row_names, "equipment", "equipment", len(rows), "rows"),
        _checked_names(column_names, "bands", "band", len(first), "columns"),
    )


def _records(given: object, key: str, index_is: str, labels: dict[str, Names]) -> list[object]:
    """The tasks or outages as a list. In a DataFrame, the columns in `labels` hold names."""
    if not is_pandas(given, "DataFrame"):
        return as_list(given, key)
    records = records_of_frame(given, key, index_is)
    for record in records:
        for column in labels.keys() & record.keys():
            record[column] = labels[column].as_label(record[column])
        allowed = record.get("allowed")
        if labels and isinstance(allowed, list | tuple | set):
            record["allowed"] = list(map(labels["equipment"].as_label, allowed))
    return list(records)


def _checked_matrix(rows: Sequence[object], width: int) -> tuple[tuple[float | None, ...], ...]:
    matrix = []
    for e, row in enumerate(rows):
        cells = as_list(row, "value_matrix", e)
        if len(cells) != width:
            cause = f"this row has {len(cells)} values, but the first row has {width}"
            raise FieldError(cause, "value_matrix", e)
        matrix.append(
            tuple(
                [
                    None if v is None else finite(v, "value_matrix", e, b)
                    for b, v in enumerate(cells)
                ]
            )
        )
    return tuple(matrix)


def _checked_names(given: list[object] | None, key: str, kind: str, count: int, unit: str) -> Names:
    if given is None:
        return Names(kind, tuple(f"{kind[0].upper()}{index}" for index in range(count)))
    names = tuple(as_name(name, key, k) for k, name in enumerate(given))
    if len(names) != count:
        raise FieldError(f"has {len(names)} names, but value_matrix has {count} {unit}", key)
    repeat = first_repeat(names)
    if repeat is not None:
        raise FieldError(f"the name {quoted(names[repeat])} is repeated", key, repeat)
    numbers = {name for name, raw in zip(names, given, strict=True) if not isinstance(raw, str)}
    return Names(kind, names, numbers)


def _checked_clock(origin: object, unit: object) -> Clock:
    if not isinstance(unit, str) or unit not in PERIODS_IN_MINUTE:
        raise FieldError(f"expected {' or '.join(PERIODS_IN_MINUTE)}, not {quoted(unit)}", "unit")
    if origin is None and unit != "minute":
        raise FieldError(f"periods can only be {unit}s where there is an origin", "unit")
    return Clock(_checked_origin(origin), unit)


def _checked_origin(given: object) -> Origin:
    origin = given
    if isinstance(given, str):
        parse = time.fromisoformat if given.strip()[2:3] == ":" else datetime.fromisoformat
        try:
            origin = parse(given.strip())
        except ValueError:
            origin = given
    if origin is None:
        return None
    if not isinstance(origin, datetime | time) or is_missing(origin):
        cause = f"expected an ISO time such as 2026-07-20T00:00, not {quoted(given)}"
        raise FieldError(cause, "origin")
    if origin.second or origin.microsecond:
        raise FieldError("must be on a whole minute", "origin")
    # pandas' Timestamp is a datetime, but has other limits and another `isoformat`.
    return (
        datetime.combine(origin.date(), origin.timetz()) if isinstance(origin, datetime) else origin
    )


def _monday(given: object) -> date:
    try:
        day = date.fromisoformat(str(given)[:10])
    except ValueError:
        cause = f"expected a date such as 2026-07-20, not {quoted(given)}"
        raise FieldError(cause, "week_of") from None
    return day - timedelta(day.weekday())


def _checked_cycle(given: object, clock: Clock) -> int | None:
    if not isinstance(given, str):
        return None if given is None else whole(given, "cycle", least=1)
    name = given.strip().lower()
    if name not in CYCLES:
        cause = f"expected {', '.join(CYCLES)} or a number of periods, not {quoted(given)}"
        raise FieldError(cause, "cycle")
    if clock.origin is None:
        cause = f"a {name} needs clock times or an origin; with period numbers, give it in periods"
        raise FieldError(cause, "cycle")
    return CYCLES[name] * clock.minute


def _require_weekly(clock: Clock, cycle: int | None) -> None:
    """Tasks with days need a week that starts on Monday at midnight."""
    if clock.origin != _MIDNIGHT:
        cause = f"tasks with days count their {clock.unit}s from 00:00, with no date"
        raise FieldError(cause, "origin")
    if cycle != clock.week:
        cause = f"tasks with days repeat after a week, which is {clock.week} {clock.unit}s"
        raise FieldError(cause, "cycle")


def _checked_powers(given: object, equipment: Names) -> tuple[float | None, ...] | None:
    key, count = "equipment_power", len(equipment.names)
    if given is None:
        return None
    if isinstance(given, Mapping) or is_pandas(given, "Series"):
        named = {equipment.resolve(equipment.as_label(e), key): p for e, p in given.items()}
        given = [named.get(e) for e in range(count)]
    powers = as_list(given, key)
    if len(powers) != count:
        raise FieldError(f"has {len(powers)} entries for {count} equipment", key)
    if all(map(is_missing, powers)):
        return None
    return tuple(
        None if is_missing(power) else positive(power, key, e, or_zero=True)
        for e, power in enumerate(powers)
    )
