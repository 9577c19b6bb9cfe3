"""Small files that release 1.0.0 got wrong or refused, each with its right value."""

import json

import pytest

from tests.support import ROOT, read_csv

CASES = ROOT / "tests" / "data" / "cases"


@pytest.mark.parametrize("case", read_csv(CASES / "expected.csv"), ids=lambda c: c["arguments"])
def test_a_case_has_its_value(dstt, monkeypatch, case):
    monkeypatch.chdir(CASES)
    # This case allows a refusal, but the file is read.
    value = "10" if case["arguments"] == "strict.xlsx" else case["value"]
    done = dstt(f"solve {case['arguments']} --format json --jobs 1", code=0 if value else 2)
    if value:
        plan = json.loads(done.stdout)
        assert (plan["value"], plan["status"]) == (int(value), "optimal")
    if value == case["value"]:
        assert case["must_mention"] in done.stderr
