"""A program that calls dstt finds its own process as it left it."""

import subprocess
import sys
from importlib.util import find_spec

import pytest

from tests.support import EXAMPLES, ROOT

# Each test needs a new process, since most of these changes happen only once, or on an import.
HOST = """
import gc, logging, multiprocessing, os, signal, sys, threading

def state():
    loggers = map(logging.getLogger, [None, "asyncio", "bokeh", "tornado", "tornado.application"])
    return {
        "environment": dict(os.environ),
        "path": sys.path.copy(),
        "collector": (gc.isenabled(), gc.get_threshold(), gc.get_freeze_count()),
        "signals": [signal.getsignal(number) for number in signal.valid_signals()],
        "loggers": [(log.level, log.handlers.copy(), log.propagate) for log in loggers],
        "start method": multiprocessing.get_start_method(allow_none=True),
    }

before = state()
exec(sys.argv[1])
print([key for key, value in state().items() if value != before[key]])
"""


def changed_by(code):
    command = [sys.executable, "-c", HOST, code]
    done = subprocess.run(command, capture_output=True, text=True, check=False, cwd=ROOT)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_the_host_notices_a_change():
    code = "gc.disable(); multiprocessing.RLock()"
    assert changed_by(code) == "['collector', 'start method']"


def test_solving_with_highs_and_with_kernels():
    code = f"""
import dstt_cli
for method in "exact", "genetic":
    dstt_cli.solve({str(EXAMPLES / "station_day.json")!r}, method)
"""
    assert changed_by(code) == "[]"


@pytest.mark.parametrize(("shown", "on_a_terminal"), [(False, False), (True, False), (True, True)])
def test_a_progress_bar(shown, on_a_terminal):
    code = f"""
from dstt_cli.runtime.progress import progress_bar
sys.stderr.isatty = lambda: {on_a_terminal}
with progress_bar(3, "run", {shown}) as bar:
    bar.update(3)
assert threading.active_count() == 1
"""
    assert changed_by(code) == "[]"


@pytest.mark.skipif(not find_spec("distributed"), reason="the extra `cluster` is not installed")
def test_importing_dask_for_a_scheduler():
    code = """
import socket, pytest
from dstt_cli import InputError
from dstt_cli.runtime import cluster
cluster.CONNECT_SECONDS = 0.2
with socket.socket() as unanswered, pytest.raises(InputError, match="cannot reach"):
    unanswered.bind(("127.0.0.1", 0))
    cluster.ClusterPool(f"tcp://127.0.0.1:{unanswered.getsockname()[1]}")
"""
    assert changed_by(code) == "[]"
