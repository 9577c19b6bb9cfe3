"""The tactics that lower a component's bound.

Descents bring the Lagrangian bound down to that of the linear programme. Branching in segments of
time then takes it lower, and can end in a proof.
"""

import math
import threading
from dataclasses import replace

import numpy as np

from dstt_cli.model.problem import LEFT_OUT, Floats
from dstt_cli.model.randomness import Stream
from dstt_cli.solvers.auto.component import Component
from dstt_cli.solvers.auto.lagrangian.beam import widest
from dstt_cli.solvers.auto.lagrangian.bound import Relaxation, charged_for_idling, relax
from dstt_cli.solvers.auto.lagrangian.segments import cuts_for, scale_for, segments
from dstt_cli.solvers.auto.lagrangian.tree import Tree
from dstt_cli.solvers.auto.tactic import (
    GUIDING_SMOOTHING,
    MOST_STEPS,
    PENALTY_TO_SMOOTHING,
    PROVABLE_TASKS,
    Tactic,
)

# The last smoothing is _FINE_SHARE of the guiding one, or _FINE_STEPS / steps of it if that is
# less. Less smoothing gives a tighter bound, but only to a descent long enough to converge.
_FINE_SHARE = 0.1
_FINE_STEPS = 10
# A beam of _TELLING_WIDTH that closes less than _PROMISING_SHARE of the gap gives no proof when it
# is wider still.
_TELLING_WIDTH = 10_000
_PROMISING_SHARE = 1 / 4
# The longest descents add little, so they get less of the work.
_LATE_SHARE = 0.5


class TightenBound(Tactic):
    """Longer and longer descents, which also improve the multipliers that guide other tactics.

    Where the component or the gap is small, each is followed by a beam that tries for a proof.
    """

    share = 1.5
    steps = 300
    width = 1000
    most_steps = MOST_STEPS
    promising = True

    def turn(self) -> None:
        component = self.component
        penalty = component.bound_penalty
        relaxed = relax(component.problem, self._converge(penalty))
        component.limit_score(penalty, relaxed.total)
        component.linear_bound = penalty, relaxed.total
        tried = self._try_proof(relaxed, penalty)
        self.build_on(relaxed, penalty)
        settled = not (tried or component.left_out) and penalty == component.bound_penalty
        self.done = settled and self.steps == self.most_steps
        self.steps = min(3 * self.steps, self.most_steps)
        if self.steps == MOST_STEPS:
            self.share = _LATE_SHARE

    def build_on(self, relaxed: Relaxation, penalty: float) -> None:
        """For subclasses that make more of each turn's bound."""

    def _converge(self, penalty: float) -> Floats:
        """Descend to the guiding smoothing, and on to multipliers for an unsmoothed bound."""
        component, problem = self.component, self.component.problem
        coarse = component.coarse_gain
        guiding = GUIDING_SMOOTHING * component.typical_gain
        if penalty < math.inf:
            coarse = max(coarse, penalty * PENALTY_TO_SMOOTHING)
        component.multipliers = self.descend(
            problem, component.multipliers, penalty, self.steps, (coarse, guiding)
        )
        fine = guiding * min(_FINE_SHARE, _FINE_STEPS / self.steps)
        return self.descend(
            problem, component.multipliers, penalty, self.steps // 2, (guiding, fine)
        )

    def _try_proof(self, relaxed: Relaxation, penalty: float) -> bool:
        """If a proof is in reach, run a beam four times as wide as the last, and say so."""
        component, problem = self.component, self.component.problem
        gap = relaxed.total - component.gain
        in_reach = problem.tasks <= PROVABLE_TASKS or gap < component.typical_gain
        if not (in_reach and self.promising):
            return False
        bound = self.prove(relaxed, self.width, penalty)
        component.limit_score(penalty, bound)
        closing = self.width < _TELLING_WIDTH or relaxed.total - bound > gap * _PROMISING_SHARE
        self.promising = (closing or component.left_out > 0) and self.width <= widest(problem)
        self.width *= 4
        return True


FIRST_LENGTH = 11.0
"""A segment's tasks for each busy equipment. Shorter segments are solved sooner, but their ends
are so free that their optima are hardly below the linear programme's."""

# Once half of the segments are solved, the component is cut anew into ones this much longer.
_LENGTH_GROWTH = 1.5
# A segment counts as solved within this many typical gains of its optimum.
_SOLVED = 0.01
# The steps of the descent whose multipliers divide the gains.
_STEPS = 2_700
# The share of all of a component's trees together.
_SHARE = 6.0
# The work of one turn at a tree.
_TURN_SECONDS = 0.03
# Once trees grow, beams that try for a proof get only this share.
_LATER_SHARE = 0.5
# A node's descent starts with a smoothing of this many times the gap for each task, which is how
# far a branching moves the multipliers.
_GAP_TO_SMOOTHING = 3.0
# That smoothing's limits, as shares of the component's `typical_gain` and `coarse_gain`.
_LEAST_SMOOTHING = 0.005
_MOST_SMOOTHING = 0.2
# Idling on a full station is charged this many times that smoothing. Much more costs precision.
_IDLING_TO_SMOOTHING = 30


