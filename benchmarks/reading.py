"""Whether reading time grows in proportion to the rows."""

import json
import sys
from dataclasses import replace
from pathlib import Path

from benchmarks.measure import measure, show
from dstt_cli import Instance, write_instance
from dstt_cli.model.clock import DAY
from dstt_cli.model.sequences import Shape, study_sequence

_ROWS = (3_000, 30_000)
_ROUNDS = 5
"""Each round is a new process, and each file's best round counts."""
_SEASON = Path(__file__).parents[1] / "configs" / "examples" / "season.txt"
_TIMER = """
import json, logging, sys, time
from datetime import date
from dstt_cli import read_instance
from dstt_cli.timetables.hfcc import read_horizon
import openpyxl
logging.disable()
seconds = []
for files in json.loads(sys.argv[1]):
    began = time.process_time()
    if files[0].endswith(".txt"):
        read_horizon(files[0], "XMP", date(2026, 7, 20), 1)
    else:
        read_instance(*files)
    seconds.append(time.process_time() - began)
print(json.dumps(seconds))
"""


def run(scratch: Path) -> None:
    """Read files of each form, with ten times the rows in the second."""
    small, large = (_files(scratch, rows) for rows in _ROWS)
    jobs = [[str(path) for path in files] for files in (*small.values(), *large.values())]
    rounds = [_seconds(jobs) for _ in range(_ROUNDS)]
    best = [min(times) for times in zip(*rounds, strict=True)]
    table = []
    for form, few, many in zip(small, best, best[len(small) :], strict=False):
        table.append([form, f"{few:.2f} s", f"{many:.2f} s", f"{many / few:.1f}"])
    show("Reading, in CPU time", ["form", *(f"{rows:,} rows" for rows in _ROWS), "ratio"], table)


def _files(scratch: Path, rows: int) -> dict[str, list[Path]]:
    plain = study_sequence(Shape(20, 5 * rows, rows, 14, 0.9), 0, 0)
    in_a_day = [replace(t, start=t.start % DAY, end=t.start % DAY + 30) for t in plain.tasks]
    dated = Instance(plain.value_matrix, plain.tasks, origin="2026-07-20")
    instances = {
        "json": dated,
        "periods.csv": plain,
        "clock.csv": Instance(plain.value_matrix, in_a_day, origin="00:00"),
        "dated.csv": dated,
        "xlsx": dated,
    }
    files = {form: write_instance(i, scratch / f"{rows}.{form}") for form, i in instances.items()}
    lines = _SEASON.read_bytes().splitlines(True)
    season = scratch / f"{rows}.txt"
    season.write_bytes(b"".join(lines[:5] + lines[5:] * (rows // 10)))
    return files | {"hfcc": [season]}


def _seconds(jobs: list[list[str]]) -> list[float]:
    seconds: list[float] = json.loads(
        measure(sys.executable, "-c", _TIMER, json.dumps(jobs)).output
    )
    return seconds
