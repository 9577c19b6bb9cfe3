"""Reading and writing an instance as JSON. `docs/formats.md` describes the keys.

Reading takes two steps. `documents.py` parses the text, and `Instance`, whose arguments are the
document's keys, checks every value. An error then gets an example from `json_examples.py`.
"""

import json
import logging
from collections.abc import Mapping, Sequence

from dstt_cli.files.documents import parse_json, require_format
from dstt_cli.files.json_examples import example_for
from dstt_cli.model.errors import FieldError, InputError
from dstt_cli.model.instance import Instance, Task
from dstt_cli.model.tasks import Record, require_keys

log = logging.getLogger(__name__)

FORMAT = 3
"""The newest version. An instance is written in the oldest version that can hold it."""

# The keys that came after version 1, each with the version that brought it.
_INSTANCE_KEYS = {
    "cycle": 2,
    "changeover": 2,
    "continuous": 2,
    "equipment_power": 2,
    "unit": 3,
    "site": 3,
}
_TASK_KEYS = {"frequency": 2, "series": 2, "power": 2, "required": 3, "allowed": 3, "details": 3}

_NEEDED = ("value_matrix", "tasks")
_OPTIONAL = ("equipment", "bands", "outages", "origin", "format", "time_zone", *_INSTANCE_KEYS)

_References = Sequence[str | int]


def instance_from_json(text: str, name: str) -> Instance:
    """Parse and validate a JSON instance."""
    document = parse_json(text, name)
    if isinstance(document, dict):
        require_format(document, FORMAT, name)
        document.pop("$schema", None)  # It is for editors.
    try:
        record = require_keys(document, _NEEDED, _OPTIONAL)
        instance = Instance(**record)
    except FieldError as error:
        raise InputError(f"{name}: {error}\n{example_for(error)}".rstrip()) from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    _warn_of_minutes_like_clock_times(record["tasks"], instance, name)
    return instance


def _warn_of_minutes_like_clock_times(tasks: list[Record], instance: Instance, name: str) -> None:
    """600 is 10:00. If every number could also be a time such as 06:00, show how one was read."""
    if instance.origin is None or instance.unit != "minute":
        return
    numbered = {k: task for k, task in enumerate(tasks) if not isinstance(task["start"], str)}
    numbers = (task[key] for task in numbered.values() for key in ("start", "end"))
    if not all(0 <= number <= 2400 and number % 100 < 60 for number in numbers):
        return
    for k, task in numbered.items():
        start, end = int(task["start"]), int(task["end"])
        if end >= 100:  # Below that, both readings are the same.
            as_read = instance.clock.show_span(start, end)
            log.warning(
                f"{name}: tasks[{k}]: {start} to {end} counts minutes, and is read as {as_read}. "
                f'For clock times, write "{_as_hhmm(start)}" and "{_as_hhmm(end)}".'
            )
            return


def _as_hhmm(number: int) -> str:
    return f"{number // 100:02}:{number % 100:02}"


def format_of(instance: Instance) -> int:
    """The oldest version that holds everything in the instance."""
    task_keys = {key for task in instance.tasks for key in _later_task_fields(task)}
    versions = [_INSTANCE_KEYS[key] for key in _later_fields(instance)]
    versions += [_TASK_KEYS[key] for key in task_keys]
    return max(versions, default=1)


def instance_as_json(instance: Instance) -> str:
    """The instance with a line for each equipment and task. Default names are left unsaid."""
    equipment = _references(instance.equipment, "E")
    bands = _references(instance.bands, "B")
    document: dict[str, object] = {"format": format_of(instance)}
    if instance.origin is not None:
        document["origin"] = instance.origin.isoformat()
    # A time zone is only a label, and is not worth a file that an older release cannot open.
    if instance.time_zone and document["format"] == FORMAT:
        document["time_zone"] = instance.time_zone
    if isinstance(equipment, tuple):
        document["equipment"] = equipment
    if isinstance(bands, tuple):
        document["bands"] = bands
    document |= _later_fields(instance)
    document["value_matrix"] = list(instance.value_matrix)
    document["tasks"] = [
        _task_object(task, f"T{j}", equipment, bands) for j, task in enumerate(instance.tasks)
    ]
    if instance.outages:
        document["outages"] = [
            {"equipment": equipment[outage.equipment], "start": outage.start, "end": outage.end}
            for outage in instance.outages
        ]
    return json_lines(document)


def _task_object(
    task: Task, default_id: str, equipment: _References, bands: _References
) -> dict[str, object]:
    """A task as it is written, without the keys that have their default."""
    written: dict[str, object] = {} if task.id == default_id else {"id": task.id}
    written |= {"start": task.start, "end": task.end, "band": bands[task.band]}
    if task.weight != 1:
        written["weight"] = task.weight
    if task.equipment is not None:
        written["equipment"] = equipment[task.equipment]
    written |= _later_task_fields(task)
    if task.allowed is not None:
        written["allowed"] = [equipment[e] for e in task.allowed]
    return written


def json_lines(document: Mapping[str, object]) -> str:
    """An object with a line for each key, and for each item of a list (but not of a tuple)."""

    def dump(value: object) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    lines = []
    for key, value in document.items():
        text = dump(value)
        if isinstance(value, list) and value:
            text = "[\n" + ",\n".join(f"    {dump(item)}" for item in value) + "\n  ]"
        lines.append(f"  {dump(key)}: {text}")
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _later_fields(instance: Instance) -> dict[str, object]:
    """The keys of versions after the first that the instance uses, with their values."""
    fields = {key: getattr(instance, key) for key in _INSTANCE_KEYS}
    if instance.unit == "minute":
        del fields["unit"]
    return {key: value for key, value in fields.items() if value}


def _later_task_fields(task: Task) -> dict[str, object]:
    """The same for a task. A power of 0 counts as used."""
    values = ((key, getattr(task, key)) for key in _TASK_KEYS)
    return {key: value for key, value in values if value is not None and value is not False}


def _references(names: tuple[str, ...], prefix: str) -> _References:
    """How the file refers to each of these: by its name, or by its index if none has a name."""
    unnamed = all(name == f"{prefix}{index}" for index, name in enumerate(names))
    return range(len(names)) if unnamed else names
