import json
import re
from dataclasses import replace

import pytest

from dstt_cli import InputError, Instance, Outage, Task, read_instance, solve, write_instance
from tests.support import ROOT

TEXT = """{
  "equipment": ["TX1", "Télé"],
  "bands": ["49m", "31m"],
  "value_matrix": [[90, 70], [60, null]],
  "tasks": [
    {"id": "news", "start": 0, "end": 2, "band": "31m"},
    {"start": 1, "end": 3, "band": 0, "weight": 2, "equipment": "Télé"}
  ],
  "outages": [{"equipment": "TX1", "start": 4, "end": 6}]
}"""
CLEAN = Instance(
    [[90, 70], [60, None]],
    [Task(0, 2, 1, "news"), Task(1, 3, 0, weight=2, equipment=1)],
    ["TX1", "Télé"],
    ["49m", "31m"],
    [Outage(0, 4, 6)],
)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]
)
def test_json_as_it_is_saved(tmp_path, encoding):
    text = (
        TEXT.replace("\n", "\r\n")
        .replace('"end": 3', '"End": 3.0')
        .replace('"band": "31m"', '"band": "31 M"')
    )
    (tmp_path / "i.json").write_bytes(text.encode(encoding))
    assert read_instance(tmp_path / "i.json") == CLEAN


@pytest.mark.parametrize(
    ("fields", "version"),
    [
        ({}, 1),
        ({"required": False, "details": {}}, 1),
        ({"power": 0}, 2),
        ({"required": True}, 3),
        ({"allowed": ["Télé", 0]}, 3),
        ({"details": {"CIRAF": "27,28", "ciraf": "007", " Azimuth ": 308}}, 3),
    ],
)
def test_an_instance_is_written_in_the_oldest_format_that_holds_it(tmp_path, fields, version):
    instance = replace(CLEAN, tasks=[replace(CLEAN.tasks[0], **fields), CLEAN.tasks[1]])
    write_instance(instance, path := tmp_path / "i.json")
    assert json.loads(path.read_bytes())["format"] == version
    assert read_instance(path) == instance
    assert hash(read_instance(path)) == hash(instance)


def test_the_example_in_the_manual(tmp_path):
    page = (ROOT / "docs" / "formats.md").read_text(encoding="utf-8")
    (example,) = re.findall(r"```json\n(.*?)```", page, re.DOTALL)
    (tmp_path / "i.json").write_text(example, encoding="utf-8")
    assert solve(tmp_path / "i.json").value == 55.5 + 1.5 * 40


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("null]]", "null]", r"line 5, column \d+: not valid JSON"),
        ('"outages"', '"outgaes"', "unknown key 'outgaes'; did you mean 'outages'"),
        ('"weight"', '"wieght"', r"tasks\[1\]: unknown key 'wieght'; did you mean 'weight'"),
        (
            "[60, null]",
            "[60]",
            r"value_matrix\[1\]: this row has 1 values, but the first row has 2",
        ),
        ("70", "NaN", r"value_matrix\[0\]\[1\]: expected a finite number, not NaN"),
        ("70", "1e999", "expected a finite number"),
        ("70", "true", "expected a number"),
        ("70", "9" * 5000, "thousands of digits"),
        ('"band": "31m"', '"band": "25m"', r"tasks\[0\].band: unknown band '25m'"),
        ('"band": 0', '"band": -1', r"tasks\[1\].band: unknown band -1"),
        (', "band": 0', "", r"tasks\[1\]: the key 'band' is missing"),
        ('"end": 2', '"end": 0', r"tasks\[0\]: the end \(0\) must be after the start \(0\)"),
        ('"end": 2', '"end": 2.5', r"tasks\[0\].end: expected a whole number"),
        ('"end": 3', '"end": 3, "end": 4', "line 7: the key 'end' is repeated"),
        ('"TX1", "Télé"', '"TX1", "TX1"', r"equipment\[1\]: the name 'TX1' is repeated"),
        ('"TX1", "Télé"', '"TX1"', "equipment: has 1 names, but value_matrix has 2 rows"),
        ('["49m", "31m"]', '["31m", 0]', r"tasks\[1\].band: 0 could be a name or an index"),
        ('"news"', r'"\u001b[31m"', "control character"),
        ('"bands"', '"origin": "soon", "bands"', "origin: expected an ISO time"),
        ('"bands"', '"origin": "9999-12-31T23:59", "bands"', "outside the years"),
        ('"bands"', '"format": 4, "bands"', "format 4 needs a newer dstt"),
    ],
)
def test_errors_name_file_place_and_cause(tmp_path, old, new, message):
    (tmp_path / "i.json").write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=rf"i\.json.*{message}"):
        read_instance(tmp_path / "i.json")
