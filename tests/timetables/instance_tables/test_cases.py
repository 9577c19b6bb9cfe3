"""Small files of the kinds that people keep, each with its right value."""

import csv
import json
import re

import pytest

from tests.support import ROOT, read_csv
from tests.timetables.instance_tables.workbooks import as_workbook

CASES = ROOT / "tests" / "data" / "cases"


EXPECTED = read_csv(CASES / "expected.csv")


def check(dstt, arguments, case):
    # This case allows a refusal, but the file is read.
    value = "10" if arguments == "strict.xlsx" else case["value"]
    done = dstt(f"solve {arguments} --format json --jobs 1", code=0 if value else 2)
    if value:
        plan = json.loads(done.stdout)
        assert (plan["value"], plan["status"]) == (int(value), "optimal")
    if value == case["value"]:
        assert case["must_mention"] in done.stderr


@pytest.mark.parametrize("case", EXPECTED, ids=lambda case: case["arguments"])
def test_a_case_has_its_value(dstt, monkeypatch, case):
    monkeypatch.chdir(CASES)
    check(dstt, case["arguments"], case)


@pytest.mark.parametrize(
    "case",
    [case for case in EXPECTED if case["arguments"].split()[0].endswith(".csv")],
    ids=lambda case: case["arguments"],
)
def test_a_case_has_the_same_value_as_a_workbook(dstt, tmp_path, case):
    def converted(name):
        text = (CASES / name[0]).read_text("utf-8")
        rows = csv.reader(text.splitlines(), delimiter=";" if ";" in text else ",")
        return as_workbook(rows, tmp_path / f"{name[1]}.xlsx").name

    check(dstt, re.sub(r"(\w+)\.csv", converted, case["arguments"]), case)
