"""`auto` on a linked problem, in which tasks clash or belong together beyond their order in time.

Prices on the cliques give the bound, and guide everything else. On a problem of modest size, HiGHS
solves the core that the prices point to. On a larger one, annealing finds the schedules, unless
so few tasks are linked that the rest can go to the tactics for plain problems.
"""

import itertools
import math
import time
from collections.abc import Callable
from concurrent.futures import wait
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import triu

from dstt_cli.model.problem import FORBIDDEN, LEFT_OUT, Flags, Ints, Links, Problem
from dstt_cli.model.randomness import Stream, derive_seed
from dstt_cli.solvers.auto.annealing import PENALTY, Annealer, Scales, anneal, neighbour_words
from dstt_cli.solvers.auto.lagrangian.clique_prices import CliquePrices, membership
from dstt_cli.solvers.auto.scheduler import KERNELS, Scheduler
from dstt_cli.solvers.baselines.first_fit import first_fit
from dstt_cli.solvers.control import Infeasible, Search, in_background, load_off_the_clock
from dstt_cli.solvers.hall_check import hall_check
from dstt_cli.solvers.mip.exact import branch_and_bound
from dstt_cli.solvers.options import Options
from dstt_cli.solvers.packing import Packing, PackingSearch

# The width of each narrow core, as a share of a typical gain, and the seconds that it may take.
_NARROW_CORES = (0.02, 1.5), (0.05, 1.5)
# A core that could give a proof is taken in place of one up to this many times narrower.
_NEAR_ENOUGH = 2
# Covers the rounding of the net gains, as a share of the bound.
_MARGIN = 1e-9


def solve_cores(best: PackingSearch, prices: CliquePrices, typical_gain: float) -> None:
    """Run HiGHS on ever wider cores of a packing in which every task must be placed.

    A core is the pairs of bundle and equipment of low reduced cost, which is how far a pair's net
    gain is below its bundle's best. A schedule that uses a pair is at least that far below the
    Lagrangian bound. So a narrow core soon gives a good schedule, and one that is as wide as the
    gap gives a proof with a fraction of the columns.
    """
    search, packing = best.search, best.packing
    bound = prices.bound()
    net = prices.net_gains()
    reduced_costs = net.max(axis=1, keepdims=True) - net
    for share, seconds in (*_NARROW_CORES, (math.inf, math.inf)):
        if best.over():
            return
        position = search.position
        width = share * typical_gain
        if position is not None:
            gap = bound - search.problem.gain(position)
            if gap <= _NEAR_ENOUGH * width:
                width = gap
                seconds = math.inf
        inside = reduced_costs <= width + _MARGIN * abs(bound)
        if position is not None:
            inside[packing.bundle, position] = True
        core = replace(packing, gains=np.where(inside, packing.gains, FORBIDDEN))
        branch_and_bound(best, core, seconds, outside=bound - width)


# With fewer of the tasks free than this share, too little is left to gain.
_LEAST_FREE = 0.7
# Listing the clashes takes a step for each two members of each clique; more would take seconds.
_MOST_CLIQUE_PAIRS = 600_000_000
# With this many more spares than a position needs, the tactics can also leave out more tasks.
_EXTRA_SPARES = 2


