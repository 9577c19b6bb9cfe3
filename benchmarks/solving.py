"""`dstt solve` beside general solvers, on other kinds of instance, and at a very large size."""

import json
import random
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks import public
from benchmarks.measure import dstt, measure, show, verdict
from dstt_cli import Instance, write_instance
from dstt_cli.model.sequences import Shape, study_sequence

_PEER_SECONDS = 60
_TARGETS = {
    "day": (17_109, 0.005),
    "week": (119_600, 0.008),
    "network": (187_450, 0.007),
    "data_39": (32_670, 0.004),
}


def beside_peers(scratch: Path) -> None:
    """Ten seconds of ours against a minute of HiGHS and of CP-SAT."""
    files = {name: public.HERE / "data" / f"{name}.json" for name in ("day", "week", "network")}
    if (source := public.data_folder() / "eligibility" / "data_39_45_351_66.dat").exists():
        (files["data_39"],) = write_instance(
            public.public_instance(source), scratch / "data_39.json"
        )
    else:
        print(f"data_39 is left out: there is no {source}")
    _solve(files["day"], 0.1)  # Fills the kernel cache.
    rows = []
    for name, file in files.items():
        ours, (least, widest) = _solve(file, 10), _TARGETS[name]
        greedy = _solve(file, 10, "--method", "greedy")["value"]
        others = [greedy, _peer("highs", file), _peer("cpsat", file)]
        rows.append(
            [
                name,
                f"{ours['value']:,}",
                f"{ours['bound']:,}",
                f"{ours['gap']:.2%}",
                *(
                    f"{value:,} ({value / ours['value']:.3f})" if value else "none"
                    for value in others
                ),
                f"{least:,}: {verdict(ours['value'] >= least)}; "
                f"{widest:.1%}: {verdict(ours['gap'] <= widest)}",
            ]
        )
    headers = [
        "instance",
        "auto, 10 s",
        "bound",
        "gap",
        "greedy",
        "HiGHS, 60 s",
        "CP-SAT, 60 s",
        "targets",
    ]
    show("Solving; in brackets, the ratio to auto's value", headers, rows)


def other_kinds(scratch: Path) -> None:
    """Seeded instances that are harder in one way each."""
    week, draw = public.scale_instance("week"), random.Random(0)

    def revalued(value: Callable[[], float | None]) -> Instance:
        return Instance([[value() for _ in row] for row in week.value_matrix], week.tasks)

    def generated(equipment: int, periods: int, tasks: int, load: float) -> Instance:
        return study_sequence(Shape(equipment, periods, tasks, 14, load), 0, 0)

    scarce = [
        [draw.randint(1, 100) if draw.random() < 0.5 else None for _ in range(14)]
        for _ in range(20)
    ]
    cases = [
        ("a full week, load 1.0", generated(20, 672, 1400, 1), 10),
        ("a full network, load 1.0", generated(50, 288, 2000, 1), 10),
        (
            "half the bands unusable, load 0.6",
            Instance(scarce, generated(20, 672, 1400, 0.6).tasks),
            10,
        ),
        ("week, values in 0..1", revalued(draw.random), 10),
        ("week, values in millions", revalued(lambda: draw.randint(10**6, 10**8)), 10),
        ("50 × 20,000 (targets: 2%, 1,024 MB)", generated(50, 2880, 20_000, 0.9), 30),
    ]
    _solve(public.HERE / "data" / "day.json", 0.1)  # Fills the kernel cache.
    rows = []
    for name, instance, seconds in cases:
        (file,) = write_instance(instance, scratch / "kind.json")
        ours = _solve(file, seconds)
        greedy = _solve(file, seconds, "--method", "greedy", "--allow-unassigned")
        ratio = "no schedule" if greedy["unassigned"] else f"{greedy['value'] / ours['value']:.3f}"
        rows.append(
            [
                name,
                f"{ours['gap']:.2%}",
                ratio,
                f"{ours['wall']:.1f} s of {seconds}",
                f"{ours['megabytes']:.0f} MB",
            ]
        )
    show("Other kinds of instance", ["instance", "gap", "greedy ÷ auto", "time", "memory"], rows)


def _solve(file: Path, seconds: float, *flags: str) -> dict[str, Any]:
    measured = dstt("solve", file, "--quiet", "--format", "json", "--time-limit", seconds, *flags)
    return {
        **json.loads(measured.output),
        "wall": measured.seconds,
        "megabytes": measured.megabytes,
    }


def _peer(name: str, file: Path) -> int | None:
    command = sys.executable, "-m", "benchmarks.peer", name, file, _PEER_SECONDS
    return max(map(int, measure(*command, cap=_PEER_SECONDS + 10).output.split()), default=None)
