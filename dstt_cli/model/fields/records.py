"""Tasks and outages, and making them from the objects or mappings that a user gives."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from datetime import datetime, timedelta
from operator import attrgetter
from typing import Any, cast

from dstt_cli.model.bands import band_of
from dstt_cli.model.clock import Origin, show_period
from dstt_cli.model.errors import FieldError, InputError, quoted, suggestion
from dstt_cli.model.fields.frames import is_pandas
from dstt_cli.model.fields.names import Names, as_name, first_repeat
from dstt_cli.model.fields.scalars import finite, positive, whole

Record = Mapping[str, Any]

_BY_FREQUENCY = cast(int, None)


@dataclass(frozen=True, slots=True)
class Task:
    """A transmission in periods [start, end). `band` and the pin `equipment` are indices."""

    start: int
    end: int
    band: int = _BY_FREQUENCY
    """May be left out where there is a frequency; an Instance then fills it in."""
    id: str | None = None
    weight: float = 1
    equipment: int | None = None
    frequency: float | None = None
    """In kHz."""
    series: str | None = None
    power: float | None = None


@dataclass(frozen=True, slots=True)
class Outage:
    """Periods [start, end) in which one equipment, given by index, can run nothing."""

    equipment: int
    start: int
    end: int


TASK_KEYS = tuple(field.name for field in fields(Task))
_OUTAGE_KEYS = tuple(field.name for field in fields(Outage))
_fields_of_task = attrgetter(*TASK_KEYS)


def require_keys(
    record: object, needed: Sequence[str], optional: Sequence[str], *path: str | int
) -> Record:
    """`record` as a mapping that has every needed key and no unknown one."""
    if not isinstance(record, Mapping):
        raise FieldError(f"expected an object with {', '.join(needed)}", *path)
    for key in record:
        if key not in needed and key not in optional:
            hint = suggestion(str(key), [*needed, *optional])
            raise FieldError(f"unknown key {quoted(key)}; {hint}", *path)
    for key in needed:
        if key not in record:
            raise FieldError(f"the key {key!r} is missing", *path)
    return record


def as_list(value: object, *path: str | int) -> list[Any]:
    """`value` as a list. What iterates over its keys, or in no fixed order, is refused."""
    if type(value) is list:
        return value
    if isinstance(value, set | frozenset):
        raise FieldError("expected a list, not a set, which has no order", *path)
    if is_pandas(value, "DataFrame"):
        raise FieldError("expected a list, not a DataFrame", *path)
    scalar = isinstance(value, str | bytes) or getattr(value, "ndim", 1) == 0
    if scalar or isinstance(value, Mapping) or not isinstance(value, Iterable):
        raise FieldError(f"expected a list, not {quoted(value)}", *path)
    return list(value)


def make_tasks(
    given: list[Any], bands: Names, equipment: Names, origin: Origin
) -> tuple[Task, ...]:
    """Valid tasks, each with an id and with indices for its band and pin."""
    rows = [_task_fields(item, k) for k, item in enumerate(given)]
    ids = [None if f[3] is None else as_name(f[3], "tasks", k, "id") for k, f in enumerate(rows)]
    if (repeat := first_repeat(ids)) is not None:
        raise FieldError(f"the id {quoted(ids[repeat])} is repeated", "tasks", repeat, "id")
    taken = set(ids)
    tasks = []
    for k, (start, end, band, _, weight, pin, frequency, series, power) in enumerate(rows):
        if (name := ids[k]) is None:
            name = f"T{k}"
            while name in taken:
                name += "_"
        khz = None if frequency is None else positive(frequency, "tasks", k, "frequency")
        tasks.append(
            Task(
                *_span(start, end, origin, "tasks", k),
                _band_at(khz, bands, k)
                if band is None
                else bands.resolve(band, "tasks", k, "band"),
                name,
                1 if weight is None else finite(weight, "tasks", k, "weight"),
                None if pin is None else equipment.resolve(pin, "tasks", k, "equipment"),
                khz,
                None if series is None else as_name(series, "tasks", k, "series"),
                None if power is None else positive(power, "tasks", k, "power", or_zero=True),
            )
        )
    return tuple(tasks)


def make_outage(item: object, k: int, equipment: Names, origin: Origin) -> Outage:
    """A valid outage, with an index for its equipment."""
    if isinstance(item, Outage):
        item = {key: getattr(item, key) for key in _OUTAGE_KEYS}
    record = require_keys(item, _OUTAGE_KEYS, (), "outages", k)
    machine = equipment.resolve(record["equipment"], "outages", k, "equipment")
    return Outage(machine, *_span(record["start"], record["end"], origin, "outages", k))


def _task_fields(item: object, k: int) -> tuple[object, ...]:
    if isinstance(item, Task):
        return cast(tuple[object, ...], _fields_of_task(item))
    needed = 2 if isinstance(item, Mapping) and "frequency" in item else 3
    record = require_keys(item, TASK_KEYS[:needed], (*TASK_KEYS[needed:], "days"), "tasks", k)
    return tuple(map(record.get, TASK_KEYS))


def _band_at(khz: float | None, bands: Names, k: int) -> int:
    if khz is None:
        raise FieldError("the task has neither a band nor a frequency", "tasks", k, "band")
    try:
        band = band_of(khz)
    except InputError as error:
        raise FieldError(str(error), "tasks", k, "frequency") from None
    if (found := bands.find(band)) is None and (found := bands.find(band.rstrip("m"))) is None:
        cause = f"{khz} kHz is in the band {band}, which has no values"
        raise FieldError(cause, "tasks", k, "frequency")
    return found


def _span(start: object, end: object, origin: Origin, *path: str | int) -> tuple[int, int]:
    first, last = whole(start, *path, "start"), whole(end, *path, "end")
    if isinstance(origin, datetime):
        try:
            _ = origin + timedelta(minutes=first), origin + timedelta(minutes=last)
        except OverflowError:
            cause = "as minutes since the origin, these periods are outside the years 1 to 9999"
            raise FieldError(cause, *path) from None
    if last <= first:
        shown = show_period(first, origin), show_period(last, origin)
        raise FieldError(f"the end ({shown[1]}) must be after the start ({shown[0]})", *path)
    return first, last
