"""As a library, dstt leaves the program that calls it as it was."""

import subprocess
import sys

from tests.support import EXAMPLES

PROGRAM = """
import gc, logging, os, random, signal, sys, threading, warnings

# The libraries change some of this as they load, which is not dstt's doing.
import matplotlib, matplotlib.figure, numba, numpy as np, pandas as pd, scipy.optimize, scipy.stats
from matplotlib import font_manager


def state():
    return {
        "log levels": [logging.getLogger(name).level for name in ("", "matplotlib", "dstt_cli")],
        "log handlers": list(logging.getLogger().handlers),
        "collector": (gc.isenabled(), gc.get_threshold(), gc.get_freeze_count() > 0),
        "environment": dict(os.environ),
        "folder": os.getcwd(),
        "path": list(sys.path),
        "signals": [signal.getsignal(each) for each in (signal.SIGINT, signal.SIGTERM)],
        "hooks": (sys.excepthook, threading.excepthook, warnings.showwarning),
        "limits": (sys.getrecursionlimit(), sys.getswitchinterval()),
        "random": (random.getstate(), np.random.get_state()[1].tolist()),
        "numpy": (np.geterr(), np.get_printoptions()),
        "matplotlib": {k: v for k, v in dict.items(matplotlib.rcParams) if k != "backend"},
        "fonts": len(font_manager.fontManager.ttflist),
    }


logging.getLogger("matplotlib").setLevel(logging.INFO)
matplotlib.rcParams["font.size"] = 33
gc.freeze()
before = state()

import dstt_cli
from dstt_cli.commands import cli

cli(["solve", sys.argv[1], "--quiet", "--output", "plan.json"], standalone_mode=False)
dstt_cli.solve(sys.argv[1], time_limit=60).plot("plan.png")
dstt_cli.run_study({"sizes": [4], "sequences": 2, "step": 0.25}, "study", jobs=1)
dstt_cli.compare_study("study", jobs=1)
after = state()
print([key for key in before if before[key] != after[key]])
"""


def test_solving_studying_and_drawing_change_nothing_in_the_process(tmp_path):
    command = [sys.executable, "-c", PROGRAM, EXAMPLES / "station_day.json"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert done.stdout.splitlines()[-1] == "[]"
