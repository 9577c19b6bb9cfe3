"""Reading and writing an instance as JSON. `docs/formats.md` describes the keys."""

import json
from collections.abc import Mapping, Sequence

from dstt_cli.files.documents import parse_json, require_format
from dstt_cli.model.errors import in_file
from dstt_cli.model.instance import Instance, Task
from dstt_cli.model.tasks import require_keys

FORMAT = 3
"""The newest version. An instance is written in the oldest version that can hold it."""

# The keys that came after version 1, each with the version that brought it.
_INSTANCE_KEYS = {
    **dict.fromkeys(("cycle", "changeover", "continuous", "equipment_power"), 2),
    **dict.fromkeys(("unit", "site"), 3),
}
_TASK_KEYS = {
    **dict.fromkeys(("frequency", "series", "power"), 2),
    **dict.fromkeys(("required", "allowed", "details"), 3),
}


def format_of(instance: Instance) -> int:
    """The oldest version that holds everything in the instance."""
    task_keys = {key for task in instance.tasks for key in _later_task_fields(task)}
    versions = [_INSTANCE_KEYS[key] for key in _later_fields(instance)]
    return max([1, *versions, *(_TASK_KEYS[key] for key in task_keys)])


def instance_from_json(text: str, name: str) -> Instance:
    """Parse and validate a JSON instance."""
    document = parse_json(text, name)
    if isinstance(document, dict):
        require_format(document, FORMAT, name)
    with in_file(name):
        optional = "equipment", "bands", "outages", "origin", "format", "time_zone", *_INSTANCE_KEYS
        record = require_keys(document, ("value_matrix", "tasks"), optional)
        return Instance(**record)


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
    for key, names in (("equipment", equipment), ("bands", bands)):
        if isinstance(names, tuple):
            document[key] = names
    document |= _later_fields(instance)
    document["value_matrix"] = list(instance.value_matrix)
    document["tasks"] = [
        ({} if task.id == f"T{j}" else {"id": task.id})
        | {"start": task.start, "end": task.end, "band": bands[task.band]}
        | ({} if task.weight == 1 else {"weight": task.weight})
        | ({} if task.equipment is None else {"equipment": equipment[task.equipment]})
        | _later_task_fields(task)
        | ({} if task.allowed is None else {"allowed": [equipment[e] for e in task.allowed]})
        for j, task in enumerate(instance.tasks)
    ]
    if instance.outages:
        document["outages"] = [
            {"equipment": equipment[outage.equipment], "start": outage.start, "end": outage.end}
            for outage in instance.outages
        ]
    return json_lines(document)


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
    fields = {key: value for key in _INSTANCE_KEYS if (value := getattr(instance, key))}
    if instance.unit == "minute":
        del fields["unit"]
    return fields


def _later_task_fields(task: Task) -> dict[str, object]:
    values = ((key, getattr(task, key)) for key in _TASK_KEYS)
    return {key: value for key, value in values if value is not None and value is not False}


def _references(names: tuple[str, ...], prefix: str) -> Sequence[str | int]:
    """How the file refers to each of these: by its name, or by its index if none has a name."""
    unnamed = all(name == f"{prefix}{index}" for index, name in enumerate(names))
    return range(len(names)) if unnamed else names
