"""Tasks and outages, and how they are made from the objects or mappings that a user gives.

`Instance` calls `make_tasks`, which checks each field and turns names into indices. If tasks have
`days`, it then calls `on_their_days`, which gives each of them a task on each day.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import lru_cache
from operator import attrgetter, itemgetter
from typing import Any, cast

from dstt_cli.model.bands import band_of
from dstt_cli.model.clock import WEEKDAYS, Clock
from dstt_cli.model.days import Days, depends_on_day_one, parse_days
from dstt_cli.model.errors import FieldError, InputError, quoted, suggestion
from dstt_cli.model.frames import is_missing, is_pandas
from dstt_cli.model.limits import MAX_TASKS, require_at_most
from dstt_cli.model.names import Names, as_name, as_text, first_repeat
from dstt_cli.model.validation import finite, flag, positive, whole

Record = Mapping[str, Any]
"""An object of a JSON or TOML file, or a row of a DataFrame, before its values are checked."""

# The tasks of an Instance always have a band, so the field's type does not admit None.
_BY_FREQUENCY = cast(int, None)


@dataclass(frozen=True, slots=True)
class Task:
    """One transmission. It is validated when an Instance is made from it.

    Bands and equipment may be given by name or by index from 0. In the tasks of an Instance they
    are always indices.

    Attributes:
        start: The first period on the air.
        end: The first period after the transmission.
        band: The band, which with the equipment sets the task's value. It may be left out where
            there is a frequency.
        id: A unique name. Without one, tasks are called T0, T1 and so on.
        weight: A factor on the task's value.
        equipment: The equipment to which the task is pinned.
        frequency: The frequency in kHz. Two tasks on one frequency need no changeover.
        series: A name. All tasks of one series share one equipment, or are all left out.
        power: The least power that the equipment must have.
        required: Whether the task must be placed even where others may be left out.
        allowed: The only equipment that may run the task. None allows all.
        details: Texts by header, which play no part in solving and follow the task into its plan.
    """

    start: int
    end: int
    band: int = _BY_FREQUENCY
    id: str | None = None
    weight: float = 1
    equipment: int | None = None
    frequency: float | None = None
    series: str | None = None
    power: float | None = None
    required: bool = False
    allowed: tuple[int, ...] | None = None
    details: Mapping[str, str] | None = field(default=None, hash=False)


@dataclass(frozen=True, slots=True)
class Outage:
    """A time in which one equipment can run nothing.

    Attributes:
        equipment: Its name or index. In the outages of an Instance it is always an index.
        start: The first period of the outage.
        end: The first period in which the equipment works again.
    """

    equipment: int
    start: int
    end: int


class TaskFields(tuple[Any, ...]):
    """The values of a Task's fields, in their order. A reader may give these in place of a Task."""


_TASK_KEYS = tuple(each.name for each in fields(Task))
_OUTAGE_KEYS = tuple(each.name for each in fields(Outage))
_DEFAULTS = {each.name: each.default for each in fields(Task)}
_USUAL_KEYS = {"start", "end", "band"}
_USUAL_PERIODS = range(-(2**62), 2**62)

# While it is checked, a task is a plain tuple of its fields, which is far quicker to make.
_Fields = tuple[Any, ...]
_fields_of_task: Callable[[Task], _Fields] = attrgetter(*_TASK_KEYS)
_fields_of_record: Callable[[Record], _Fields] = itemgetter(*_TASK_KEYS)
_ID = _TASK_KEYS.index("id")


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


def as_list(value: object, *path: str | int) -> list[object]:
    """`value` as a list. Anything that iterates over its keys, or in no fixed order, is refused."""
    if type(value) is list:
        return value
    if isinstance(value, set | frozenset):
        raise FieldError("expected a list, not a set, which has no order", *path)
    if is_pandas(value, "DataFrame"):
        raise FieldError("expected a list, not a DataFrame", *path)
    is_single = isinstance(value, str | bytes) or getattr(value, "ndim", 1) == 0
    if is_single or isinstance(value, Mapping) or not isinstance(value, Iterable):
        raise FieldError(f"expected a list, not {quoted(value)}", *path)
    return list(value)


