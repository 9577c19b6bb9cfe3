"""Whether reading time grows in proportion to the rows, and how the last release compares."""

import json
import sys
from dataclasses import replace
from pathlib import Path

from benchmarks.measure import measure, show, verdict
from benchmarks.release import ROOT, copy_of_release
from dstt_cli import Instance, write_instance
from dstt_cli.model.clock import DAY
from dstt_cli.model.sequences import Shape, study_sequence

_ROWS = (3_000, 30_000)
_ROUNDS = 5
"""The two versions take turns, so that a busy spell slows both. Each one's best round counts."""
_TIMER = """
import json, logging, sys, time
from datetime import date
sys.path.insert(0, sys.argv[1])
from dstt_cli import read_instance
from dstt_cli.timetables.hfcc import read_horizon
import openpyxl
logging.disable()
seconds = []
for files in json.loads(sys.argv[2]):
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
    trees = [ROOT, *filter(None, [copy_of_release(scratch / "release")])]
    rounds = [[_seconds(tree, jobs) for tree in trees] for _ in range(_ROUNDS)]
    now, *before = ([*map(min, *each)] for each in zip(*rounds, strict=True))
    table = []
    for k, form in enumerate(small):
        few, many = now[k], now[k + len(small)]
        row = [form, f"{few:.2f} s", f"{many:.2f} s", f"{many / few:.1f}"]
        for old in before:
            ratio = many / old[k + len(small)]
            row += [f"{ratio:.2f}", verdict(ratio <= 1)]
        table.append(row)
    headers = ["form", *(f"{rows:,} rows" for rows in _ROWS), "ratio"]
    show("Reading, in CPU time", headers + ["÷ release 1.1.0", "no slower"] * len(before), table)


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
    lines = (ROOT / "configs" / "examples" / "season.txt").read_bytes().splitlines(True)
    (season := scratch / f"{rows}.txt").write_bytes(b"".join(lines[:5] + lines[5:] * (rows // 10)))
    return files | {"hfcc": [season]}


def _seconds(tree: Path, jobs: list[list[str]]) -> list[float]:
    seconds: list[float] = json.loads(
        measure(sys.executable, "-c", _TIMER, tree, json.dumps(jobs)).output
    )
    return seconds
