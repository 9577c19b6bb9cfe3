"""The ways in which `auto` works on a component."""

import math
from bisect import bisect_right, insort

import numpy as np

from dstt_cli.model.problem import FORBIDDEN, LEFT_OUT
from dstt_cli.model.randomness import Stream
from dstt_cli.solvers.auto.component import MARGIN, Component, count_left_out, score_of
from dstt_cli.solvers.auto.subproblem import Subproblem, cut_subproblem, whole_subproblem
from dstt_cli.solvers.auto.tactics.base import GUIDING, Tactic
from dstt_cli.solvers.baselines.greedy import greedy_position
from dstt_cli.solvers.lagrangian.beam import widest
from dstt_cli.solvers.lagrangian.bound import first_prices, relax

_MOST_STEPS = 8_100
# Beyond these sizes a proof is out of reach, and the time is better spent on the schedule.
_PROVABLE_TASKS = 600
_HIGHS_PAIRS = 12_000
# With fewer tasks, a beam is done sooner than SciPy loads.
_FEWEST_TO_ASSIGN = 13


class Opening(Tactic):
    """The first look: solves a small component outright, and gives a large one a good start."""

    def turn(self) -> None:
        component, problem = self.component, self.component.problem
        self.done = True
        if problem.next_compatible.min() == problem.tasks >= _FEWEST_TO_ASSIGN:
            self._assign()
            return
        if problem.optional and component.left_out:
            self._shed_overload()
        penalty, softness = component.bound_penalty, GUIDING * component.typical
        steps = max(30, min(200, 10**8 // problem.gains.size))
        component.prices = self.descend(
            problem, component.prices, penalty, steps, (component.rough, softness)
        )
        self.guided(
            whole_subproblem(problem, component.position), component.prices, softness, 30, penalty
        )
        width = 300 if problem.tasks <= 100 else 0
        component.limit_score(penalty, self.prove(relax(problem, component.prices), width, penalty))

    def _shed_overload(self) -> None:
        """Were all equipment alike, dropping the task that ends last at each overload would drop
        the fewest. That bounds the count, and mostly meets it."""
        problem = self.component.problem
        usable = (problem.gains != FORBIDDEN).any(axis=1)
        running: list[tuple[int, int]] = []
        for j in np.flatnonzero(usable).tolist():
            del running[: bisect_right(running, (j, j))]
            insort(running, (int(problem.next_compatible[j]), j))
            if len(running) > problem.equipment:
                usable[running.pop()[1]] = False
        kept, position = np.flatnonzero(usable), np.full(problem.tasks, LEFT_OUT)
        position[kept] = greedy_position(problem.part(kept))
        self.component.offer(position)
        self.component.limit_placed(problem.tasks - len(kept))

    def _assign(self) -> None:
        """Where all tasks overlap, the component is a plain assignment problem."""
        from scipy.optimize import linear_sum_assignment

        problem = self.component.problem
        reward = problem.ceiling + 1
        if problem.optional:
            worth = np.where(problem.gains == FORBIDDEN, 0, problem.gains + reward)
        else:
            # The tasks are known to fit, and the reward could cost exactness.
            worth = np.where(problem.gains == FORBIDDEN, -np.inf, problem.gains)
        tasks, equipment = linear_sum_assignment(worth, maximize=True)
        allowed = problem.gains[tasks, equipment] != FORBIDDEN
        position = np.full(problem.tasks, LEFT_OUT)
        position[tasks[allowed]] = equipment[allowed]
        self.component.offer(position)
        self.component.limit_score(reward, self.component.gain - reward * self.component.left_out)


class TightenBound(Tactic):
    """Lowers the bound, improves the guiding prices, and tries for a proof with a sharp beam."""

    share = 1.5
    steps = 300
    width = 1000
    promising = True

    def turn(self) -> None:
        component, problem = self.component, self.component.problem
        penalty, guiding = component.bound_penalty, GUIDING * component.typical
        far = component.rough if penalty == math.inf else max(component.rough, penalty / 8)
        component.prices = self.descend(
            problem, component.prices, penalty, self.steps, (far, guiding)
        )
        sharp = guiding * min(0.1, 10 / self.steps)
        prices = self.descend(problem, component.prices, penalty, self.steps // 2, (guiding, sharp))
        relaxed = relax(problem, prices)
        component.limit_score(penalty, relaxed.total)
        gap = relaxed.total - component.gain
        in_reach = problem.tasks <= _PROVABLE_TASKS or gap < component.typical
        if hopeful := in_reach and self.promising:
            most = self.prove(relaxed, self.width, penalty)
            component.limit_score(penalty, most)
            # A wide beam that closed little of the gap will not close it all when wider still.
            closing = (
                self.width < 10_000 or relaxed.total - most > gap / 4 or component.left_out > 0
            )
            self.promising = closing and self.width <= widest(problem)
            self.width *= 4
        settled = not (hopeful or component.left_out) and penalty == component.bound_penalty
        self.done = settled and self.steps == _MOST_STEPS
        self.steps = min(3 * self.steps, _MOST_STEPS)
        self.share = 1.5 if self.steps < 5000 else 0.5


class GuidedBeam(Tactic):
    """A guided beam over the whole component, wider each time.

    On a tight component a beam can die out. More softness then keeps more ways open, at some cost
    in gain, so the softness rises after a failure and falls back after a success.
    """

    share = 2.0
    width = 200
    caution = 1.0

    def turn(self) -> None:
        component, problem = self.component, self.component.problem
        penalty, softness = component.bound_penalty, self.caution * self.softness()
        steps = min(self.width // 4, 500) * (1 if self.caution == 1 else 2)
        prices = self.descend(problem, component.prices, penalty, steps, (softness, softness))
        subproblem = whole_subproblem(problem, component.position)
        found = self.guided(subproblem, prices, softness, self.width, penalty).position
        failed = found is None or count_left_out(found) > component.least_left_out
        if failed and not component.least_left_out:
            self.caution, self.share = min(1.7 * self.caution, 40), 5.0
        else:
            self.caution = max(self.caution / 2, 1)
        self.width = min(2 * self.width, max(widest(problem), 200))


class NeighbourhoodSearch(Tactic):
    """Solves one subproblem after another afresh, with its own prices and the rest held fixed."""

    def __init__(
        self, component: Component, stream: Stream, length: int, equipment: int, width: int
    ) -> None:
        super().__init__(component, stream)
        self.length, self.equipment, self.width = length, equipment, width
        self.first = stream.below(component.problem.tasks)
        self.fruitless = 0

    def turn(self) -> None:
        component = self.component
        subproblem = self._next_subproblem()
        self.work += 2e-4
        if len(subproblem.tasks) < 2:
            return
        penalty, softness, before = math.inf, self.softness(), self.progress
        prices, far = component.prices[subproblem.tasks], 4 * softness
        steps = 100 + min(self.width // 8, 400)
        if (subproblem.position == LEFT_OUT).any():
            penalty = component.penalty
            if component.left_out > component.least_left_out:
                penalty *= 1 + 3 * self.stream.below(2)
            far = max(far, penalty / 8)
            prices = prices if component.problem.optional else first_prices(subproblem.problem)
        prices = self.descend(subproblem.problem, prices, penalty, steps, (far, softness))
        outcome = self.guided(subproblem, prices, softness, self.width, penalty)
        self._adapt(self.progress > before, outcome.unseen > -math.inf)

    def _next_subproblem(self) -> Subproblem:
        component, problem = self.component, self.component.problem
        position = component.position
        self.first += self.length // 3 + self.stream.below(self.length // 3 + 1)
        if self.first + self.length // 2 > problem.tasks:
            self.first = -self.stream.below(self.length // 2 + 1)
        first = self.first
        missing = np.flatnonzero(position == LEFT_OUT)
        if len(missing) and not problem.optional:
            centre = int(missing[self.stream.below(len(missing))])
            first = centre - self.length // 4 - self.stream.below(self.length // 2 + 1)
        equipment = np.array(self.stream.sample(problem.equipment, self.equipment))
        last = min(first + self.length, problem.tasks)
        return cut_subproblem(problem, position, max(first, 0), last, equipment)

    def _adapt(self, improved: bool, overflowed: bool) -> None:
        """Work more while it pays. After a fruitless pass, look harder but less often."""
        self.fruitless = 0 if improved else self.fruitless + 1
        if improved:
            self.share = min(1.5 * self.share, 2.0)
        elif self.fruitless > 2 + self.component.problem.tasks // self.length:
            self.fruitless, self.share = 0, max(self.share / 2, 0.25)
            if overflowed:
                self.width = min(2 * self.width, 10**5)


class MaxPlaced(Tactic):
    """Ignores values: places more tasks, or proves that no more can be placed."""

    steps = 200
    width = 100

    def turn(self) -> None:
        component = self.component
        self.done = component.left_out <= component.least_left_out
        if self.done:
            return
        blind = component.problem.value_blind()
        penalty = 1.0 if blind.optional else 8.0
        prices = self.descend(blind, first_prices(blind), penalty, self.steps, (0.5, 0.1))
        self.guided(whole_subproblem(blind, component.position), prices, 0.1, self.width, penalty)
        prices = self.descend(blind, prices, penalty, self.steps, (0.1, min(0.01, 1 / self.steps)))
        width = self.width if blind.tasks <= _PROVABLE_TASKS else 0
        most = self.prove(relax(blind, prices), width, penalty if blind.optional else math.inf)
        component.limit_placed(math.ceil(min(-most / penalty, blind.tasks) - MARGIN))
        self.steps = min(2 * self.steps, _MOST_STEPS)
        self.width = min(3 * self.width, widest(blind))


class MipProof(Tactic):
    """HiGHS, for the proofs that a beam is too narrow for."""

    share = 0.5
    seconds = 3.0

    def turn(self) -> None:
        from dstt_cli.solvers.mip import process as highs

        component = self.component
        penalty = component.problem.ceiling + 1 if component.problem.optional else math.inf
        whole = component.problem.optional or not component.left_out
        for report in highs.reports(
            component.search, component.position if whole else None, self.seconds
        ):
            if report.position is not None:
                component.offer(report.position)
            # HiGHS works to tolerances, so a claim that our own schedule refutes is dropped.
            if report.bound >= score_of(component.problem, component.position, penalty):
                component.limit_score(penalty, report.bound)
        self.work += self.seconds
        self.seconds *= 4


def tactics_for(component: Component, stream: Stream, jobs: int, timed: bool) -> list[Tactic]:
    """The tactics that follow the opening. `timed` admits those whose result the clock decides."""
    problem = component.problem

    def own_stream() -> Stream:
        return Stream(stream.bits())

    tactics: list[Tactic] = [
        kind(component, own_stream()) for kind in (TightenBound, GuidedBeam, MaxPlaced)
    ]
    if timed and (pairs := int(np.count_nonzero(problem.gains != FORBIDDEN))) <= _HIGHS_PAIRS:
        tactics.append(MipProof(component, own_stream()))
        # The larger the model, the longer the other tactics go first.
        tactics[-1].work = pairs / 2000
    at_once = max(4, min(int(problem.running.mean()), problem.equipment))
    some = min(max(2, problem.equipment * 3 // 4), problem.equipment, 40)
    shapes = [(length, min(problem.equipment, 64)) for length in (5, 10, 20, 40)]
    for _ in range(1 + jobs // 8):
        for length, equipment in [*shapes, (12, some)]:
            if length * at_once < problem.tasks or (length == 12 and some < problem.equipment):
                size = length * at_once
                tactics.append(
                    NeighbourhoodSearch(component, own_stream(), size, equipment, 40 * length)
                )
    return tactics