def make_tasks(
    given: list[object], bands: Names, equipment: Names, clock: Clock
) -> tuple[Task, ...]:
    """Valid tasks, each with an id, and with indices for its band and equipment."""
    unchecked = [_task_fields(item, k) for k, item in enumerate(given)]
    ids = _ids([task[_ID] for task in unchecked])
    checked = []
    for k, (task, name) in enumerate(zip(unchecked, ids, strict=True)):
        try:
            checked.append(_checked(task, name, bands, equipment, clock))
        except FieldError as error:
            raise FieldError(error.cause, "tasks", k, *error.path) from None
    return _tasks_of(checked)


def make_outage(item: object, k: int, equipment: Names, clock: Clock) -> Outage:
    """A valid outage, with an index for its equipment."""
    if isinstance(item, Outage):
        item = {key: getattr(item, key) for key in _OUTAGE_KEYS}
    record = require_keys(item, _OUTAGE_KEYS, (), "outages", k)
    try:
        index = equipment.resolve(record["equipment"], "equipment")
        start, end = _span(record["start"], record["end"], clock)
    except FieldError as error:
        raise FieldError(error.cause, "outages", k, *error.path) from None
    return Outage(index, start, end)


def _task_fields(item: object, k: int) -> _Fields:
    """The unchecked fields of task `k`, in whichever form it was given."""
    if isinstance(item, TaskFields):
        return item
    if isinstance(item, Task):
        return _fields_of_task(item)
    # Most are dicts with the usual keys and no unknown one, and need no closer look.
    if type(item) is dict and _USUAL_KEYS <= item.keys() <= _DEFAULTS.keys():
        return _fields_of_record(_DEFAULTS | item)
    has_frequency = isinstance(item, Mapping) and "frequency" in item
    needed = ("start", "end") if has_frequency else ("start", "end", "band")
    optional = (*_TASK_KEYS[len(needed) :], "days")
    record = require_keys(item, needed, optional, "tasks", k)
    return _fields_of_record({**_DEFAULTS, **record})


def _ids(given: list[object]) -> list[str]:
    """Each task's own id, or else T0, T1 and so on. All are different."""
    own = [
        None if name is None else as_name(name, "tasks", k, "id") for k, name in enumerate(given)
    ]
    _require_distinct(own, range(len(own)))
    taken = set(own)
    ids = []
    for k, name in enumerate(own):
        if name is None:
            name = f"T{k}"
            while name in taken:
                name += "_"
        ids.append(name)
    return ids


def _require_distinct(ids: Sequence[str | None], places: Sequence[int]) -> None:
    """Refuse a repeated id. `places` has the index of the user's task that each id comes from."""
    repeat = first_repeat(ids)
    if repeat is not None:
        raise FieldError(f"the id {quoted(ids[repeat])} is repeated", "tasks", places[repeat], "id")


def _checked(given: _Fields, name: str, bands: Names, equipment: Names, clock: Clock) -> _Fields:
    """A task's fields, each checked, with this name as its id."""
    start, end, band, _, weight, pin, khz, series, power, required, allowed, details = given
    start, end = _span(start, end, clock)
    if khz is not None:
        khz = positive(khz, "frequency")
    band = _band_at(khz, bands) if band is None else bands.resolve(band, "band")
    weight = 1 if weight is None else finite(weight, "weight")
    if pin is not None:
        if isinstance(pin, list | tuple):
            cause = 'a task is pinned to one equipment; for a choice, use the key "allowed"'
            raise FieldError(cause, "equipment")
        pin = equipment.resolve(pin, "equipment")
    if series is not None:
        series = as_name(series, "series")
    if power is not None:
        power = positive(power, "power", or_zero=True)
    if required is not False:
        required = flag(required, "required")
    if allowed is not None:
        allowed = _allowed(allowed, equipment)
    if details is not None:
        details = _details(details)
    return start, end, band, name, weight, pin, khz, series, power, required, allowed, details


def _tasks_of(rows: Sequence[_Fields]) -> tuple[Task, ...]:
    """`Task(*row)` for each row. Filling the slots field by field takes half the time."""
    tasks = tuple([object.__new__(Task) for _ in rows])
    columns = zip(*rows, strict=True)
    for key, column in zip(_TASK_KEYS, columns, strict=False):
        set_field = getattr(Task, key).__set__
        list(map(set_field, tasks, column))
    return tasks


