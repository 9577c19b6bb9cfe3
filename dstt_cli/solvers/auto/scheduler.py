"""Sharing threads out among the tactics of all components."""

import heapq
import itertools
import math
import threading
import time
from typing import NamedTuple

import numpy as np

from dstt_cli.model.problem import Ints, Problem
from dstt_cli.model.randomness import Stream, derive_seed
from dstt_cli.runtime.stop_flag import new_stop_flag
from dstt_cli.solvers.auto.component import Component, combine, merge_parts
from dstt_cli.solvers.auto.lagrangian.beam import search_beam
from dstt_cli.solvers.auto.lagrangian.beliefs import pass_messages
from dstt_cli.solvers.auto.lagrangian.bound import descend, earnings
from dstt_cli.solvers.auto.portfolio import Opening, belief_searches, tactics_for
from dstt_cli.solvers.auto.tactic import Tactic
from dstt_cli.solvers.baselines.greedy import greedy_position, place_greedily
from dstt_cli.solvers.control import Search, in_background
from dstt_cli.solvers.hall_check import hall_check

# Shorter components are handled together: each costs some Python, whatever its size.
_FEWEST_TASKS = 16
# The components' positions are joined this often, but for at most a twentieth of the time.
_PUBLISH_SECONDS = 0.1
_PUBLISH_PAUSE = 20
# How soon the scheduler notices that the search was stopped.
_POLL_SECONDS = 0.02
# The memory for the open nodes of all trees.
_TREE_BYTES = 100e6
# An untimed run with no limit on its turns adds belief searches after this much fruitless work.
_PATIENCE_SECONDS = 10.0

KERNELS = (search_beam, descend, pass_messages, merge_parts, earnings, place_greedily)
"""The kernels that the tactics call, slowest to compile first."""


def any_schedule(search: Search) -> Ints | None:
    """A schedule found with no regard to values, the same each time; None if stopped first."""
    blind = search.for_problem(search.problem.value_blind())
    hall_check(blind.problem)
    Scheduler(blind, seed=0, jobs=1, turns=math.inf, timed=False).work()
    return blind.position


def _parts(problem: Problem) -> list[Ints]:
    """The tasks of each component, with short neighbours joined."""
    parts: list[Ints] = []
    for tasks in problem.components():
        if parts and max(len(parts[-1]), len(tasks)) < _FEWEST_TASKS:
            parts[-1] = np.concatenate([parts[-1], tasks])
        else:
            parts.append(tasks)
    return parts


class _Waiting(NamedTuple):
    """A tactic in the queue. The lowest stride comes first, and then the lowest ticket."""

    stride: float
    ticket: int
    tactic: Tactic


