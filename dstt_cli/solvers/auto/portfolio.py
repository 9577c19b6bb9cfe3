"""The opening turn on a component, and the choice of the tactics that follow it."""

import math
from bisect import bisect_right, insort

import numpy as np

from dstt_cli.model.problem import FORBIDDEN, LEFT_OUT, Ints, Problem
from dstt_cli.model.randomness import Stream
from dstt_cli.runtime.compiled.blocks import padded
from dstt_cli.solvers.auto.bounding import FIRST_LENGTH, Decompose, TightenBound
from dstt_cli.solvers.auto.component import Component, whole_subproblem
from dstt_cli.solvers.auto.improving import (
    FULL_SHARE,
    BeliefSearch,
    GuidedBeam,
    MaxPlaced,
    NeighbourhoodSearch,
)
from dstt_cli.solvers.auto.lagrangian.bound import relax
from dstt_cli.solvers.auto.tactic import GUIDING_SMOOTHING, Tactic
from dstt_cli.solvers.baselines.greedy import greedy_position
from dstt_cli.solvers.packing import equal_columns, packing_of

# With fewer tasks, a beam is done sooner than SciPy loads.
_FEWEST_TO_ASSIGN = 13
# The opening trades quality for a schedule at once: its descent visits about this many pairs of
# task and equipment, within these numbers of steps, and its beam is narrow.
_PAIR_VISITS, _FEWEST_STEPS, _MOST_STEPS = 10**8, 30, 200
_WIDTH = 30
# Up to this many tasks, a beam of this width is often a proof already.
_SMALL_TASKS, _PROOF_WIDTH = 100, 300