def _span(start: object, end: object, clock: Clock) -> tuple[int, int]:
    """A start and a later end, as whole numbers of periods."""
    # Most are valid as they stand.
    if type(start) is int and type(end) is int:
        usual = clock.calendar or _USUAL_PERIODS
        if usual.start <= start < end < usual.stop:
            return start, end
    first, last = whole(start, "start"), whole(end, "end")
    if clock.calendar and not (first in clock.calendar and last in clock.calendar):
        cause = "these periods are outside the years 1 to 9999"
        raise FieldError(f"as {clock.unit}s since the origin, {cause}")
    if last <= first:
        cause = f"the end ({clock.show(last)}) must be after the start ({clock.show(first)})"
        raise FieldError(cause)
    return first, last


def _band_at(khz: float | None, bands: Names) -> int:
    """The index of the band that a frequency is in."""
    if khz is None:
        raise FieldError("the task has neither a band nor a frequency", "band")
    try:
        band = band_of(khz)
    except InputError as error:
        raise FieldError(str(error), "frequency") from None
    found = bands.find(band)
    if found is None:
        found = bands.find(band.removesuffix("m"))
    if found is None:
        raise FieldError(f"{khz} kHz is in the band {band}, which has no values", "frequency")
    return found


def _allowed(given: object, equipment: Names) -> tuple[int, ...]:
    names = list(given) if isinstance(given, set | frozenset) else as_list(given, "allowed")
    if not names:
        raise FieldError("the list is empty; to allow all equipment, leave it out", "allowed")
    indices = {equipment.resolve(name, "allowed", k) for k, name in enumerate(names)}
    return tuple(sorted(indices))


def _details(given: object) -> dict[str, str] | None:
    if not isinstance(given, Mapping):
        raise FieldError(f"expected an object of texts, not {quoted(given)}", "details")
    details = {
        as_text(header, "details"): as_text(text, "details", str(header))
        for header, text in given.items()
        if not is_missing(text)
    }
    return details or None


def id_on_day(line: str, day: int) -> str:
    """The id of a line's task on a weekday, such as `News Tue`."""
    return f"{line} {WEEKDAYS[day][:3]}"


def days_given(records: list[object]) -> dict[int, Days]:
    """The weekdays of each record that has `days`, by its index.

    Records that would make too many tasks are refused here, before any task is made.
    """
    days = {}
    for k, record in enumerate(records):
        # Ruling out the common kinds first is quicker than asking whether each is a Mapping.
        if isinstance(record, (Task, TaskFields)):
            continue
        if isinstance(record, (dict, Mapping)) and "days" in record:
            text = "" if record["days"] is None else record["days"]
            if not isinstance(text, str):
                cause = f"expected days such as Mo-Fr, not {quoted(text)}"
                raise FieldError(cause, "tasks", k, "days")
            try:
                days[k] = _weekdays(text)
            except FieldError as error:
                raise FieldError(error.cause, "tasks", k, "days") from None
    count = len(records) - len(days) + sum(map(len, days.values()))
    require_at_most(count, MAX_TASKS, "tasks")
    return days


@lru_cache(maxsize=4096)
def _weekdays(text: str) -> Days:
    weekdays = parse_days(text)
    if depends_on_day_one(text):
        cause = f"in {quoted(text)}, 1 could be Sunday or Monday; write names, such as Mo-Fr"
        raise FieldError(cause)
    return weekdays


def on_their_days(tasks: tuple[Task, ...], days: dict[int, Days], clock: Clock) -> tuple[Task, ...]:
    """The tasks, where each that has days is replaced by a series with a task on each day."""
    week = []
    places = []
    for k, task in enumerate(tasks):
        if k not in days:
            week.append(task)
            places.append(k)
            continue
        if not 0 <= task.start < clock.day:
            cause = f"with days, it is a {clock.unit} of the day, before 24:00"
            raise FieldError(cause, "tasks", k, "start")
        for day in days[k]:
            on_that_day = replace(
                task,
                id=id_on_day(str(task.id), day),
                start=task.start + day * clock.day,
                end=task.end + day * clock.day,
                series=task.series or task.id,
            )
            week.append(on_that_day)
            places.append(k)
    _require_distinct([task.id for task in week], places)
    return tuple(week)
