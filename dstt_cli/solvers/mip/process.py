"""Running HiGHS for a search, and passing on only what can be believed.

All but the smallest models go to a worker, which can be killed: HiGHS may overrun its own time
limit by minutes.
"""

import logging
import math
import time
from collections.abc import Callable, Iterator
from contextlib import closing, suppress

from dstt_cli.model.problem import Ints
from dstt_cli.runtime.worker import CallStopped, Worker, WorkerFailed, send
from dstt_cli.solvers.control import Search
from dstt_cli.solvers.mip.model import Report, solve_model
from dstt_cli.solvers.packing import Packing, packing_of

log = logging.getLogger(__name__)

# A model this small is solved sooner than a process starts, and HiGHS stops when it is told to.
_IN_PROCESS_NONZEROS = 3_000


def reports(
    search: Search,
    start: Ints | None,
    seconds: float = math.inf,
    *,
    in_hand: Callable[[], Ints | None] | None = None,
    packing: Packing | None = None,
) -> Iterator[Report]:
    """What HiGHS finds, as it finds it, until it is done, `seconds` pass or the search stops.

    Each report has the lowest bound so far. HiGHS works to tolerances, so once the position
    `in_hand` (by default the search's) refutes that bound, no report has one.
    """
    packing = packing or packing_of(search.problem)
    packed_start = None if start is None else packing.by_bundle(start)
    bound = math.inf
    refuted = False
    for report in _run(packing, packed_start, min(seconds, search.seconds_left), search):
        held = in_hand() if in_hand else search.position
        packed_held = None if held is None else packing.by_bundle(held)
        bound = min(bound, report.bound)
        for known in (report.position, packed_start, packed_held):
            if known is not None and packing.score(known) > bound:
                refuted = True
        position = None if report.position is None else report.position[packing.bundle]
        yield Report(position, math.inf if refuted else bound)


def _run(packing: Packing, start: Ints | None, seconds: float, search: Search) -> Iterator[Report]:
    """HiGHS's own reports, from this process or from a worker."""
    deadline = time.monotonic() + seconds

    def stopped() -> bool:
        return search.stopped or time.monotonic() > deadline

    if packing.nonzeros <= _IN_PROCESS_NONZEROS:
        yield solve_model(packing, start, seconds, stopped=stopped)
        return
    try:
        worker = Worker()
    except OSError as error:
        cause = error.strerror or error
        log.warning("The HiGHS process could not start, so HiGHS runs in this one: %s.", cause)
        yield solve_model(packing, start, seconds, stopped=stopped)
        return
    try:
        with closing(worker), suppress(CallStopped):
            yield from worker.stream(solve_model, packing, start, seconds, send, stopped=stopped)
    except WorkerFailed as failure:
        log.warning("The HiGHS process failed, so it proves nothing: %s.", failure)
