"""HiGHS under a hard stop. It can overrun its own time limit by minutes, so all but the smallest
models are solved in a child process, which is killed when the search stops."""

import contextlib
import logging
import math
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from typing import IO

from dstt_cli.model.problem import Ints
from dstt_cli.solvers.control import Search
from dstt_cli.solvers.mip.model import Report, count_nonzeros, solve_model

log = logging.getLogger(__name__)

_IN_PROCESS_NONZEROS = 3_000
_CHILD = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"


def reports(search: Search, start: Ints | None, seconds: float = math.inf) -> Iterator[Report]:
    """What HiGHS finds, as it finds it, until it is done, `seconds` pass or the search stops."""
    seconds = min(seconds, search.seconds_left)
    if count_nonzeros(search.problem) <= _IN_PROCESS_NONZEROS:
        yield solve_model(search.problem, start, seconds)
        return
    deadline = time.monotonic() + seconds
    inbox: queue.SimpleQueue[Report | None] = queue.SimpleQueue()
    # In a session of its own, the child is out of reach of the terminal's Ctrl-C.
    with subprocess.Popen(
        [sys.executable, "-c", _CHILD, *sys.path],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    ) as child:
        job = search.problem, start, seconds
        courier = threading.Thread(target=_relay, args=(child.stdin, child.stdout, job, inbox))
        courier.daemon = True
        courier.start()
        try:
            while not search.stopped and time.monotonic() < deadline:
                with contextlib.suppress(queue.Empty):
                    if (report := inbox.get(timeout=0.02)) is None:
                        if child.wait():
                            log.warning("HiGHS failed (exit code %d).", child.returncode)
                        return
                    yield report
        finally:
            child.kill()
            courier.join()
            with contextlib.suppress(OSError):
                assert child.stdin
                child.stdin.close()


def _relay(
    to_child: IO[bytes],
    from_child: IO[bytes],
    job: object,
    inbox: "queue.SimpleQueue[Report | None]",
) -> None:
    with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
        pickle.dump(job, to_child)
        to_child.flush()
        while True:
            inbox.put(pickle.load(from_child))
    inbox.put(None)


def serve() -> None:
    """The child: read one job, and write reports until it is done or the parent is gone."""
    # HiGHS sometimes prints whatever it is told, so reports get a descriptor of their own.
    channel = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    problem, start, seconds = pickle.load(sys.stdin.buffer)

    def leave_with_parent() -> None:
        os.read(0, 1)
        os._exit(0)

    def tell(report: Report) -> None:
        pickle.dump(report, channel)
        channel.flush()

    threading.Thread(target=leave_with_parent, daemon=True).start()
    tell(solve_model(problem, start, seconds, tell))
    os._exit(0)
