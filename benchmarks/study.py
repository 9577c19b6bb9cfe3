"""The move and the whole study against C; larger sizes; the other readings; the sweep."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import mean, median
from typing import NamedTuple

from llvmlite.binding import get_host_cpu_features

from benchmarks.measure import Measured, dstt, measure, megabytes_in_all, show, verdict
from dstt_cli.model.sequences import Shape, study_sequence
from dstt_cli.sweep.variants import DEFAULT_SEEDS

_ROOT = Path(__file__).parents[1]
_ITERATIONS = 100_000
_SEQUENCES = 10
_REPEATS = 3
_MOST_FOR_A_READING = 1.5
_MOST_SWEEP_MINUTES = 15
_LARGER_SIZES = (33, 50, 100)
_MOST_FOR_A_LARGER_SIZE = 3
_MANY_CORES = 16
# Memory does not depend on whether the cores are real.
_AS_IF_MANY_CORES = f"""
from dstt_cli.runtime import cores
cores.usable_cores = lambda: {_MANY_CORES}
from dstt_cli.commands import main
main()
"""

_Row = tuple[str, str, str, float, float]


class _Processor(NamedTuple):
    """What to compile for: gcc's name for it, and the settings that tell Numba."""

    march: str = "native"
    settings: tuple[str, ...] = ()


_HASWELL = _Processor(
    "haswell",
    (
        "NUMBA_CPU_NAME=haswell",
        "NUMBA_CPU_FEATURES=+sse4.2,+avx,+avx2,+fma,+f16c,+bmi,+bmi2,+lzcnt,+popcnt,+movbe",
    ),
)


@dataclass(frozen=True)
class _Installation:
    """The code with the environment that it runs in."""

    scratch: Path
    settings: tuple[str, ...] = ()

    def with_empty_cache(self, *settings: str) -> "_Installation":
        cache = f"NUMBA_CACHE_DIR={tempfile.mkdtemp(dir=self.scratch)}"
        return _Installation(self.scratch, (*self.settings, *settings, cache))

    def python(self, *arguments: object) -> list[object]:
        """A command that finds this clone's packages, and not the working folder's."""
        return ["env", f"PYTHONPATH={_ROOT}", *self.settings, sys.executable, "-P", *arguments]

    def study_command(
        self, program: Sequence[str] = ("-m", "dstt_cli"), jobs: int = 2
    ) -> list[object]:
        flags = "--quiet", "--overwrite", "--jobs", jobs, "--out", self.scratch / "study"
        return self.python(*program, "run-grid", *flags)

    def study(self, *flags: object) -> tuple[Measured, dict[str, float]]:
        """What a study took, and its manifest."""
        measured = measure(*self.study_command(), *flags)
        return measured, json.loads((self.scratch / "study" / "manifest.json").read_bytes())

    def move_times(self, repeats: int, readings: str, *runs: str) -> dict[str, dict[str, float]]:
        command = self.python("-m", "benchmarks.move_times", _SEQUENCES, repeats, readings, *runs)
        times: dict[str, dict[str, float]] = json.loads(measure(*command).output)
        return times


def run(scratch: Path) -> None:
    """Speed on this processor, and also with only AVX2 if it has AVX-512; then cores and memory."""
    installation = _Installation(scratch)
    # Python's bytecode and the list of fonts are made before any study is timed.
    measure(*installation.python("-m", "compileall", "-q", _ROOT / "dstt_cli"))
    measure(*installation.python("-c", "import matplotlib.font_manager"))
    with_full_cache = _show_speed("this processor", _Processor(), installation)
    if get_host_cpu_features().get("avx512bw"):
        _show_speed("only AVX2", _HASWELL, installation)
    _show_scaling(with_full_cache)


