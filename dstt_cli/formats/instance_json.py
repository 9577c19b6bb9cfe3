"""An instance as JSON."""

import json
from typing import Any

from dstt_cli.formats.files.documents import parse_json, require_format
from dstt_cli.model.errors import in_file
from dstt_cli.model.instance import Instance, Task, require_keys

FORMAT = 2
"""The newest version. An instance is written in version 1 if that can hold it."""

_RULE_KEYS = ("cycle", "changeover", "continuous", "equipment_power")
_NEWER_TASK_KEYS = ("frequency", "series", "power")


def format_of(instance: Instance) -> int:
    """The oldest version that holds everything in the instance."""
    return 2 if _rules(instance) or any(map(_newer_fields, instance.tasks)) else 1


def instance_from_json(text: str, name: str) -> Instance:
    """Parse and validate a JSON instance."""
    document = parse_json(text, name)
    if isinstance(document, dict):
        require_format(document, FORMAT, name)
    with in_file(name):
        optional = "equipment", "bands", "outages", "origin", "format"
        record = require_keys(document, ("value_matrix", "tasks"), optional + _RULE_KEYS)
        return Instance(**record)


def instance_as_json(instance: Instance) -> str:
    """The instance with a line for each equipment and task. Default names are left unsaid."""
    equipment = _references(instance.equipment, "E")
    bands = _references(instance.bands, "B")
    document: dict[str, Any] = {"format": format_of(instance)}
    if instance.origin is not None:
        document["origin"] = instance.origin.isoformat()
    for key, names in (("equipment", equipment), ("bands", bands)):
        if isinstance(names, tuple):
            document[key] = names
    document |= _rules(instance)
    document["value_matrix"] = list(instance.value_matrix)
    document["tasks"] = [
        ({} if task.id == f"T{j}" else {"id": task.id})
        | {"start": task.start, "end": task.end, "band": bands[task.band]}
        | ({} if task.weight == 1 else {"weight": task.weight})
        | ({} if task.equipment is None else {"equipment": equipment[task.equipment]})
        | _newer_fields(task)
        for j, task in enumerate(instance.tasks)
    ]
    if instance.outages:
        document["outages"] = [
            {"equipment": equipment[outage.equipment], "start": outage.start, "end": outage.end}
            for outage in instance.outages
        ]
    return json_lines(document)


def json_lines(document: dict[str, Any]) -> str:
    """An object with a line for each key, and for each item of a list (but not of a tuple)."""

    def dump(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    lines = []
    for key, value in document.items():
        text = dump(value)
        if isinstance(value, list) and value:
            text = "[\n" + ",\n".join(f"    {dump(item)}" for item in value) + "\n  ]"
        lines.append(f"  {dump(key)}: {text}")
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _rules(instance: Instance) -> dict[str, Any]:
    return {key: value for key in _RULE_KEYS if (value := getattr(instance, key))}


def _newer_fields(task: Task) -> dict[str, Any]:
    return {key: value for key in _NEWER_TASK_KEYS if (value := getattr(task, key)) is not None}


def _references(names: tuple[str, ...], prefix: str) -> tuple[str, ...] | range:
    unnamed = all(name == f"{prefix}{index}" for index, name in enumerate(names))
    return range(len(names)) if unnamed else names
