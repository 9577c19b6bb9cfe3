"""Sharing the cores among the tactics for a linked problem."""

import itertools
import math
import time
from concurrent.futures import wait
from contextlib import suppress

import numpy as np

from dstt_cli.model.problem import LEFT_OUT, Ints
from dstt_cli.model.randomness import Stream, derive_seed
from dstt_cli.solvers.auto.linked.annealer import PENALTY, Annealer, Scales
from dstt_cli.solvers.auto.linked.clique_prices import CliquePrices
from dstt_cli.solvers.auto.linked.core import solve_cores
from dstt_cli.solvers.auto.linked.kempe import anneal, neighbour_words
from dstt_cli.solvers.auto.linked.unlinked import Unlinked
from dstt_cli.solvers.auto.scheduler import KERNELS, Scheduler
from dstt_cli.solvers.control import Infeasible, Search, in_background
from dstt_cli.solvers.infeasibility.hall_check import hall_check
from dstt_cli.solvers.options import Options
from dstt_cli.solvers.packing import Packing
from dstt_cli.solvers.watcher import load_off_the_clock

# The smoothing of the bound, as shares of a typical gain: where it starts, and where it ends.
_SMOOTHING = 0.1, 0.0005
_GUIDING_SMOOTHING = 0.01
# Gradient steps for the prices that guide the annealing, and for the first bound that is close.
_GUIDING_STEPS, _BOUNDING_STEPS = 200, 1200
# A core is only as good as its prices, and its model is small.
_CORE_STEPS = 3000
# A step costs about a nanosecond for each nonzero of the model; these keep a descent to seconds.
_MOST_GUIDING_WORK, _MOST_BOUNDING_WORK = 3e8, 1.3e9
# The first annealing is short, to give a schedule at once; each later one is this much longer.
_FIRST_STEPS, _GROWTH = 10, 16
# A bundle that stays left out may come to cost this many times its penalty, to get it placed.
_DEEPEST_PENALTY = 4
# A turn at the unlinked part, which like all later turns is four times as long each time.
_PLAIN_SECONDS = 3.0


