"""Whether reading time grows in proportion to the rows."""

import time
from collections.abc import Callable
from datetime import date
from functools import partial
from pathlib import Path

from benchmarks import public
from benchmarks.measure import show
from dstt_cli import Instance, read_instance, write_instance
from dstt_cli.formats.hfcc import read_horizon
from dstt_cli.model.sequences import Shape, study_sequence

_ROWS = (10_000, 100_000)


def run(scratch: Path) -> None:
    """Read files of each form, with ten times the rows in the second."""
    seconds: dict[str, list[float]] = {form: [] for form in ("json", "csv", "xlsx", "hfcc")}
    lines = (
        (public.HERE.parent / "configs" / "examples" / "season.txt").read_text().splitlines(True)
    )
    for rows in _ROWS:
        plain = study_sequence(Shape(20, 5 * rows, rows, 14, 0.9), 0, 0)
        dated = Instance(plain.value_matrix, plain.tasks, origin="2026-07-20")
        for form in ("json", "csv", "xlsx"):
            files = write_instance(dated, scratch / f"rows.{form}")
            seconds[form].append(_quickest(partial(read_instance, *files)))
        (season := scratch / "season.txt").write_text("".join(lines[:5] + lines[5:] * (rows // 10)))
        seconds["hfcc"].append(
            _quickest(partial(read_horizon, season, "XMP", date(2026, 7, 20), 1))
        )
    table = [(form, f"{a:.2f} s", f"{b:.2f} s", f"{b / a:.1f}") for form, (a, b) in seconds.items()]
    show("Reading", ["form", *(f"{rows:,} rows" for rows in _ROWS), "ratio"], table)


def _quickest(read: Callable[[], object]) -> float:
    times = []
    for _ in range(2):
        began = time.perf_counter()
        read()
        times.append(time.perf_counter() - began)
    return min(times)