@dataclass(frozen=True)
class Unlinked:
    """The part of a linked problem that is a plain problem once a few bundles are held fixed.

    With a cycle alone, or with daily series, those that cross the cycle's end are held. The
    tactics for plain problems do much better on the rest than annealing does.
    """

    packing: Packing
    free: Flags
    """The bundles that clash with one another only where their first airings do."""
    next_compatible: Ints
    """As in a Problem, for the bundles' first airings with a changeover after each."""

    @classmethod
    def of(cls, packing: Packing, links: Links) -> "Unlinked | None":
        """The unlinked part of a packing, or None if it would be too small to be worth solving."""
        member_starts, _ = packing.members
        if (np.diff(member_starts) ** 2).sum() > _MOST_CLIQUE_PAIRS:
            return None
        # Bundles are numbered by their first tasks, and this cycle's airings come last.
        _, first_tasks = np.unique(links.bundle, return_index=True)
        firsts = len(links.task) - len(links.bundle) + first_tasks
        next_compatible = np.searchsorted(links.start[firsts], links.ready[firsts])
        cliques = membership(packing)
        clashes = triu(cliques @ cliques.T, k=1, format="coo")
        pairs = np.column_stack([clashes.row, clashes.col])
        # Two bundles are linked if they clash though their first airings do not, or are joined.
        apart_at_first = clashes.col >= next_compatible[clashes.row]
        linked = np.concatenate([pairs[apart_at_first], packing.joins])
        # A greedy vertex cover: of each linked pair, hold the one that is in more such pairs.
        degrees = np.bincount(linked.ravel(), minlength=packing.bundles)
        by_degree = np.argsort(-degrees[linked].max(axis=1), kind="stable")
        free = np.ones(packing.bundles, bool)
        for one, other in linked[by_degree].tolist():
            if free[one] and free[other]:
                held = one if degrees[one] >= degrees[other] else other
                free[held] = False
        free[packing.joins.ravel()] = False
        enough = packing.sizes[free].sum() >= _LEAST_FREE * len(packing.bundle)
        return cls(packing, free, next_compatible) if enough else None

    def with_held_placed(self, position: Ints, stopped: Callable[[], bool]) -> Ints:
        """A copy of the position if it places the held bundles, or else a position of those."""
        held = np.flatnonzero(~self.free)
        if self.packing.optional or LEFT_OUT not in position[held]:
            return position.copy()
        alone = np.full(self.packing.bundles, LEFT_OUT)
        alone[held] = first_fit(self.packing.part(held), stopped)
        return alone

    def around(self, position: Ints) -> tuple[Problem, Ints]:
        """The plain problem of the free bundles, with the others where this position has them.

        Returns it with the bundle of each of its tasks.
        """
        packing = self.packing
        free = self.free.copy()
        # Neighbours on one frequency may be closer than the plain problem allows, and so stay.
        placed = np.flatnonzero(free & (position != LEFT_OUT))
        by_equipment = placed[np.argsort(position[placed], kind="stable")]
        before, after = by_equipment[:-1], by_equipment[1:]
        close = (position[before] == position[after]) & (after < self.next_compatible[before])
        free[before[close]] = free[after[close]] = False

        held = np.flatnonzero(~free & (position != LEFT_OUT))
        on = np.zeros(packing.gains.shape, np.float32)
        on[held, position[held]] = 1
        cliques = membership(packing)
        barred = cliques @ (cliques.T @ on) > 0
        gains = np.where(barred, FORBIDDEN, packing.gains)
        bundles = np.flatnonzero(free)
        problem = Problem(gains, self.next_compatible, packing.optional)
        return problem.part(bundles), bundles

    def with_spares(self, problem: Problem, bundles: Ints, position: Ints, penalty: int) -> Problem:
        """What `around` returns, with spare equipment in place of leaving a task out.

        The plain tactics know neither required tasks nor `cheapest`. So every task must run, but
        one that is not required may go to a spare, where it gains nothing and loses the penalty.
        """
        left_out = problem.part(np.flatnonzero(position[bundles] == LEFT_OUT))
        spares = int(left_out.running.max(initial=0)) + _EXTRA_SPARES
        rewards = penalty * self.packing.sizes[bundles, None]
        real = np.where(problem.gains == FORBIDDEN, FORBIDDEN, problem.gains + rewards)
        spare = np.where(self.packing.must_run[bundles, None], FORBIDDEN, [0] * spares)
        return Problem(np.hstack([real, spare]), problem.next_compatible)


