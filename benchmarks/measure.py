"""Running a process under measurement, and printing results."""

import os
import re
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from tabulate import tabulate


@dataclass(frozen=True)
class Measured:
    """What a process printed, and what it took."""

    output: str
    seconds: float
    megabytes: float


def measure(*command: object, cap: float | None = None, allowed: Sequence[int] = ()) -> Measured:
    """Run a command. It is killed after `cap` seconds; with no cap, it must succeed.

    `allowed` are other exit codes that are no failure.
    """
    with tempfile.TemporaryFile("w+") as output:
        began = time.monotonic()
        process = subprocess.Popen(list(map(str, command)), stdout=output)
        killer = threading.Timer(cap or 3600, process.kill)
        killer.start()
        _, status, usage = os.wait4(process.pid, 0)
        seconds, process.returncode = time.monotonic() - began, os.waitstatus_to_exitcode(status)
        killer.cancel()
        killed = process.returncode < 0 and cap is not None
        if process.returncode not in (0, *allowed) and not killed:
            raise SystemExit(f"{process.args!r} ended with {process.returncode}")
        output.seek(0)
        unit = 1 if sys.platform == "darwin" else 1024
        return Measured(output.read(), seconds, usage.ru_maxrss * unit / 2**20)


def dstt(*arguments: object, allowed: Sequence[int] = ()) -> Measured:
    """Run the command line as a user would."""
    return measure(sys.executable, "-m", "dstt_cli", *arguments, allowed=allowed)


def megabytes_in_all(*command: object) -> float:
    """The peak memory of a command and its children together, with shared pages counted once.

    Looking takes time, so nothing else is measured. Only Linux tells; elsewhere the result is that
    of the largest process.
    """
    if not Path("/proc/self/smaps_rollup").exists():
        return measure(*command).megabytes
    peak = 0
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            peak = max(peak, _kilobytes(Path("/proc", str(process.pid))))
            time.sleep(0.05)
    if process.returncode:
        raise SystemExit(f"{process.args!r} ended with {process.returncode}")
    return peak / 1024


def _kilobytes(process: Path) -> int:
    try:
        own = re.findall(r"(?m)^Pss: *(\d+)", (process / "smaps_rollup").read_text())
        children = " ".join(file.read_text() for file in process.glob("task/*/children")).split()
    except OSError:  # It has just ended.
        return 0
    return sum(map(int, own)) + sum(_kilobytes(process.with_name(pid)) for pid in children)


def verdict(met: bool) -> str:
    """For the last column of a table."""
    return "met" if met else "MISSED"


def show(title: str, headers: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print a Markdown table."""
    print(f"\n{title}\n\n{tabulate(rows, headers, 'github', disable_numparse=True)}", flush=True)