class Decompose(TightenBound):
    """Tightens the bound until the multipliers are good, then starts a tree on each segment.

    `length` is in tasks for each busy equipment, and `memory` in bytes for all trees together.
    """

    most_steps = _STEPS
    share = _SHARE

    def __init__(self, component: Component, stream: Stream, length: float, memory: float) -> None:
        super().__init__(component, stream)
        self.length = length
        self.memory = memory
        self.started = False

    def build_on(self, relaxed: Relaxation, penalty: float) -> None:
        if self.steps == _STEPS and not (self.started or self.component.closed):
            self.started = True
            self.share = _LATER_SHARE
            forest = _Forest(self, relaxed, penalty)
            self.successors += [Branch(forest, tree, self.stream) for tree in forest.trees]

    def again(self, growth: float) -> "Decompose":
        """A successor that starts at the last descent, for segments this many times as long."""
        again = Decompose(self.component, self.stream, growth * self.length, self.memory)
        again.steps = _STEPS
        again.promising = False
        return again


class _Forest:
    """The trees of one decomposition, whose bounds add up. Threads share it, but not a tree."""

    def __init__(self, source: Decompose, relaxed: Relaxation, penalty: float) -> None:
        self.source = source
        self.component = source.component
        self.penalty = penalty
        problem = relaxed.problem
        count = round(problem.tasks / (source.length * self.component.busy_equipment))
        cuts = cuts_for(problem, count)
        self.scale = scale_for(problem, cuts)
        self.trees: list[Tree] = []
        for segment in segments(problem, relaxed.multipliers, penalty, cuts):
            if self.component.search.stopped:
                self.trees = []
                break
            if penalty == math.inf:
                charge = _IDLING_TO_SMOOTHING * self.smoothing()
                start = charged_for_idling(segment.problem, segment.multipliers, charge)
                segment = replace(segment, multipliers=start)
            self.trees.append(Tree(segment, source.memory / (len(cuts) + 1)))
        self._bounds = {tree: tree.bound for tree in self.trees}
        self._offset = sum(tree.segment.offset for tree in self.trees)
        self._solved: set[Tree] = set()
        self.retired = False
        self._lock = threading.Lock()

    def smoothing(self) -> float:
        """The smoothing for a node's descent, in the segments' scale."""
        component = self.component
        least = _LEAST_SMOOTHING * component.typical_gain
        most = _MOST_SMOOTHING * component.coarse_gain
        return min(max(_GAP_TO_SMOOTHING * component.gap_per_task, least), most) * self.scale

    def is_solved(self, tree: Tree) -> bool:
        """Whether more branching is of no use. A lone tree goes on to the end, for a proof."""
        slack = _SOLVED * self.component.typical_gain * self.scale if len(self.trees) > 1 else 0
        return tree.finished or tree.bound <= tree.best + slack

    def report(self, tree: Tree) -> list[Tactic]:
        """Pass on a tree's new bound. Returns what takes the forest's place, if it is spent."""
        with self._lock:
            self._bounds[tree] = tree.bound
            total = math.fsum([self._offset, *self._bounds.values()])
            self.component.limit_score(self.penalty, total / self.scale)
            if self.is_solved(tree):
                self._solved.add(tree)
            outdated = self.penalty != self.component.bound_penalty
            half_solved = 2 * len(self._solved) >= len(self.trees)
            outgrown = half_solved and len(self.trees) > 1
            if self.retired or not (outdated or outgrown):
                return []
            self.retired = True
        return [self.source.again(_LENGTH_GROWTH if outgrown else 1)]


class Branch(Tactic):
    """Grows one segment's tree. If the segment is the whole component, that can end in a proof."""

    def __init__(self, forest: _Forest, tree: Tree, stream: Stream) -> None:
        super().__init__(forest.component, stream)
        self.forest = forest
        self.tree = tree
        self.share = _SHARE / len(forest.trees)

    def turn(self) -> None:
        component, forest, tree = self.component, self.forest, self.tree
        tree.offer(component.position[tree.segment.tasks])
        smoothing = forest.smoothing()
        until = self.work + _TURN_SECONDS
        while self.work < until and not (forest.is_solved(tree) or component.search.stopped):
            steps = tree.steps
            found = tree.branch(smoothing, component.search.stop)
            self.count_descent(tree.segment.problem, tree.steps - steps)
            self.work += 3e-4
            if found is not None:
                # Away from the cuts, a segment's best position is often the best of the whole.
                self.work += 3e-8 * component.problem.tasks
                position = np.full(component.problem.tasks, LEFT_OUT)
                position[tree.segment.tasks] = found
                component.offer(position)
        self.successors += forest.report(tree)
        self.done = forest.retired or forest.is_solved(tree)
