"""The move and the whole study against C and release 1.0.0; the other readings; the sweep."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path
from statistics import mean, median

from benchmarks.measure import Measured, dstt, measure, megabytes_in_all, show, verdict
from benchmarks.release import ROOT, copy_of_release
from dstt_cli.model.sequences import Shape, study_sequence
from dstt_cli.study.sweep.variants import DEFAULT_SEEDS

_ITERATIONS = 100_000
_SEQUENCES = 10
_REPEATS = 3
_MOST_FOR_A_READING = 1.5
_MOST_SWEEP_MINUTES = 15
# Two starts of the same program differ by this much.
_AS_FAST = 1.1
_MOVES_OF_THE_RELEASE = f"""
import time
from dstt_cli.model.problem import reduce_instance
from dstt_cli.model.sequences import Shape, study_sequence
from dstt_cli.solvers import control, dpso, population

for sequence in range({_SEQUENCES}):
    search = control.Search(reduce_instance(study_sequence(Shape.of_size(12), 0, sequence)).problem)
    first = population.first_population(search, 30, sequence)
    for iterations in 1, {_ITERATIONS}:
        began = time.thread_time()
        dpso.run_groups(search, first, [(0.2, 0.2, 0.6)], sequence, iterations + 1)
    print((time.thread_time() - began) * 1e9 / iterations / 30)
"""

_Row = tuple[str, str, str, float, float]


def run(scratch: Path) -> None:
    """Each time is the median of a few repeats, which alternate with the peers'."""
    program, source = scratch / "yardstick", Path(__file__).with_name("yardstick.c")
    subprocess.run(
        [os.environ.get("CC", "gcc"), "-O3", "-march=native", source, "-o", program], check=True
    )
    release = copy_of_release(scratch / "release")
    for tree in filter(None, (ROOT, release)):  # Fills the kernel and font caches.
        _study(scratch, "--sizes", "4", "--sequences", "1", tree=tree)
    rounds = [_round(scratch, program, release) for _ in range(_REPEATS)]
    took = {key: median(each[key] for each in rounds) for key in rounds[0]}
    large, _ = _study(scratch, "--sequences", "1000")
    warm, cold = (megabytes_in_all(*_study_command(scratch, empty_cache=e)) for e in (False, True))

    in_c = took["move in C"] * took["moves"] / 1e9
    rows = [
        _row("a move at size 12", took["move"], took["move in C"], "{:.1f} ns", "in C", 0.5),
        _row("the study with its whole report", took["study"], in_c, "{:.1f} s", "in C", 0.6),
        _row("the same with an empty kernel cache", took["first"], in_c, "{:.1f} s", "in C", 1.3),
        _row("running phase", took["two"], took["one"], "{:.2f} s", "on one core", 1 / 1.9),
        _row("peak memory of all its processes", warm, 600, "{:.0f} MB", "", 1),
        _row("the same with an empty kernel cache", cold, 600, "{:.0f} MB", "", 1),
        _row("time for 10 × the sequences", large.seconds, took["study"], "{:.1f} s", "", 11),
        _row("memory for 10 × the sequences", large.megabytes, took["memory"], "{:.0f} MB", "", 2),
    ]
    if release:
        rows += [
            _row(what, took[key], took[f"old {key}"], form, "in 1.0.0", most)
            for what, key, form, most in (
                ("a move at size 12", "move", "{:.1f} ns", 1),
                ("the study with its whole report", "study", "{:.1f} s", 1),
                ("`dstt --help`", "help", "{:.3f} s", _AS_FAST),
            )
        ]
    _show_ratios(f"The study on two cores, and its {took['moves']:.1e} moves in C on one", rows)


def _round(scratch: Path, yardstick: Path, release: Path | None) -> dict[str, float]:
    whole, facts = _study(scratch)
    figures = {
        "study": whole.seconds,
        "memory": whole.megabytes,
        "moves": facts["new_moves"],
        "two": facts["running_seconds"],
        "one": _running_seconds_on_one_core(scratch),
        "first": _study(scratch, empty_cache=True)[0].seconds,
        "move in C": _yardstick_nanoseconds(yardstick),
        "move": _move_times(1, "default", f"12:{_ITERATIONS}")["default"]["12"],
    }
    if release:
        starts = [[*_python(tree), "-m", "dstt_cli", "--help"] for tree in (ROOT, release)]
        helps = [[measure(*start).seconds for start in starts] for _ in range(5)]
        figures["help"], figures["old help"] = map(min, zip(*helps, strict=True))
        figures["old study"] = _study(scratch, tree=release)[0].seconds
        old_moves = measure(*_python(release), "-c", _MOVES_OF_THE_RELEASE).output
        figures["old move"] = mean(map(float, old_moves.split()))
    return figures


def _running_seconds_on_one_core(scratch: Path) -> float:
    """With only `--jobs 1`, the thread that stores the runs would have a second core."""
    cores = os.sched_getaffinity(0) if sys.platform == "linux" else None
    try:
        if cores:
            os.sched_setaffinity(0, {min(cores)})
        return _study(scratch, "--jobs", "1", "--no-pictures")[1]["running_seconds"]
    finally:
        if cores:
            os.sched_setaffinity(0, cores)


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
    study, _ = _study(scratch, "--sequences", str(sequences))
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


def _move_times(repeats: int, readings: str, *runs: str) -> dict[str, dict[str, float]]:
    script = sys.executable, "-m", "benchmarks.move_times"
    times: dict[str, dict[str, float]] = json.loads(
        measure(*script, _SEQUENCES, repeats, readings, *runs).output
    )
    return times


def _python(tree: Path, *settings: str) -> list[str]:
    """A Python that finds this tree's package, and not the working folder's."""
    return ["env", f"PYTHONPATH={tree}", *settings, sys.executable, "-P"]


def _study_command(scratch: Path, tree: Path = ROOT, empty_cache: bool = False) -> list[object]:
    cache = [f"NUMBA_CACHE_DIR={tempfile.mkdtemp(dir=scratch)}"] if empty_cache else []
    flags = "--quiet", "--overwrite", "--jobs", 2, "--out", scratch / "study"
    return [*_python(tree, *cache), "-m", "dstt_cli", "run-grid", *flags]


def _study(
    scratch: Path, *flags: str, tree: Path = ROOT, empty_cache: bool = False
) -> tuple[Measured, dict[str, float]]:
    measured = measure(*_study_command(scratch, tree, empty_cache), *flags)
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
