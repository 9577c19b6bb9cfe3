"""Independent answers and small instances for the tests. Nothing here uses a solver."""

import csv
import itertools
import random
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress
from fractions import Fraction
from pathlib import Path

import psutil
import pytest

from dstt_cli import Instance

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "configs" / "examples"
DSTT = [sys.executable, "-m", "dstt_cli"]
TRICKY_NAMES = [
    "=1+1",
    "<b>",
    "$x$",
    "a_b&c",
    "发射机一",
    "'=quoted",
    "@sum",
    "-1",
    "_hidden",
    "007",
]

VALUE_KINDS = {
    "whole": lambda draw: draw.randint(1, 100),
    "few": lambda draw: draw.randint(0, 2),
    "signed": lambda draw: draw.randint(-50, 50),
    "decimal": lambda draw: draw.randint(-500, 500) / 100,
    "long": lambda draw: draw.random(),
    "millions": lambda draw: 10**9 + draw.randint(0, 5),
    "mixed": lambda draw: draw.choice([1, 10**7]) * draw.randint(1, 100),
}


def posix_only(what):
    """A mark that skips a test on Windows, which lacks what it names."""
    return pytest.mark.skipif(sys.platform == "win32", reason=f"Windows lacks POSIX's {what}")


def figures_by_group(text):
    """The rows of a table in the terminal: each group's figures, from all its blocks."""
    figures = {}
    for row in re.findall(r"(?m)^[> ] (\d[\d. *%]+)$", text):
        irf, pbf, gbf, *cells = map(float, re.findall(r"[\d.]+", row))
        figures.setdefault((irf, pbf, gbf), []).extend(cells)
    return figures


def public_file(name):
    """A public data file, which the repository does not hold."""
    from benchmarks.public import data_folder

    if not (path := data_folder() / name).exists():
        pytest.skip(f"the public file {name} is not in {data_folder()} (see docs/development.md)")
    return path


def random_instance(seed, most_equipment=4, most_tasks=7):
    """A small instance that may have any feature of the format, and may have no schedule."""
    draw = random.Random(seed)
    equipment, bands = draw.randint(1, most_equipment), draw.randint(1, 4)
    value, nulls = draw.choice(list(VALUE_KINDS.values())), draw.choice([0, 0, 0.15, 0.35])
    count = draw.randint(0, most_tasks)
    horizon = draw.randint(1, 4) + 3 * count // equipment
    base, stride = draw.choice([(0, 1), (0, 1), (-7, 3), (1_700_000_000, 60), (10**30, 10**20)])

    def span():
        start = draw.randrange(horizon)
        return {"start": base + start * stride, "end": base + (start + draw.randint(1, 4)) * stride}

    tasks = [
        span()
        | {"band": draw.randrange(bands), "weight": draw.choice([1, 1, 1, 1, 2, 0.5, 0, -1])}
        | ({"equipment": draw.randrange(equipment)} if draw.random() < 0.08 else {})
        for _ in range(count)
    ]
    outages = [
        span() | {"equipment": draw.randrange(equipment)} for _ in range(draw.choice([0, 0, 1, 2]))
    ]
    matrix = [
        [None if draw.random() < nulls else value(draw) for _ in range(bands)]
        for _ in range(equipment)
    ]
    return Instance(matrix, tasks, outages=outages)


def overlap(one, other):
    return one.start < other.end and other.start < one.end


def worth(instance, task, e):
    """A task's exact value on an equipment, or None where it may not go."""
    value = instance.value_matrix[e][task.band]
    blocked = any(outage.equipment == e and overlap(outage, task) for outage in instance.outages)
    if value is None or blocked or task.equipment not in (None, e):
        return None
    return Fraction(str(value)) * Fraction(str(task.weight))


def naive_value(instance, assignment):
    """An assignment's exact value, or None if it breaks a rule."""
    placed = [
        (task, e) for task, e in zip(instance.tasks, assignment, strict=True) if e is not None
    ]
    if any(e == f and overlap(a, b) for (a, e), (b, f) in itertools.combinations(placed, 2)):
        return None
    values = [worth(instance, task, e) for task, e in placed]
    return None if None in values else sum(values)


def all_schedules(instance, optional=False):
    """Every valid assignment, with (tasks placed, value)."""
    equipment = range(len(instance.equipment))
    choices = [
        [e for e in equipment if worth(instance, task, e) is not None] + [None] * optional
        for task in instance.tasks
    ]
    for assignment in itertools.product(*choices):
        if (value := naive_value(instance, assignment)) is not None:
            yield assignment, (len(assignment) - assignment.count(None), value)


def brute_force(instance, optional=False):
    """The best (tasks placed, value), or None if there is no schedule."""
    return max((merit for _, merit in all_schedules(instance, optional)), default=None)


def read_csv(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def csv_files(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.csv")}


def start_process(*arguments):
    """A command that can be interrupted, also where the tests themselves ignore Ctrl-C."""

    def heed_ctrl_c():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    return subprocess.Popen(
        [*DSTT, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=None if sys.platform == "win32" else heed_ctrl_c,
    )


def run_process(*arguments, **options):
    return subprocess.run(
        [*DSTT, *map(str, arguments)], capture_output=True, text=True, check=False, **options
    )


def wait_until_gone(process):
    """Fail unless this psutil.Process ends within half a minute."""
    with suppress(psutil.NoSuchProcess):
        for _ in range(600):
            if not process.is_running() or process.status() == psutil.STATUS_ZOMBIE:
                return
            time.sleep(0.05)
        process.kill()
        pytest.fail("the process lives on")
