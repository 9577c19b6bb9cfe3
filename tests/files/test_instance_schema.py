"""`docs/instance.schema.json` accepts and refuses what the reader does."""

import json
import random
import re

import pytest
from jsonschema import Draft7Validator

from dstt_cli import InputError, read_instance
from dstt_cli.files import instance_json
from dstt_cli.files.instance_json import instance_as_json, instance_from_json
from dstt_cli.files.json_examples import INSTANCE_EXAMPLES, SMALLEST_INSTANCE, TASK_EXAMPLES
from dstt_cli.model import tasks
from tests.support import EXAMPLES, ROOT

SCHEMA = json.loads((ROOT / "docs" / "instance.schema.json").read_text("utf-8"))
VALIDATOR = Draft7Validator(SCHEMA)

EVERY_KEY = """{
  "$schema": "instance.schema.json", "format": 3, "site": "Hill", "time_zone": "UTC",
  "equipment": ["TX1", "TX2"], "bands": ["49m", "31m"], "value_matrix": [[90, 70], [60, null]],
  "origin": "00:00", "unit": "minute", "cycle": "week", "changeover": 5, "continuous": true,
  "equipment_power": [100, null],
  "tasks": [
    {"id": "News", "start": "06:00", "end": "07:00", "band": "49m", "weight": 2, "days": "Mo-Fr",
     "equipment": "TX1", "series": "A", "power": 50, "required": true, "allowed": ["TX1"],
     "details": {"Antenna": "A3"}},
    {"start": 60, "end": 120, "frequency": 5950}
  ],
  "outages": [{"equipment": 1, "start": "23:00", "end": "01:00"}]
}"""
VALUES = [
    *(None, True, 0, 1, -1, 2.5, 7, 1e19, " ", "x", "1", "x" * 501, "TX1", "day"),
    *("6:00", "6 PM", "06:60", "25:30", "01:00+1", "2026-07-20", "2026-07-20T06:00Z"),
    *([1], ["TX1"], ["TX1", "TX1"], [[]], {"TX1": 1}, {"TX1": []}),
]
# A schema sees one value at a time. It cannot compare two, nor read days and frequencies.
BEYOND_A_SCHEMA = re.compile(
    "unknown (band|equipment)|names, but|row has|entries for|must be after|is repeated|repeat"
    "|are numbers|other time|needs a date|has a date|an offset|tasks with days|with days,|have days"
    "|expected days of the week|Sunday or Monday|kHz|could be a name or an index"
)


def refusal(document):
    try:
        instance_from_json(json.dumps(document), "i.json")
    except InputError as error:
        return str(error).splitlines()[0]
    return None


def places(node):
    """Each list or object in a document, with each of its indices or keys."""
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from places(node[key])


def require_agreement(document):
    """Returns whether the schema refuses the document."""
    cause = refusal(document)
    is_valid = VALIDATOR.is_valid(document)
    if cause is None:
        assert is_valid, document
    elif not BEYOND_A_SCHEMA.search(cause):
        assert not is_valid, cause
    return not is_valid


def test_it_is_a_schema_with_the_readers_keys():
    Draft7Validator.check_schema(SCHEMA)
    keys = {*instance_json._NEEDED, *instance_json._OPTIONAL}
    assert set(SCHEMA["properties"]) == keys | {"$schema"} == set(json.loads(EVERY_KEY))
    assert set(INSTANCE_EXAMPLES) == keys - {"tasks", "format"}
    task_keys = {*tasks._TASK_KEYS, "days"}
    assert set(SCHEMA["definitions"]["task"]["properties"]) == task_keys == set(TASK_EXAMPLES)
    assert max(SCHEMA["properties"]["format"]["enum"]) == instance_json.FORMAT


def test_every_example_is_valid():
    files = [*EXAMPLES.glob("*.json"), *(ROOT / "tests" / "data" / "cases").glob("*.json")]
    texts = [EVERY_KEY, SMALLEST_INSTANCE, *(path.read_text("utf-8") for path in files)]
    for page in (ROOT / "README.md", *(ROOT / "docs").glob("*.md")):
        blocks = re.findall(r"```json\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
        texts += [block for block in blocks if "value_matrix" in block]
    texts.append(instance_as_json(instance_from_json(EVERY_KEY, "i.json")))
    texts.append(instance_as_json(read_instance(EXAMPLES / "tasks.csv", EXAMPLES / "values.csv")))
    for document in map(json.loads, texts):
        VALIDATOR.validate(document)
        assert refusal(document) is None


@pytest.mark.parametrize("value", VALUES, ids=lambda value: repr(value)[:20])
def test_they_agree_on_each_value_in_each_place(value):
    document = json.loads(EVERY_KEY)
    refused = 0
    for node, key in list(places(document)):
        if (key, value) == ("origin", 0):
            continue  # Beside days, the reader takes it for midnight.
        own = node[key]
        node[key] = value
        refused += require_agreement(document)
        node[key] = own
    assert refused


def test_they_agree_on_seeded_slips():
    draw = random.Random(1)
    refused = 0
    for _ in range(300):
        document = json.loads(EVERY_KEY)
        for _ in range(draw.randint(1, 2)):
            node, key = draw.choice(list(places(document)))
            value = node.pop(key)
            if isinstance(node, dict) and draw.random() < 0.3:
                node[key + "s"] = value
        refused += require_agreement(document)
    assert 30 < refused < 270