class LinkedSearch:
    """Prices guide annealing on some threads. One thread tightens the bound, then helps."""

    def __init__(self, search: Search, packing: Packing, options: Options, position: Ints) -> None:
        assert search.problem.links is not None
        self.search, self.packing, self.options = search, packing, options
        self.position = position
        """The best position of the packing, also while it is not yet a schedule."""
        self.scales = Scales.of(search.problem, packing)
        self.penalty = math.inf
        if packing.optional:
            self.penalty = math.ceil(PENALTY * self.scales.coarse / np.median(packing.sizes))
        self.links = search.problem.links
        self.unlinked: Unlinked | None = None
        self.prices = CliquePrices(packing, self.penalty)
        self._net_gains = self.prices.net_gains()
        self._score_bound = math.inf
        self._seeds = itertools.count()

    def run(self, threads: int, cores: bool) -> None:
        """Work until there is a proof or the search is stopped. `cores` gives HiGHS a thread."""
        self.unlinked = None if cores else Unlinked.of(self.packing, self.links)
        self._guide()
        first = self._solve_cores if cores else self._bound_then_help
        # HiGHS needs no kernel, so it goes on while they compile.
        running = [self.search.start(first)] if cores else []
        self._load()
        others = [self._anneal] * max(threads - 1, cores) + [first] * (not cores)
        running += [self.search.start(tactic) for tactic in others if not self._over()]
        for ended in wait(running).done:
            ended.result()

    def take_turns(self, turns: int) -> None:
        """The same result each time: this many steps of annealing on one thread, and a bound."""
        self._load()
        if not self._over():
            self._guide()
            self._cool(self._annealer(), turns, math.inf)
            self._tighten(_BOUNDING_STEPS, _MOST_BOUNDING_WORK)

    def _load(self) -> None:
        kernels = [*(KERNELS if self.unlinked else ()), anneal, neighbour_words]
        load_off_the_clock(self.search, kernels, self.options.jobs)

    def _solve_cores(self) -> None:
        self._tighten(_CORE_STEPS, _MOST_BOUNDING_WORK)
        self._net_gains = self.prices.net_gains()
        solve_cores(self.search, self.prices, self.scales.coarse)

    def _guide(self) -> None:
        self._tighten(_GUIDING_STEPS, _MOST_GUIDING_WORK, _GUIDING_SMOOTHING)
        self._net_gains = self.prices.net_gains()

    def _tighten(self, steps: int, most_work: float, finest: float = _SMOOTHING[1]) -> None:
        # Prices move by about the smoothing a step, and must be able to reach the penalty.
        far = PENALTY if self.packing.optional else 1
        smoothing = _SMOOTHING[0] * far * self.scales.coarse, finest * self.scales.fine
        self.prices.descend(self._steps(steps, most_work), smoothing, self._over)
        score = self.prices.bound()
        if score < 0 and not self.packing.optional:
            raise Infeasible(np.arange(self.search.problem.tasks))
        self._score_bound = min(score, self._score_bound)
        self._hand_in(self.position)

    def _bound_then_help(self) -> None:
        self._tighten(_BOUNDING_STEPS, _MOST_BOUNDING_WORK)
        self._net_gains = self.prices.net_gains()
        if self.packing.optional and LEFT_OUT in self.position:
            self._bound_with_no_penalty()
        annealer = self._annealer()
        for longer in (4**k for k in itertools.count(1)):
            if self._over():
                return
            if self.unlinked:
                self._solve_unlinked(self.unlinked, _PLAIN_SECONDS * longer)
            if not self.unlinked or LEFT_OUT in self.position:
                self._cool(annealer, _FIRST_STEPS * _GROWTH * longer, self.search.deadline)
            self._tighten(_BOUNDING_STEPS * longer, _MOST_BOUNDING_WORK * longer)

    def _bound_with_no_penalty(self) -> None:
        """While it is open how many tasks can be placed, this is the closer bound on their gain."""
        prices = CliquePrices(self.packing, 0.0)
        smoothing = _SMOOTHING[0] * self.scales.coarse, _GUIDING_SMOOTHING * self.scales.fine
        prices.descend(self._steps(_GUIDING_STEPS, _MOST_GUIDING_WORK), smoothing, self._over)
        self.search.limit(math.floor(prices.bound()))

    def _steps(self, wanted: int, most_work: float) -> int:
        return max(20, min(wanted, int(most_work / max(self.packing.nonzeros, 1))))

    def _anneal(self) -> None:
        annealer, steps = self._annealer(), _FIRST_STEPS
        while not self._over():
            self._cool(annealer, steps, self.search.deadline)
            steps *= _GROWTH

    def _annealer(self) -> Annealer:
        stream = Stream(derive_seed("annealing", self.options.seed, next(self._seeds)))
        return Annealer(self.packing, self.scales, stream)

    def _cool(self, annealer: Annealer, steps: int, deadline: float) -> None:
        least = _DEEPEST_PENALTY * self.prices.leaving
        annealer.cool(self.position, self._net_gains, least, steps, deadline, self._hand_in)

    def _solve_unlinked(self, unlinked: Unlinked, seconds: float) -> None:
        position = unlinked.with_held_placed(self.position, self._over)
        problem, bundles = unlinked.around(position)
        part = Search(problem, deadline=min(self.search.deadline, time.monotonic() + seconds))
        part.offer(position[bundles])

        def solve() -> None:
            if not problem.optional:
                hall_check(problem, lambda: part.stopped)
            if problem.tasks and not part.stopped:
                Scheduler(part, self.options.seed, 1, math.inf, timed=True).work()

        running = in_background(solve)
        ended = False
        while not ended:
            part.stop[0] = self._over() or not part.seconds_left
            ended = bool(wait([running], 0.05).done)
            if part.position is not None:
                position[bundles] = part.position
                self._hand_in(position.copy())
        # Where the held bundles leave no room, annealing moves them on.
        with suppress(Infeasible):
            running.result()

    def _hand_in(self, position: Ints) -> bool:
        """Offer a position of the packing, and say whether to go on."""
        search, packing = self.search, self.packing
        with search.lock:
            if packing.merit(position) > packing.merit(self.position):
                self.position = position
            search.offer(self.position[packing.bundle])
            left_out = 0
            if search.position is not None:
                self.position = packing.by_bundle(search.position)
                left_out = len(packing.bundle) - packing.merit(self.position)[0]
            search.limit(
                math.floor(self._score_bound + (self.penalty * left_out if left_out else 0))
            )
        return not self._over()

    def _over(self) -> bool:
        return self.search.stopped or self.search.proven