class Scheduler:
    """Stride scheduling: each of `jobs` threads takes the tactic that is furthest behind.

    A tactic's stride is its work so far, divided by its share and its component's number of tasks.
    The run ends after `turns` turns, not counting the openings. Unless it is `timed`, no tactic
    looks at the clock.
    """

    def __init__(self, search: Search, seed: int, jobs: int, turns: float, timed: bool) -> None:
        self.search = search
        self.seed = seed
        self.jobs = jobs
        self.turns = turns
        self.timed = timed
        self.position = greedy_position(search.problem)
        if search.position is not None:
            self.position = combine(search.problem, self.position, search.position)
        search.offer(self.position)
        self._publish_bound(search.problem.ceiling)
        self.components: list[Component] = []
        self.waiting: list[_Waiting] = []
        self.busy: set[Tactic] = set()
        self.tickets = itertools.count()
        self.changed = threading.Condition()
        """Guards the scheduler's state, and wakes the threads that wait for a tactic."""
        self.over = False
        self.turns_taken = 0
        self.work_done = 0.0
        self.beliefs_held_back = not timed
        for k, tasks in enumerate(_parts(search.problem)):
            # A flag of its own lets a proof stop the other threads on this component alone.
            own = Search(search.problem.part(tasks), new_stop_flag(), search.deadline)
            component = Component(own, tasks, self.position[tasks])
            self.components.append(component)
            if not component.closed:
                stream = Stream(derive_seed("auto", seed, k))
                self._queue(Opening(component, stream), stride=-1)

    def work(self) -> None:
        """Run until all is proven, the turns are used up or the search is stopped."""
        workers = [in_background(self._take_turns) for _ in range(self.jobs)]
        next_publication = 0.0
        with self.changed:
            while (self.waiting or self.busy) and not (self.over or self.search.stopped):
                if time.monotonic() > next_publication:
                    began = time.monotonic()
                    self._publish()
                    pause = _PUBLISH_PAUSE * (time.monotonic() - began)
                    next_publication = began + pause + _PUBLISH_SECONDS
                self.changed.wait(_POLL_SECONDS)
            self.over = True
            for tactic in self.busy:
                tactic.component.search.stop[0] = 1
            self.changed.notify_all()
        for failure in [worker.exception() for worker in workers]:
            if failure:
                raise failure
        self._publish()

    def _queue(self, tactic: Tactic, stride: float) -> None:
        heapq.heappush(self.waiting, _Waiting(stride, next(self.tickets), tactic))

    def _take_turns(self) -> None:
        try:
            while taken := self._next():
                stride, tactic = taken
                before = tactic.work
                tactic.turn()
                self._finish(tactic, stride, tactic.work - before)
        finally:
            with self.changed:
                self.over = True
                self.changed.notify_all()

    def _next(self) -> tuple[float, Tactic] | None:
        """Wait for a tactic, and return it with its stride; None once the run is over."""
        with self.changed:
            while not self.over and (self.waiting or self.busy):
                if not self.waiting:
                    self.changed.wait()
                    continue
                if self.beliefs_held_back and self._needs_beliefs():
                    self._add_belief_searches()
                stride, _, tactic = heapq.heappop(self.waiting)
                if tactic.component.search.stopped:
                    continue
                if not isinstance(tactic, Opening):
                    self.turns_taken += 1
                if self.turns_taken > self.turns:
                    break
                self.busy.add(tactic)
                return stride, tactic
        return None

    def _needs_beliefs(self) -> bool:
        """Whether an untimed run has used up its turns or its patience, and has no schedule."""
        if self.turns < math.inf:
            openings_done = not isinstance(self.waiting[0].tactic, Opening)
            at_end = self.turns_taken == self.turns and openings_done
        else:
            at_end = self.work_done > _PATIENCE_SECONDS
        return at_end and not all(component.has_schedule for component in self.components)

    def _add_belief_searches(self) -> None:
        """Add belief searches where there is no schedule, and as many turns again."""
        self.beliefs_held_back = False
        self.turns_taken = 0
        stream = Stream(derive_seed("beliefs", self.seed))
        for component in self.components:
            if not component.has_schedule:
                for tactic in belief_searches(component, stream):
                    self._queue(tactic, stride=0)

    def _finish(self, tactic: Tactic, stride: float, work: float) -> None:
        """After a turn, queue the tactic again or those that follow it."""
        component = tactic.component
        with self.changed:
            self.busy.remove(tactic)
            self.work_done += work
            if component.closed:
                component.search.stop[0] = 1
            elif isinstance(tactic, Opening):
                memory = _TREE_BYTES * component.problem.tasks / self.search.problem.tasks
                for later in tactics_for(component, tactic.stream, self.jobs, self.timed, memory):
                    self._queue(later, later.work / component.problem.tasks)
                self.changed.notify_all()
            else:
                if not tactic.done:
                    self._queue(tactic, stride + work / (tactic.share * component.problem.tasks))
                while tactic.successors:
                    self._queue(tactic.successors.pop(), stride)
                    self.changed.notify()

    def _publish(self) -> None:
        """Join the components' positions and bounds, and hand them to the search."""
        # Read before the positions, these stay true if a thread improves one in between.
        proven = all(component.closed for component in self.components)
        bound = sum(component.bound for component in self.components)
        left_out = sum(component.least_left_out for component in self.components)
        self.search.limit_placed(self.search.problem.tasks - left_out)
        position = self.position.copy()
        for component in self.components:
            position[component.tasks] = component.position
        self.search.offer(position)
        self._publish_bound(bound)
        self.search.proven = proven

    def _publish_bound(self, bound: int) -> None:
        if self.search.problem.optional:
            # A bound on positions that place fewer tasks than the latest no longer holds.
            self.search.bound = bound
        else:
            self.search.tighten_bound(bound)
