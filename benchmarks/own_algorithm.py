"""What a user's algorithm pays for `Run`, the memory of an export, and what a race saves."""

import csv
import random
import sys
import time
from pathlib import Path
from typing import TYPE_CHECKING

from benchmarks.measure import dstt, measure, show, verdict

if TYPE_CHECKING:
    from dstt_cli import Instance, Run

_SIZE = 12
_SEQUENCES = 5
_STEPS = 10_000
_REPEATS = 7
_EXAMPLE = f"{Path(__file__).parent.parent / 'configs' / 'examples' / 'dpso.py'}:dpso"
_FACTORS = "0.1,0.2,0.3,0.4,0.5,0.6,0.7,0.8"
_MOST_RUNS_OF_A_RACE = 0.4


class PlainPython:
    """`move` and `evaluate` as a user would write them, for an instance that forbids no pair."""

    def __init__(self, instance: "Instance") -> None:
        by_start = sorted(enumerate(instance.tasks), key=lambda pair: pair[1].start)
        self.equipment = len(instance.equipment)
        self.tasks = [
            (
                j,
                task.start,
                task.end,
                [row[int(task.band or 0)] or 0 for row in instance.value_matrix],
            )
            for j, task in by_start
        ]

    def evaluate(self, schedule: list[int]) -> float | None:
        if len(schedule) != len(self.tasks):
            return None
        free_from, total = [0] * self.equipment, 0.0
        for j, start, end, values in self.tasks:
            e = schedule[j]
            if not 0 <= e < self.equipment or free_from[e] > start:
                return None
            free_from[e] = end
            total += values[e]
        return total

    def move(self, schedule: list[int], task: int, target: int) -> list[int]:
        source, reach = schedule[task], 0
        window: list[int] = []
        for j, start, end, _ in self.tasks:
            if (e := schedule[j]) == source or e == target:
                if start >= reach:
                    if task in window:
                        break
                    window = []
                window.append(j)
                if end > reach:
                    reach = end
        moved = schedule.copy()
        for j in window:
            moved[j] = source + target - moved[j]
        return moved


def run(scratch: Path) -> None:
    """Both figures. The steps are timed in a process of their own, which keeps this one small."""
    printed = measure(sys.executable, "-m", __name__).output
    ours, plain = map(float, printed.split())
    study = dstt("run-grid", "--quiet", "--overwrite", "--out", scratch / "study")
    dstt("compare", scratch / "study", "--quiet", "--no-pictures")
    export = dstt("export", scratch / "study", "--quiet", "--out", scratch / "ioh")
    speed_up = plain / ours
    memory = export.megabytes / study.megabytes
    rows = [
        [
            f"run.move with run.evaluate at size {_SIZE}",
            f"{ours:.0f} ns",
            f"{plain:.0f} ns in plain Python",
            f"{speed_up:.1f} × as fast",
            "none",
            "",
        ],
        [
            "peak memory of exporting the study and its comparison",
            f"{export.megabytes:.0f} MB",
            f"{study.megabytes:.0f} MB to run the study",
            f"{memory:.2f}",
            "at most 1",
            verdict(memory <= 1),
        ],
    ]
    show("Your own algorithm", ["what", "dstt", "against", "ratio", "target", ""], rows)


def race(scratch: Path) -> None:
    """The example DPSO's 36 groups as a race and as a grid, and both winners on fresh sequences.

    The budget is the shortest, since the grid has 18,000 runs in Python.
    """
    study = scratch / "study"
    quietly = "--quiet", "--no-pictures"
    dstt("run-grid", "--sizes", "8-12", "--budget", "tasks", "--out", study, *quietly)
    vary = "--vary", f"irf={_FACTORS}", "--vary", f"pbf={_FACTORS}"
    runs = []
    winners = []
    for flags in (["--race"], []):
        dstt("tune", study, "--method", _EXAMPLE, *vary, *flags, *quietly)
        settings = [row for row in _rows(study / "tuning" / "dpso.csv") if not row["size"]]
        runs.append(sum(int(row["runs"]) for row in settings))
        winners.append(f"dpso(irf={settings[0]['irf']}, pbf={settings[0]['pbf']})")
    # With these two rows alone, the test is not weakened by a correction for other methods.
    dstt("compare", study, "--only", winners[0], "--only", winners[1], *quietly)
    fresh = {r["method"]: r for r in _rows(study / "comparison_statistics.csv") if not r["size"]}
    gaps = [float(fresh[name]["mean_gap"]) for name in winners]
    share = runs[0] / runs[1]
    rows = [
        [
            f"runs of {len(settings)} settings",
            f"{runs[0]:,}",
            f"{runs[1]:,}",
            f"{share:.2f}",
            f"at most {_MOST_RUNS_OF_A_RACE}",
            verdict(share <= _MOST_RUNS_OF_A_RACE),
        ],
        [
            "the winner's mean gap on fresh sequences",
            f"{gaps[0]:.2%}, {winners[0]}",
            f"{gaps[1]:.2%}, {winners[1]}",
            f"{gaps[0] / gaps[1]:.2f}",
            "not significantly worse",
            verdict(fresh[winners[0]]["like_best"] == "True"),
        ],
    ]
    show("Tuning by a race", ["what", "race", "grid", "ratio", "target", ""], rows)


def _rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


def _step_nanoseconds() -> tuple[float, float]:
    """A random walk by both, in turns. Each keeps its least time: the one least disturbed."""
    from dstt_cli import Run
    from dstt_cli.model.sequences import Shape, study_sequence

    ours = plain = 0.0
    for sequence in range(_SEQUENCES):
        instance, draw = study_sequence(Shape.of_size(_SIZE), 0, sequence), random.Random(sequence)
        moves = [
            (draw.randrange(len(instance.tasks)), draw.randrange(_SIZE)) for _ in range(_STEPS)
        ]
        own, peer = Run(instance, sequence, _STEPS * _REPEATS), PlainPython(instance)
        first = own.random_schedule()
        walks = [[_walk(each, first, moves) for each in (own, peer)] for _ in range(_REPEATS)]
        if len({total for pair in walks for _, total in pair}) > 1:
            raise SystemExit("Run and plain Python took different walks")
        ours += min(pair[0][0] for pair in walks)
        plain += min(pair[1][0] for pair in walks)
    return ours * 1e9 / _STEPS / _SEQUENCES, plain * 1e9 / _STEPS / _SEQUENCES


def _walk(
    steps: "Run | PlainPython", schedule: list[int], moves: list[tuple[int, int]]
) -> tuple[float, float]:
    """Its processor time, and the sum of the values on the way."""
    values, began = [], time.process_time()
    for task, equipment in moves:
        schedule = steps.move(schedule, task, equipment)
        values.append(steps.evaluate(schedule) or 0)
    return time.process_time() - began, sum(values)


if __name__ == "__main__":
    print(*_step_nanoseconds())