def _show_speed(title: str, processor: _Processor, given: _Installation) -> _Installation:
    """Take turns with the yardstick, and show medians. Returns an installation with its cache."""
    ours = given.with_empty_cache(*processor.settings)
    yardstick = _build_yardstick(given.scratch, processor.march)
    first_study, manifest = ours.study()
    moves_in_c = []
    our_moves = []
    studies = []
    for _ in range(_REPEATS):
        moves_in_c.append(_yardstick_nanoseconds(yardstick))
        our_moves.append(ours.move_times(1, "default", f"12:{_ITERATIONS}")["default"]["12"])
        studies.append(ours.study()[0].seconds)
    moves = manifest["new_moves"]
    in_c = median(moves_in_c) * moves / 1e9
    rows = [
        _row("a move at size 12", median(our_moves), median(moves_in_c), "{:.1f} ns", "in C", 0.3),
        _row("the study with its whole report", median(studies), in_c, "{:.1f} s", "in C", 0.5),
        _row("the same with an empty cache", first_study.seconds, in_c, "{:.1f} s", "in C", 1.25),
        *_larger_sizes(ours),
    ]
    _show_ratios(f"With {title}: the study on two cores, its {moves:.1e} moves in C on one", rows)
    return ours


def _larger_sizes(ours: _Installation) -> list[_Row]:
    """A move's cost for each task, against that at the largest size that one vector holds."""
    runs = [f"{size}:2000" for size in (32, *_LARGER_SIZES)]
    times = ours.move_times(_REPEATS, "default", *runs)["default"]
    per_task = {int(size): time / Shape.of_size(int(size)).tasks for size, time in times.items()}
    return [
        _row(
            f"a move at size {size}, for each task",
            per_task[size],
            per_task[32],
            "{:.2f} ns",
            "at size 32",
            _MOST_FOR_A_LARGER_SIZE,
        )
        for size in _LARGER_SIZES
    ]


def _show_scaling(ours: _Installation) -> None:
    usual, manifest = ours.study()
    large, _ = ours.study("--sequences", 1000)
    two = manifest["running_seconds"]
    one = _running_seconds_on_one_core(ours)
    warm = megabytes_in_all(*ours.study_command())
    cold = megabytes_in_all(*ours.with_empty_cache().study_command())
    many = megabytes_in_all(*ours.study_command(("-c", _AS_IF_MANY_CORES), _MANY_CORES))
    rows = [
        _row("running phase", two, one, "{:.2f} s", "on one core", 1 / 1.9),
        _row("peak memory of all its processes", warm, 600, "{:.0f} MB", "", 1),
        _row("the same with an empty kernel cache", cold, 600, "{:.0f} MB", "", 1),
        _row(f"the same with {_MANY_CORES} jobs", many, warm, "{:.0f} MB", "with 2", 1.2),
        _row("time for 10 × the sequences", large.seconds, usual.seconds, "{:.1f} s", "", 11),
        _row("memory for 10 × the sequences", large.megabytes, usual.megabytes, "{:.0f} MB", "", 2),
    ]
    _show_ratios("The study's use of cores and memory", rows)


def _running_seconds_on_one_core(ours: _Installation) -> float:
    """With only `--jobs 1`, the thread that stores the runs would have a second core."""
    cores = os.sched_getaffinity(0) if sys.platform == "linux" else None
    try:
        if cores:
            os.sched_setaffinity(0, {min(cores)})
        return ours.study("--jobs", 1, "--no-pictures")[1]["running_seconds"]
    finally:
        if cores:
            os.sched_setaffinity(0, cores)


def run_readings() -> None:
    """A move of each other reading against the default's, at a small size and a large one."""
    times = _Installation(Path()).move_times(_REPEATS, "all", "12:3600", "40:200")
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
    study, _ = _Installation(scratch).study("--sequences", sequences)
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


def _row(what: str, ours: float, peers: float, form: str, peer: str, most: float) -> _Row:
    return what, form.format(ours), f"{form.format(peers)} {peer}".strip(), ours / peers, most


def _show_ratios(title: str, rows: Sequence[_Row]) -> None:
    table = [
        (*texts, f"{ratio:.2f}", f"{most:.3g}", verdict(ratio <= most))
        for *texts, ratio, most in rows
    ]
    show(title, ["what", "dstt", "against", "ratio", "target at most", ""], table)


def _build_yardstick(scratch: Path, march: str) -> Path:
    program, source = scratch / f"yardstick-{march}", Path(__file__).with_name("yardstick.c")
    measure(os.environ.get("CC", "gcc"), "-O3", f"-march={march}", source, "-o", program)
    return program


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
