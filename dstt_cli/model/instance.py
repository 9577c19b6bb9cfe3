"""A station's equipment, bands, values, tasks and outages, validated on construction."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime, time
from typing import Any

from dstt_cli.model.clock import Origin, show_period
from dstt_cli.model.errors import FieldError, quoted, suggestion
from dstt_cli.model.fields.limits import MAX_TASKS, require_at_most, require_instance_size
from dstt_cli.model.fields.names import Names, as_name, first_repeat
from dstt_cli.model.fields.scalars import finite, whole


@dataclass(frozen=True, slots=True)
class Task:
    """A transmission in periods [start, end). `band` and the pin `equipment` are indices."""

    start: int
    end: int
    band: int
    id: str | None = None
    weight: float = 1
    equipment: int | None = None


@dataclass(frozen=True, slots=True)
class Outage:
    """Periods [start, end) in which one equipment, given by index, can run nothing."""

    equipment: int
    start: int
    end: int


Record = Mapping[str, Any]


@dataclass(frozen=True, init=False)
class Instance:
    """A scheduling problem. The arguments are the keys of the JSON format.

    Tasks and outages may be given as objects or as mappings; a mapping may refer to bands and
    equipment by name. Whatever has no name is called E0, B0, T0 and so on, by its index.
    """

    value_matrix: tuple[tuple[float | None, ...], ...]
    tasks: tuple[Task, ...]
    equipment: tuple[str, ...]
    bands: tuple[str, ...]
    outages: tuple[Outage, ...]
    origin: Origin

    def __init__(
        self,
        value_matrix: Iterable[Iterable[float | None]],
        tasks: Iterable[Task | Record],
        equipment: Iterable[str] | None = None,
        bands: Iterable[str] | None = None,
        outages: Iterable[Outage | Record] | None = None,
        origin: Origin | str = None,
    ) -> None:
        rows, given = _items(value_matrix, "value_matrix"), _items(tasks, "tasks")
        breaks = [] if outages is None else _items(outages, "outages")
        width = len(_items(rows[0], "value_matrix", 0)) if rows else 0
        require_instance_size(len(rows), width, len(given))
        require_at_most(len(breaks), MAX_TASKS, "outages")
        matrix = _matrix(rows, width)
        machines = Names("equipment", _names(equipment, "equipment", "E", len(rows), "rows"))
        waves = Names("band", _names(bands, "bands", "B", width, "columns"))
        start = _origin(origin)
        self.__dict__.update(
            value_matrix=matrix,
            equipment=machines.names,
            bands=waves.names,
            origin=start,
            tasks=_tasks(given, waves, machines, start),
            outages=tuple(_outage(o, k, machines, start) for k, o in enumerate(breaks)),
        )

    def task_name(self, index: int) -> str:
        """The id of the task at this index."""
        return str(self.tasks[index].id)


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


def _items(value: object, *path: str | int) -> list[Any]:
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        raise FieldError(f"expected a list, not {quoted(value)}", *path)
    return list(value)


def _matrix(rows: list[Any], width: int) -> tuple[tuple[float | None, ...], ...]:
    if width == 0:
        raise FieldError("needs at least one row (equipment) and one column (band)", "value_matrix")
    matrix = []
    for e, row in enumerate(rows):
        cells = _items(row, "value_matrix", e)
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


def _names(given: object, key: str, prefix: str, count: int, unit: str) -> tuple[str, ...]:
    if given is None:
        return tuple(f"{prefix}{index}" for index in range(count))
    names = tuple(as_name(name, key, k) for k, name in enumerate(_items(given, key)))
    if len(names) != count:
        raise FieldError(f"has {len(names)} names, but value_matrix has {count} {unit}", key)
    if (k := first_repeat(names)) is not None:
        raise FieldError(f"the name {quoted(names[k])} is repeated", key, k)
    return names


def _origin(given: object) -> Origin:
    origin = given
    if isinstance(given, str):
        parse = time.fromisoformat if given.strip()[2:3] == ":" else datetime.fromisoformat
        try:
            origin = parse(given.strip())
        except ValueError:
            origin = given
    if origin is None:
        return None
    if not isinstance(origin, datetime | time):
        cause = f"expected an ISO time such as 2026-07-20T00:00, not {quoted(given)}"
        raise FieldError(cause, "origin")
    if origin.second or origin.microsecond:
        raise FieldError("must be on a whole minute", "origin")
    return origin


def _span(start: object, end: object, origin: Origin, *path: str | int) -> tuple[int, int]:
    first, last = whole(start, *path, "start"), whole(end, *path, "end")
    if last <= first or isinstance(origin, datetime):
        try:
            shown = show_period(first, origin), show_period(last, origin)
        except OverflowError:
            cause = "as minutes since the origin, these periods are outside the years 1 to 9999"
            raise FieldError(cause, *path) from None
        if last <= first:
            raise FieldError(f"the end ({shown[1]}) must be after the start ({shown[0]})", *path)
    return first, last


def _tasks(given: list[Any], bands: Names, equipment: Names, origin: Origin) -> tuple[Task, ...]:
    fields = [_task_fields(item, k) for k, item in enumerate(given)]
    ids = [None if f[3] is None else as_name(f[3], "tasks", k, "id") for k, f in enumerate(fields)]
    if (repeat := first_repeat(ids)) is not None:
        raise FieldError(f"the id {quoted(ids[repeat])} is repeated", "tasks", repeat, "id")
    taken = set(ids)
    tasks = []
    for k, (start, end, band, _, weight, pin) in enumerate(fields):
        if (name := ids[k]) is None:
            name = f"T{k}"
            while name in taken:
                name += "_"
        tasks.append(
            Task(
                *_span(start, end, origin, "tasks", k),
                band=bands.resolve(band, "tasks", k, "band"),
                id=name,
                weight=1 if weight is None else finite(weight, "tasks", k, "weight"),
                equipment=None if pin is None else equipment.resolve(pin, "tasks", k, "equipment"),
            )
        )
    return tuple(tasks)


def _task_fields(item: object, k: int) -> tuple[object, ...]:
    if isinstance(item, Task):
        return item.start, item.end, item.band, item.id, item.weight, item.equipment
    needed, optional = ("start", "end", "band"), ("id", "weight", "equipment")
    return tuple(map(require_keys(item, needed, optional, "tasks", k).get, needed + optional))


def _outage(item: object, k: int, equipment: Names, origin: Origin) -> Outage:
    if isinstance(item, Outage):
        item = {"equipment": item.equipment, "start": item.start, "end": item.end}
    record = require_keys(item, ("equipment", "start", "end"), (), "outages", k)
    machine = equipment.resolve(record["equipment"], "outages", k, "equipment")
    return Outage(machine, *_span(record["start"], record["end"], origin, "outages", k))
