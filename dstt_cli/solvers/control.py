"""A search: what a running method shares with whoever waits for it, and how it is stopped.

A method runs in a thread and hands its schedules and bounds to a Search. The main thread watches
the clock and Ctrl-C, and sets the stop flag, which the method and its kernels poll.
"""

import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar, TypeVarTuple

import numpy as np

from dstt_cli.model.problem import Ints, Problem
from dstt_cli.model.schedule import StoppedBy
from dstt_cli.runtime.compiled.jit import Kernel
from dstt_cli.runtime.compiled.loading import Compilation
from dstt_cli.runtime.stop_flag import StopFlag, new_stop_flag

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")

LEAST_SECONDS = 0.2
"""However short the limit, and however long reading and loading took, a method gets this."""

_TICK_SECONDS = 0.1
_COMPILING_POLL_SECONDS = 0.02
# How long stopped work may take to hand in what it has, since a library call cannot be stopped.
_GRACE_SECONDS = 0.4


class Infeasible(Exception):
    """Proof that these tasks of the problem cannot all be placed."""

    def __init__(self, tasks: Ints) -> None:
        super().__init__()
        self.tasks = tasks


class Stopped(Exception):
    """Ends work that was stopped before it had anything to hand in."""


class Step(NamedTuple):
    """A rise in the merit of a search's best position."""

    placed: int
    gain: int
    bound: int | None
    moment: float | None
    """On the monotonic clock, less the time excluded from the limit. None for a kernel's step."""
    iteration: int | None


@dataclass
class Search:
    """A problem, the best that is known of it so far, and when to stop."""

    problem: Problem
    stop: StopFlag = field(default_factory=new_stop_flag)
    deadline: float = float("inf")
    """When `stop` will be set, on the monotonic clock."""
    seconds_off_the_clock: float = 0.0
    """The time so far that was excluded from the limit, which is spent on compiling."""
    position: Ints | None = None
    """The best schedule so far."""
    bound: int | None = None
    """No position that places as many tasks as `position`, or more, gains more than this."""
    proven: bool = False
    """Whether `position` is proven optimal."""
    lock: "threading.RLock" = field(default_factory=threading.RLock)
    """For changes to the best position and the bound, where several threads make them."""
    live_gain: Ints = field(default_factory=lambda: np.full(1, -1, np.int64))
    """The best gain inside a kernel that has not yet returned; for display only."""
    most_placed: int | None = None
    """No position places more tasks than this, where that is known."""
    steps: list[Step] = field(default_factory=list)
    stopped_by: StoppedBy = None

    @property
    def stopped(self) -> bool:
        """Whether the method should return now."""
        return bool(self.stop[0])

    @property
    def seconds_left(self) -> float:
        """The time until the deadline."""
        return max(0.0, self.deadline - time.monotonic())

    @contextmanager
    def excluded_from_time_limit(self) -> Iterator[None]:
        """Move the deadline on by the time that the block takes."""
        began = time.monotonic()
        deadline = self.deadline
        self.deadline = float("inf")
        try:
            yield
        finally:
            seconds = time.monotonic() - began
            self.deadline = deadline + seconds
            self.seconds_off_the_clock += seconds

    @contextmanager
    def deadline_suspended(self) -> Iterator[None]:
        """Count the block's time, but do not let it use up the search's last LEAST_SECONDS."""
        deadline = self.deadline
        reserve = min(self.seconds_left, LEAST_SECONDS)
        self.deadline = float("inf")
        try:
            yield
        finally:
            self.deadline = max(deadline, time.monotonic() + reserve)

    def for_problem(self, problem: Problem) -> "Search":
        """A new search on another problem, which stops when this one does."""
        return Search(problem, self.stop, self.deadline)

    def start(self, work: Callable[[], None]) -> Future[None]:
        """Start one of several threads. If it raises, as on a proof of no schedule, all stop."""

        def work_or_stop() -> None:
            try:
                work()
            except BaseException:
                self.stop[0] = 1
                raise

        return in_background(work_or_stop)

    def offer(self, position: Ints) -> None:
        """Keep a position if it is a schedule and no worse than the best so far.

        On a tie the later one wins, so that the result does not depend on how often one is offered.
        """
        problem = self.problem
        if not problem.is_schedule(position):
            return
        merit = problem.merit(position)
        with self.lock:
            best = (-1, -1) if self.position is None else problem.merit(self.position)
            if merit >= best:
                self.position = position
                self._notice_proof()
            if merit > best:
                self._record_step(problem.placed(position), gain=merit[1])

    def _record_step(self, placed: int, gain: int) -> None:
        """Record an improvement, unless a kernel has reported it already."""
        if self.steps and (self.steps[-1].placed, self.steps[-1].gain) == (placed, gain):
            return
        moment = time.monotonic() - self.seconds_off_the_clock
        self.steps.append(Step(placed, gain, self.bound, moment, iteration=None))

    def report(self, iteration: int, placed: int, gain: int) -> None:
        """Record an improvement that a kernel made, before its last position is offered."""
        self.steps.append(Step(placed, gain, bound=None, moment=None, iteration=iteration))

    def tighten_bound(self, bound: int) -> None:
        """Keep a bound if it is the lowest so far."""
        with self.lock:
            self.bound = bound if self.bound is None else min(self.bound, bound)
            self._notice_proof()

    def limit_placed(self, most: int) -> None:
        """Keep a bound on the number of tasks placed if it is the lowest so far."""
        with self.lock:
            self.most_placed = most if self.most_placed is None else min(self.most_placed, most)
            self._notice_proof()

    def adopt(self, other: "Search") -> None:
        """Keep what another search on the same problem has found."""
        # The other may still run. Its position is read last, so it is never older than its proof.
        proven = other.proven
        bound = other.bound
        position = other.position
        if position is not None:
            if proven:
                self.prove(position)
            else:
                self.offer(position)
        if bound is not None:
            self.tighten_bound(bound)
        if other.most_placed is not None:
            self.limit_placed(other.most_placed)

    def prove(self, position: Ints) -> None:
        """Keep a position that is proven best."""
        self.offer(position)
        self.bound = self.problem.gain(position)
        self.proven = True

    def _notice_proof(self) -> None:
        if self.bound is not None and self.position is not None:
            placed, gain = self.problem.merit(self.position)
            places_the_most = placed in (self.most_placed, self.problem.tasks)
            if places_the_most and gain == self.bound:
                self.proven = True