# The smoothing of the bound, as shares of a typical gain. A descent starts at the first, and ends
# at the second if its prices are to guide the annealing, or at the third for a tight bound.
_FIRST_SMOOTHING = 0.1
_GUIDING_SMOOTHING = 0.01
_BOUNDING_SMOOTHING = 0.0005
# Gradient steps for the prices that guide the annealing, and for the first tight bound.
_GUIDING_STEPS = 200
_BOUNDING_STEPS = 1200
# A core is only as good as its prices, and its model is small.
_CORE_STEPS = 3000
# A step costs about a nanosecond for each nonzero of the model; these keep a descent to seconds.
_MOST_GUIDING_WORK = 3e8
_MOST_BOUNDING_WORK = 1.3e9
# The first annealing is short, to give a schedule at once; each later one is _GROWTH times longer.
_FIRST_STEPS = 10
_GROWTH = 16
# One that would take more than this share of the time left takes it all, as slow cooling pays.
_MOST_TIME_SHARE = 0.15
# A bundle that stays left out may come to cost this many times its penalty, to get it placed.
_DEEPEST_PENALTY = 4
# The length of a turn at the unlinked part. Each turn is four times as long as the one before.
_PLAIN_SECONDS = 3.0


class LinkedSearch:
    """Prices guide annealing on some threads. One thread tightens the bound, then helps."""

    def __init__(self, best: PackingSearch, options: Options) -> None:
        search, packing = best.search, best.packing
        assert search.problem.links is not None
        self.best = best
        self.search = search
        self.packing = packing
        self.options = options
        self.scales = Scales.of(search.problem, packing)
        self.penalty = 0
        """What the bound charges for each optional task that is left out."""
        if packing.reward:
            self.penalty = math.ceil(PENALTY * self.scales.coarse / np.median(packing.sizes))
        self.links = search.problem.links
        self.unlinked: Unlinked | None = None
        self.prices = CliquePrices(packing, self.penalty)
        self._net_gains = self.prices.net_gains()
        self._seeds = itertools.count()

    def run(self, threads: int, with_cores: bool) -> None:
        """Work until there is a proof or the search is stopped.

        With cores, HiGHS solves those on one thread, and at least one other anneals.
        """
        self.unlinked = None if with_cores else Unlinked.of(self.packing, self.links)
        self._guide()
        running = []
        if with_cores:
            # HiGHS needs no kernel, so it goes on while they compile.
            running.append(self.search.start(self._solve_cores))
            tactics = [self._anneal] * max(threads - 1, 1)
        else:
            tactics = [self._anneal] * (threads - 1) + [self._bound_then_help]
        self._load()
        running += [self.search.start(tactic) for tactic in tactics if not self.best.over()]
        for ended in wait(running).done:
            ended.result()

    def take_turns(self, turns: int) -> None:
        """Anneal for this many steps on one thread and work out a bound, the same each time."""
        self._load()
        if not self.best.over():
            self._guide()
            self._cool(self._annealer(), turns, math.inf)
            self._tighten(_BOUNDING_STEPS, _MOST_BOUNDING_WORK)

    def _load(self) -> None:
        plain_kernels = KERNELS if self.unlinked else ()
        kernels = [*plain_kernels, anneal, neighbour_words]
        load_off_the_clock(self.search, kernels, self.options.jobs)

    def _solve_cores(self) -> None:
        self._tighten(_CORE_STEPS, _MOST_BOUNDING_WORK)
        self._net_gains = self.prices.net_gains()
        solve_cores(self.best, self.prices, self.scales.coarse)

    def _guide(self) -> None:
        self._tighten(_GUIDING_STEPS, _MOST_GUIDING_WORK, _GUIDING_SMOOTHING)
        self._net_gains = self.prices.net_gains()

    def _tighten(self, steps: int, most_work: float, finest: float = _BOUNDING_SMOOTHING) -> None:
        """Improve the prices, and give the search their bound."""
        # Prices move by about the smoothing a step, and must be able to reach the penalty.
        reach = PENALTY if self.penalty else 1
        smoothing = _FIRST_SMOOTHING * reach * self.scales.coarse, finest * self.scales.fine
        self.prices.descend(self._steps(steps, most_work), smoothing, self.best.over)
        score = self.prices.bound()
        if score < 0 and not self.packing.optional:
            raise Infeasible(np.arange(self.search.problem.tasks))
        self.best.limit_score(self.penalty, score)

    def _bound_then_help(self) -> None:
        """Alternate between the bound and the schedule, four times as long in each round."""
        self._tighten(_BOUNDING_STEPS, _MOST_BOUNDING_WORK)
        self._net_gains = self.prices.net_gains()
        if self.penalty and LEFT_OUT in self.best.position:
            self._bound_with_no_penalty()
        annealer = self._annealer()
        for longer in (4**k for k in itertools.count(1)):
            if self.best.over():
                return
            if self.unlinked:
                self._solve_unlinked(self.unlinked, _PLAIN_SECONDS * longer)
            if not self.unlinked or LEFT_OUT in self.best.position:
                self._cool(annealer, _FIRST_STEPS * _GROWTH * longer, self.search.deadline)
            self._tighten(_BOUNDING_STEPS * longer, _MOST_BOUNDING_WORK * longer)

    def _bound_with_no_penalty(self) -> None:
        """While it is open how many tasks can be placed, this is the closer bound on their gain."""
        prices = CliquePrices(self.packing, 0)
        smoothing = _FIRST_SMOOTHING * self.scales.coarse, _GUIDING_SMOOTHING * self.scales.fine
        prices.descend(self._steps(_GUIDING_STEPS, _MOST_GUIDING_WORK), smoothing, self.best.over)
        self.best.limit_score(0, prices.bound())

    def _steps(self, wanted: int, most_work: float) -> int:
        return max(20, min(wanted, int(most_work / max(self.packing.nonzeros, 1))))

    def _anneal(self) -> None:
        """Anneal again and again, each time more slowly."""
        annealer = self._annealer()
        steps = float(_FIRST_STEPS)
        while not self.best.over():
            began = time.monotonic()
            self._cool(annealer, steps, self.search.deadline)
            next_seconds = _GROWTH * (time.monotonic() - began)
            last = next_seconds > _MOST_TIME_SHARE * self.search.seconds_left
            steps = math.inf if last else _GROWTH * steps

    def _annealer(self) -> Annealer:
        stream = Stream(derive_seed("annealing", self.options.seed, next(self._seeds)))
        return Annealer(self.packing, self.scales, stream)

    def _cool(self, annealer: Annealer, steps: float, deadline: float) -> None:
        least = _DEEPEST_PENALTY * self.prices.leaving
        annealer.cool(self.best, self._net_gains, least, steps, deadline)

    def _solve_unlinked(self, unlinked: Unlinked, seconds: float) -> None:
        """Give the free bundles to the tactics for plain problems, and offer what they find."""
        position = unlinked.with_held_placed(self.best.position, self.best.over)
        problem, bundles = unlinked.around(position)
        needs_spares = self.packing.cheapest or self.packing.required is not None
        if needs_spares:
            problem = unlinked.with_spares(problem, bundles, position, self.penalty)
        part = Search(problem, deadline=min(self.search.deadline, time.monotonic() + seconds))
        if not needs_spares:
            part.offer(position[bundles])

        def solve() -> None:
            if not problem.optional:
                hall_check(problem, lambda: part.stopped)
            if problem.tasks and not part.stopped:
                Scheduler(part, self.options.seed, jobs=1, turns=math.inf, timed=True).work()

        running = in_background(solve)
        ended = False
        while not ended:
            part.stop[0] = self.best.over() or not part.seconds_left
            ended = bool(wait([running], 0.05).done)
            found = part.position
            if found is not None:
                on_spare = found >= self.search.problem.equipment
                position[bundles] = np.where(on_spare, LEFT_OUT, found)
                self.best.offer(position.copy())
        # Where the held bundles leave no room, annealing moves them on.
        with suppress(Infeasible):
            running.result()
