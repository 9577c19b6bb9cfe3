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
# The opening trades quality for a schedule at once: its descent is short, and its beam narrow.
# The descent visits about _PAIR_VISITS pairs of task and equipment.
_PAIR_VISITS = 10**8
_FEWEST_STEPS = 30
_MOST_STEPS = 200
_WIDTH = 30
# Up to _SMALL_TASKS, a beam of _PROOF_WIDTH is often a proof already.
_SMALL_TASKS = 100
_PROOF_WIDTH = 300


class Opening(Tactic):
    """Solves a small component outright, and gives a large one a good start."""

    def turn(self) -> None:
        component, problem = self.component, self.component.problem
        self.done = True
        all_overlap = problem.next_compatible.min() == problem.tasks
        if all_overlap and problem.tasks >= _FEWEST_TO_ASSIGN:
            self._assign()
            return
        if problem.optional and component.left_out:
            self._shed_overload()
        penalty = component.bound_penalty
        smoothing = GUIDING_SMOOTHING * component.typical_gain
        steps = max(_FEWEST_STEPS, min(_MOST_STEPS, _PAIR_VISITS // problem.gains.size))
        component.multipliers = self.descend(
            problem, component.multipliers, penalty, steps, (component.coarse_gain, smoothing)
        )
        whole = whole_subproblem(problem, component.position)
        self.guided_beam(whole, component.multipliers, smoothing, _WIDTH, penalty)
        width = _PROOF_WIDTH if problem.tasks <= _SMALL_TASKS else 0
        bound = self.prove(relax(problem, component.multipliers), width, penalty)
        component.limit_score(penalty, bound)

    def _shed_overload(self) -> None:
        """Wherever more tasks run than there is equipment, leave out the one that ends last.

        If every equipment could run every task, no position would leave out fewer. So this bounds
        the number left out, and the greedy position of the other tasks mostly meets the bound.
        """
        problem = self.component.problem
        usable = (problem.gains != FORBIDDEN).any(axis=1)
        running: list[tuple[int, int]] = []  # (end, task), in rising order.
        for j in np.flatnonzero(usable).tolist():
            ended = bisect_right(running, (j, j))
            del running[:ended]
            insort(running, (int(problem.next_compatible[j]), j))
            if len(running) > problem.equipment:
                _, ends_last = running.pop()
                usable[ends_last] = False
        kept = np.flatnonzero(usable)
        position = np.full(problem.tasks, LEFT_OUT)
        position[kept] = greedy_position(problem.part(kept))
        self.component.offer(position)
        self.component.must_leave_out(problem.tasks - len(kept))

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
        # With no reward, every task must run.
        penalty = model.reward or math.inf
        for report in reports(
            component.search, start, self.seconds, in_hand=lambda: component.position, packing=model
        ):
            if report.position is not None:
                in_chosen_class = self.classes == report.position[:, None]
                gains = np.where(in_chosen_class, problem.gains, FORBIDDEN)
                component.offer(greedy_position(Problem(gains, problem.next_compatible)))
            component.limit_score(penalty, report.bound)
        self.work += self.seconds
        self.seconds *= 4


# HiGHS proves nothing in good time on a model with more usable pairs of task and class.
_MOST_MIP_PAIRS = 12_000
# On a smaller one, the other tactics go first for a second each for every so many pairs.
_MIP_PAIRS_PER_SECOND = 2_000
# Where tasks are optional or equipment are equal, it often beats them, and waits this much less.
_SOONER = 100
# A subproblem's length is given in tasks for each busy equipment. Short ones are solved quickly,
# and long ones reach improvements that need changes far apart.
_LENGTHS = (5, 10, 20, 40)
_BELIEF_LENGTHS = (10, 18)
_WIDTH_PER_LENGTH = 40
# Beliefs and segments take up to 60 bytes for each cell of a task × equipment table.
_MOST_CELLS = 3_000_000
# On a segment with more cells than this, a tree grows too slowly.
_MOST_SEGMENT_CELLS = 300_000
# Beliefs guide a beam better than the bound does. Beside them, beams that follow the bound still
# add variety, and start with their shares cut by this factor.
_BESIDE_BELIEFS = 0.25
# A beam loses its way among more equipment than this.
_MOST_EQUIPMENT = 64
# One more kind of subproblem has this length, on three quarters of the equipment up to this many.
_PARTIAL_LENGTH = 12
_MOST_PARTIAL_EQUIPMENT = 40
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
    with_beliefs = timed and _cells(problem, problem.tasks) <= _MOST_CELLS
    segment = min(problem.tasks, round(FIRST_LENGTH * component.busy_equipment))
    tactics: list[Tactic] = []
    # The trees need the same memory as beliefs on the whole component.
    if with_beliefs and _cells(problem, segment) <= _MOST_SEGMENT_CELLS:
        tactics.append(Decompose(component, bounding, FIRST_LENGTH, memory))
    else:
        tactics.append(TightenBound(component, bounding))
    beam_share = FULL_SHARE * _BESIDE_BELIEFS if with_beliefs else FULL_SHARE
    tactics.append(GuidedBeam(component, guiding, beam_share))
    tactics.append(MaxPlaced(component, placing))
    if timed:
        tactics += _mip_proofs(component, stream)
    for _ in range(1 + jobs // _JOBS_PER_SET):
        if timed:
            tactics += belief_searches(component, stream)
        for search in _neighbourhood_searches(component, stream):
            if with_beliefs:
                search.share *= _BESIDE_BELIEFS
                search.least_share *= _BESIDE_BELIEFS
            tactics.append(search)
    return tactics


def _mip_proofs(component: Component, stream: Stream) -> list[Tactic]:
    """HiGHS, if the component is small enough. It starts with work to its name, and so waits."""
    gains = component.problem.gains
    classes = equal_columns(gains)
    _, one_of_each = np.unique(classes, return_index=True)
    pairs = int(np.count_nonzero(gains[:, one_of_each] != FORBIDDEN))
    if pairs > _MOST_MIP_PAIRS:
        return []
    proof = MipProof(component, Stream(stream.bits()), classes)
    proof.work = pairs / _MIP_PAIRS_PER_SECOND
    leaves_tasks_out = component.bound_penalty < math.inf
    many_are_equal = 2 * len(one_of_each) <= len(classes)
    if leaves_tasks_out or many_are_equal:
        proof.work /= _SOONER
    return [proof]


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
    """A search for each length that is shorter than the component, and one on fewer equipment."""
    problem = component.problem
    busy = component.busy_equipment
    most = min(problem.equipment, _MOST_EQUIPMENT)
    shapes = [(length, most) for length in _LENGTHS if length * busy < problem.tasks]
    some = min(max(2, problem.equipment * 3 // 4), problem.equipment, _MOST_PARTIAL_EQUIPMENT)
    if some < problem.equipment or _PARTIAL_LENGTH * busy < problem.tasks:
        shapes.append((_PARTIAL_LENGTH, some))
    return [
        NeighbourhoodSearch(
            component,
            Stream(stream.bits()),
            length=length * busy,
            equipment=equipment,
            effort=_WIDTH_PER_LENGTH * length,
        )
        for length, equipment in shapes
    ]