def in_background(function: Callable[[*Arguments], T], *arguments: *Arguments) -> Future[T]:
    """Call a function in a thread of its own, which leaves the main thread free for Ctrl-C."""
    future: Future[T] = Future()

    def call() -> None:
        try:
            future.set_result(function(*arguments))
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=call, name="dstt search", daemon=True).start()
    return future


def watch(
    search: Search,
    work: Callable[[], None],
    tick: Callable[[], None] = lambda: None,
) -> StoppedBy:
    """Run work in a thread, call `tick` several times a second, and say what stopped it early.

    An exception in the work is raised here. Its results are in the search.
    """
    running = in_background(work)
    stopped_by: StoppedBy = None
    try:
        while not wait([running], min(_TICK_SECONDS, search.seconds_left)).done:
            if not search.seconds_left:
                break
            tick()
        if not search.seconds_left:
            stopped_by = "time limit"
    except KeyboardInterrupt:
        stopped_by = "interrupt"
    finally:
        search.stop[0] = 1
    if wait([running], _GRACE_SECONDS).done:
        with suppress(Stopped):
            running.result()
    return stopped_by


def load_off_the_clock(
    search: Search,
    kernels: Iterable[Kernel],
    jobs: int,
    meanwhile: Callable[[Search], None] = lambda search: None,
) -> None:
    """Load kernels. If some must be compiled, that time is excluded from the limit.

    While they compile, `meanwhile` runs on a search of its own, whose results this one adopts. A
    proof by it, or a stop of this search, ends the wait, and the kernels are then not loaded.
    """
    with search.deadline_suspended():  # Looking in the cache imports LLVM.
        compilation = Compilation(kernels, jobs)
    if not compilation.missing:
        with search.deadline_suspended():
            compilation.load()
        return
    with search.excluded_from_time_limit(), compilation:
        interim = Search(search.problem, position=search.position)
        running = in_background(meanwhile, interim)
        try:
            while not (
                search.stopped or search.proven or compilation.wait(_COMPILING_POLL_SECONDS)
            ):
                if running.done():
                    running.result()  # Raises what `meanwhile` raised.
                search.adopt(interim)
        finally:
            interim.stop[0] = 1
        with suppress(Stopped):
            running.result()
        search.adopt(interim)
        if not (search.stopped or search.proven):
            compilation.load()
