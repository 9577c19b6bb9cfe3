"""The code for spreadsheets and timetables is loaded only when such a file is read or written."""

import subprocess
import sys

import pytest

from tests.support import EXAMPLES

STATION = str(EXAMPLES / "station_day.json")
STUDY = ["--sequences", "1", "--step", "0.5", "--jobs", "1", "--no-pictures", "--out", "study"]


def command(*arguments):
    return f"from dstt_cli.commands import cli; cli({list(arguments)}, standalone_mode=False)"


def timetable_modules(code, folder):
    report = "import sys; print([m for m in sys.modules if m.startswith('dstt_cli.timetables')])"
    arguments = [sys.executable, "-c", f"{code}\n{report}"]
    done = subprocess.run(arguments, capture_output=True, text=True, check=False, cwd=folder)
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()[-1]


@pytest.mark.parametrize(
    "code",
    [
        command("run-grid", "--sizes", "4", *STUDY),
        command("solve", STATION, "--method", "greedy", "--allow-unassigned"),
        command("solve", STATION, "--method", "greedy", "--allow-unassigned", "-o", "plan.json"),
        command("generate", "--size", "4", "-o", "small.json"),
        f"import dstt_cli; dstt_cli.read_instance({STATION!r}, changeover='60s')",
    ],
    ids=["run-grid", "solve", "solve to a file", "generate", "read_instance"],
)
def test_a_study_or_a_json_instance_loads_no_timetable_code(code, tmp_path):
    assert timetable_modules(code, tmp_path) == "[]"


def test_a_table_loads_it(tmp_path):
    files = [str(EXAMPLES / name) for name in ("tasks.csv", "values.csv")]
    code = f"import dstt_cli; dstt_cli.read_instance(*{files})"
    assert "dstt_cli.timetables.tables" in timetable_modules(code, tmp_path)
