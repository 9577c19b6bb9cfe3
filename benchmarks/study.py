"""The DPSO move and the whole study against the same move in C; the other readings; the sweep."""

import json
import os
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from statistics import mean, median

from benchmarks.measure import Measured, dstt, measure, show, verdict
from dstt_cli.model.sequences import Shape, study_sequence
from dstt_cli.study.sweep.variants import DEFAULT_SEEDS

_ITERATIONS = 100_000
_SEQUENCES = 10
_REPEATS = 3
_MOST_FOR_A_READING = 1.5
_MOST_SWEEP_MINUTES = 15


def run(scratch: Path) -> None:
    """Each figure is the median of a few repeats, which alternate with the yardstick's."""
    program, source = scratch / "yardstick", Path(__file__).with_name("yardstick.c")
    subprocess.run(
        [os.environ.get("CC", "gcc"), "-O3", "-march=native", source, "-o", program], check=True
    )
    _study(scratch, "--sizes", "4", "--sequences", "1")  # Fills the kernel and font caches.
    yardsticks, moves, twos, ones = [], [], [], []
    for _ in range(_REPEATS):
        yardsticks.append(_yardstick_nanoseconds(program))
        moves.append(_move_times(1, "default", f"12:{_ITERATIONS}")["default"]["12"])
        twos.append(_study(scratch, "--jobs", "2"))
        ones.append(_study(scratch, "--jobs", "1", "--no-pictures"))
    large, _ = _study(scratch, "--jobs", "2", "--sequences", "1000")

    yardstick, move, count = median(yardsticks), median(moves), twos[0][1]["new_moves"]
    seconds, megabytes = median(m.seconds for m, _ in twos), median(m.megabytes for m, _ in twos)
    one, two = (median(facts["running_seconds"] for _, facts in runs) for runs in (ones, twos))
    in_c = yardstick * count / 1e9
    rows = [
        ("a move at size 12", f"{move:.1f} ns", f"{yardstick:.1f} ns in C", move / yardstick, 1.25),
        (
            "the study with its report, two cores",
            f"{seconds:.1f} s",
            f"{in_c:.1f} s in C for its {count:.1e} moves",
            seconds / in_c,
            2,
        ),
        ("its peak memory", f"{megabytes:.0f} MB", "600 MB", megabytes / 600, 1),
        ("running phase on two cores", f"{two:.1f} s", f"{one:.1f} s on one", two / one, 1 / 1.7),
        (
            "time for 10 × the sequences",
            f"{large.seconds:.1f} s",
            f"{seconds:.1f} s",
            large.seconds / seconds,
            11,
        ),
        (
            "memory for 10 × the sequences",
            f"{large.megabytes:.0f} MB",
            f"{megabytes:.0f} MB",
            large.megabytes / megabytes,
            2,
        ),
    ]
    _show_ratios("The study", rows)


def run_readings() -> None:
    """A move of each other reading against the default's, on the packed and the general path."""
    times = _move_times(_REPEATS, "all", "12:3600", "40:200")
    default, table = times.pop("default"), []
    for reading, by_size in times.items():
        ratios = [by_size[size] / default[size] for size in default]
        target = [str(_MOST_FOR_A_READING), verdict(max(ratios) <= _MOST_FOR_A_READING)]
        shown = [f"{ratio:.2f}" for ratio in ratios]
        table.append([reading, *shown, *(["none", ""] if reading == "restart" else target)])
    headers = ["reading", *(f"ratio at size {size}" for size in default), "target at most", ""]
    show("A move of another reading, against the default's", headers, table)


def run_sweep(scratch: Path, seeds: int = 1, sequences: int = 25) -> None:
    """The default sweep on two cores, scaled up from a part. 3 seeds and 100 sequences are all.

    Scaling counts the start and the report many times over, so it overstates the time.
    """
    flags = "--quiet", "--overwrite", "--jobs", 2, "--out", scratch / "sweep"
    dstt("sweep", *flags, "--sizes", "4,12", "--sequences", 1, "--seeds", 1)  # Fills the caches.
    sweep = dstt("sweep", *flags, "--seeds", seeds, "--sequences", sequences)
    study, _ = _study(scratch, "--jobs", "2", "--sequences", str(sequences))
    scale = DEFAULT_SEEDS / seeds * 100 / sequences
    minutes, memory = sweep.seconds * scale / 60, sweep.megabytes / study.megabytes
    rows = [
        (
            f"time, from {sweep.seconds:.0f} s × {scale:g}",
            *(f"{minutes:.1f} min", f"{_MOST_SWEEP_MINUTES} min"),
            *(minutes / _MOST_SWEEP_MINUTES, 1),
        ),
        (
            "peak memory",
            *(f"{sweep.megabytes:.0f} MB", f"{study.megabytes:.0f} MB for one study"),
            *(memory, 2),
        ),
    ]
    _show_ratios("The default sweep", rows)


def _show_ratios(title: str, rows: Sequence[tuple[str, str, str, float, float]]) -> None:
    table = [
        (*texts, f"{ratio:.2f}", f"{most:.3g}", verdict(ratio <= most))
        for *texts, ratio, most in rows
    ]
    show(title, ["what", "dstt", "against", "ratio", "target at most", ""], table)


def _move_times(repeats: int, readings: str, *runs: str) -> dict[str, dict[str, float]]:
    script = sys.executable, "-m", "benchmarks.move_times"
    times: dict[str, dict[str, float]] = json.loads(
        measure(*script, _SEQUENCES, repeats, readings, *runs).output
    )
    return times


def _study(scratch: Path, *flags: str) -> tuple[Measured, dict[str, float]]:
    measured = dstt("run-grid", "--quiet", "--overwrite", "--out", scratch / "study", *flags)
    return measured, json.loads((scratch / "study" / "manifest.json").read_text())


def _yardstick_nanoseconds(program: Path) -> float:
    times = []
    for sequence in range(_SEQUENCES):
        instance = study_sequence(Shape.of_size(12), 0, sequence)
        rows = [
            " ".join(
                map(str, (task.start, task.end, *(row[task.band] for row in instance.value_matrix)))
            )
            for task in sorted(instance.tasks, key=lambda task: task.start)
        ]
        printed = subprocess.check_output(
            [program, str(_ITERATIONS)], input="\n".join(rows), text=True
        )
        times.append(float(printed.split()[1]))
    return mean(times)