class Opening(Tactic):
    """Solves a small component outright, and gives a large one a good start."""

    def turn(self) -> None:
        component, problem = self.component, self.component.problem
        self.done = True
        if problem.next_compatible.min() == problem.tasks >= _FEWEST_TO_ASSIGN:
            self._assign()
            return
        if problem.optional and component.left_out:
            self._shed_overload()
        penalty, smoothing = component.bound_penalty, GUIDING_SMOOTHING * component.typical_gain
        steps = max(_FEWEST_STEPS, min(_MOST_STEPS, _PAIR_VISITS // problem.gains.size))
        component.multipliers = self.descend(
            problem, component.multipliers, penalty, steps, (component.coarse_gain, smoothing)
        )
        self.guided_beam(
            whole_subproblem(problem, component.position),
            component.multipliers,
            smoothing,
            _WIDTH,
            penalty,
        )
        width = _PROOF_WIDTH if problem.tasks <= _SMALL_TASKS else 0
        component.limit_score(
            penalty, self.prove(relax(problem, component.multipliers), width, penalty)
        )

    def _shed_overload(self) -> None:
        """Wherever more tasks run than there is equipment, leave out the one that ends last.

        If every equipment could run every task, no position would leave out fewer. So this bounds
        the number left out, and the greedy position of the other tasks mostly meets the bound.
        """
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
        # Placing one more task is worth more than all gains together.
        reward = problem.ceiling + 1
        if problem.optional:
            worth = np.where(problem.gains == FORBIDDEN, 0, problem.gains + reward)
        else:
            # Hall's check has shown that all tasks fit, and adding the reward could lose digits.
            worth = np.where(problem.gains == FORBIDDEN, -np.inf, problem.gains)
        tasks, equipment = linear_sum_assignment(worth, maximize=True)
        allowed = problem.gains[tasks, equipment] != FORBIDDEN
        position = np.full(problem.tasks, LEFT_OUT)
        position[tasks[allowed]] = equipment[allowed]
        self.component.offer(position)
        self.component.limit_score(reward, self.component.gain - reward * self.component.left_out)


class MipProof(Tactic):
    """HiGHS on the whole component. It starts afresh each turn, with four times as long.

    Equal equipment are merged into classes. Without links that loses nothing, since tasks of which
    no more run at once than a class has equipment fit on them in start order.
    """

    share = 0.5
    seconds = 3.0

    def __init__(self, component: Component, stream: Stream, classes: Ints) -> None:
        super().__init__(component, stream)
        self.classes = classes

    def turn(self) -> None:
        from dstt_cli.solvers.mip.process import reports

        component, problem = self.component, self.component.problem
        model = packing_of(problem).merged(self.classes)
        start = component.position if component.has_schedule else None
        for report in reports(
            component.search, start, self.seconds, in_hand=lambda: component.position, packing=model
        ):
            if report.position is not None:
                gains = np.where(self.classes == report.position[:, None], problem.gains, FORBIDDEN)
                component.offer(greedy_position(Problem(gains, problem.next_compatible)))
            component.limit_score(model.reward or math.inf, report.bound)
        self.work += self.seconds
        self.seconds *= 4


# HiGHS proves nothing in good time on a model with more usable pairs of task and class. On a
# smaller one, the other tactics go first for a second each for every so many pairs.
_MOST_MIP_PAIRS, _MIP_PAIRS_PER_SECOND = 12_000, 2_000
# Where tasks are optional or equipment are equal, it often beats them, and waits this much less.
_SOONER = 100
# A subproblem's length is given in tasks for each busy equipment. Short ones are solved quickly,
# and long ones reach improvements that need changes far apart.
_LENGTHS, _WIDTH_PER_LENGTH = (5, 10, 20, 40), 40
_BELIEF_LENGTHS = (10, 18)
# Beliefs and segments take up to 60 bytes for each cell of a task × equipment table, which limits
# the table's size. On a segment with more cells than the second limit, a tree grows too slowly.
_MOST_CELLS, _MOST_SEGMENT_CELLS = 3_000_000, 300_000
# Beliefs guide a beam better than the bound does. Beside them, beams that follow the bound still
# add variety, and start with their shares cut by this factor.
_BESIDE_BELIEFS = 0.25
# A beam loses its way among more equipment than this.
_MOST_EQUIPMENT = 64
# One more kind of subproblem has this length, on three quarters of the equipment up to this many.
_PARTIAL_LENGTH, _MOST_PARTIAL_EQUIPMENT = 12, 40
# A tactic runs on one thread at a time, so every so many threads get another set of searches.
_JOBS_PER_SET = 8


def tactics_for(
    component: Component, stream: Stream, jobs: int, timed: bool, memory: float
) -> list[Tactic]:
    """The tactics that follow the opening. `memory` is in bytes, for the trees' nodes.

    The tactics of a run that is not `timed` must never change: its plans, and the studies that
    start from them, stay the same from release to release.
    """
    problem = component.problem
    bounding, guiding, placing = (Stream(stream.bits()) for _ in range(3))
    fits = timed and _cells(problem, problem.tasks) <= _MOST_CELLS
    segment = min(problem.tasks, round(FIRST_LENGTH * component.busy_equipment))
    tactics: list[Tactic] = [
        Decompose(component, bounding, FIRST_LENGTH, memory)
        if fits and _cells(problem, segment) <= _MOST_SEGMENT_CELLS
        else TightenBound(component, bounding),
        GuidedBeam(component, guiding, FULL_SHARE * (_BESIDE_BELIEFS if fits else 1)),
        MaxPlaced(component, placing),
    ]
    if timed:
        classes = equal_columns(problem.gains)
        one_of_each = np.unique(classes, return_index=True)[1]
        pairs = int(np.count_nonzero(problem.gains[:, one_of_each] != FORBIDDEN))
        if pairs <= _MOST_MIP_PAIRS:
            tactics.append(MipProof(component, Stream(stream.bits()), classes))
            promising = component.bound_penalty < math.inf or 2 * len(one_of_each) <= len(classes)
            tactics[-1].work = pairs / _MIP_PAIRS_PER_SECOND / (_SOONER if promising else 1)
    for _ in range(1 + jobs // _JOBS_PER_SET):
        tactics += belief_searches(component, stream) if timed else []
        for search in _neighbourhood_searches(component, stream):
            if fits:
                search.share *= _BESIDE_BELIEFS
                search.least_share *= _BESIDE_BELIEFS
            tactics.append(search)
    return tactics


def belief_searches(component: Component, stream: Stream) -> list[Tactic]:
    """Belief searches on the whole component and on subproblems, as far as they fit in memory."""
    problem = component.problem
    lengths = {min(length * component.busy_equipment, problem.tasks) for length in _BELIEF_LENGTHS}
    return [
        BeliefSearch(component, Stream(stream.bits()), length)
        for length in sorted(lengths | {problem.tasks}, reverse=True)
        if _cells(problem, length) <= _MOST_CELLS
    ]


def _cells(problem: Problem, tasks: int) -> int:
    return tasks * padded(problem.equipment)


def _neighbourhood_searches(component: Component, stream: Stream) -> list[NeighbourhoodSearch]:
    problem, busy = component.problem, component.busy_equipment
    shapes = [
        (length, min(problem.equipment, _MOST_EQUIPMENT))
        for length in _LENGTHS
        if length * busy < problem.tasks
    ]
    some = min(max(2, problem.equipment * 3 // 4), problem.equipment, _MOST_PARTIAL_EQUIPMENT)
    if some < problem.equipment or _PARTIAL_LENGTH * busy < problem.tasks:
        shapes.append((_PARTIAL_LENGTH, some))
    return [
        NeighbourhoodSearch(
            component, Stream(stream.bits()), length * busy, equipment, _WIDTH_PER_LENGTH * length
        )
        for length, equipment in shapes
    ]
