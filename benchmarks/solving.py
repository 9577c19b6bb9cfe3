"""`dstt solve` beside general solvers, on hard stations, and on other kinds of instance.

Each public function is a part that runs alone. They take at most 9, 2 and 1.5 minutes.
"""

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

# The least value and the widest gap to reach. The values are those of release 1.0.0.
_TARGETS = {
    "day": (17_112, 0.0025),
    "week": (119_565, 0.0045),
    "network": (188_063, 0.0025),
    "tight": (0, 1.0),
    "scarce": (58_078, 0.03),
    "data_39": (32_677, 0.004),
}
_NO_SCHEDULE_EXIT = 4


def beside_peers(scratch: Path, seconds: float = 10, peer_seconds: float = 40) -> None:
    """Ours against HiGHS and CP-SAT, which get four times as long and greedy's schedule."""
    files = {name: public.HERE / "data" / f"{name}.json" for name in _TARGETS if name != "data_39"}
    if (source := public.data_folder() / "eligibility" / "data_39_45_351_66.dat").exists():
        (files["data_39"],) = write_instance(
            public.public_instance(source), scratch / "data_39.json"
        )
    else:
        print(f"data_39 is left out: there is no {source}")
    _fill_kernel_cache()
    rows = []
    for name, file in files.items():
        ours, (least, widest) = _solve(file, seconds), _TARGETS[name]
        others = [_greedy(file), *(_peer(peer, file, peer_seconds) for peer in ("highs", "cpsat"))]
        if ours is None:
            rows.append([name, "none", "", "", *(value or "none" for value in others), "MISSED"])
            continue
        ratios = [f"{v:,} ({v / ours['value']:.3f})" if v else "none" for v in others]
        targets = (
            f"{least:,}: {verdict(ours['value'] >= least)}; "
            f"{widest:.2%}: {verdict(ours['gap'] <= widest)}"
            if least
            else "a schedule: met"
        )
        rows.append([name, *_standing(ours), *ratios, targets])
    peers = [f"{peer}, {peer_seconds:g} s" for peer in ("HiGHS", "CP-SAT")]
    headers = ["instance", f"auto, {seconds:g} s", "bound", "gap", "greedy", *peers, "targets"]
    show("Solving; in brackets, the ratio to auto's value", headers, rows)


def hard_stations(scratch: Path, seconds: float = 10) -> None:
    """Ten seeds of `tight`'s shape: 40 × 400, full, and 30% of the equipment can use a band."""
    _fill_kernel_cache()
    rows, scheduled = [], 0
    for seed in range(10):
        (file,) = write_instance(public.tight_instance(seed), scratch / "tight.json")
        if ours := _solve(file, seconds):
            scheduled += 1
            rows.append([str(seed), *_standing(ours), f"{ours['wall']:.1f} s of {seconds:g}"])
        else:
            rows.append([str(seed), "none", "", "", ""])
    title = f"Hard stations: {scheduled} of 10 get a schedule (all: {verdict(scheduled == 10)})"
    show(title, ["seed", "value", "bound", "gap", "time"], rows)


def other_kinds(scratch: Path, seconds: float = 10) -> None:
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
        ("a full week, load 1.0", generated(20, 672, 1400, 1), seconds),
        ("a full network, load 1.0", generated(50, 288, 2000, 1), seconds),
        (
            "half the bands unusable, load 0.6",
            Instance(scarce, generated(20, 672, 1400, 0.6).tasks),
            seconds,
        ),
        ("week, values in 0..1", revalued(draw.random), seconds),
        ("week, values in millions", revalued(lambda: draw.randint(10**6, 10**8)), seconds),
        ("50 × 20,000 (targets: 2%, 1,024 MB)", generated(50, 2880, 20_000, 0.9), 3 * seconds),
    ]
    _fill_kernel_cache()
    rows = []
    for name, instance, limit in cases:
        (file,) = write_instance(instance, scratch / "kind.json")
        if (ours := _solve(file, limit)) is None:
            rows.append([name, "no schedule", "", "", ""])
            continue
        greedy = _greedy(file)
        rows.append(
            [
                name,
                f"{ours['gap']:.2%}",
                f"{greedy / ours['value']:.3f}" if greedy else "no schedule",
                f"{ours['wall']:.1f} s of {limit:g}",
                f"{ours['megabytes']:.0f} MB",
            ]
        )
    show("Other kinds of instance", ["instance", "gap", "greedy ÷ auto", "time", "memory"], rows)


def _fill_kernel_cache() -> None:
    _solve(public.HERE / "data" / "week.json", 0.1)


def _standing(result: dict[str, Any]) -> list[str]:
    return [f"{result['value']:,}", f"{result['bound']:,}", f"{result['gap']:.2%}"]


def _solve(file: Path, seconds: float, *flags: str) -> dict[str, Any] | None:
    """The plan, with the time and memory that it took; None if no schedule was found."""
    arguments = "solve", file, "--quiet", "--format", "json", "--time-limit", seconds, *flags
    measured = dstt(*arguments, allowed=[_NO_SCHEDULE_EXIT])
    if not measured.output:
        return None
    return {
        **json.loads(measured.output),
        "wall": measured.seconds,
        "megabytes": measured.megabytes,
    }


def _greedy(file: Path) -> float | None:
    plan = _solve(file, 10, "--method", "greedy", "--allow-unassigned")
    return plan["value"] if plan and not plan["unassigned"] else None


def _peer(name: str, file: Path, seconds: float) -> int | None:
    command = sys.executable, "-m", "benchmarks.peer", name, file, seconds
    return max(map(int, measure(*command, cap=seconds + 10).output.split()), default=None)
