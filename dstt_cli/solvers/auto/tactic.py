"""What all of `auto`'s tactics share: descents and beam searches whose work is counted.

A descent lowers the Lagrangian bound by gradient steps on its multipliers (`lagrangian/bound.py`).
A beam search builds a position, with that bound as its guide (`lagrangian/beam.py`). Both work on a
position's score: its gain, less a penalty for each task that it leaves out.
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from dstt_cli.model.problem import Floats, Problem
from dstt_cli.model.randomness import Stream
from dstt_cli.solvers.auto.component import MARGIN, Component, Subproblem, count_left_out, score_of
from dstt_cli.solvers.auto.lagrangian.beam import Outcome, beam_search
from dstt_cli.solvers.auto.lagrangian.bound import Relaxation, lower_multipliers, relax

GUIDING_SMOOTHING = 0.08
"""The smoothing of a bound that guides a beam, as a share of `Component.typical_gain`.

With less a beam runs into dead ends; with more it ignores small gains.
"""
MOST_STEPS = 8_100
"""A longer descent no longer lowers the bound."""
PROVABLE_TASKS = 600
"""With more tasks a beam gives no proof, and the time is better spent on the schedule."""
PENALTY_TO_SMOOTHING = 1 / 8
"""The smoothing that a descent starts with, if multipliers must travel as far as the penalty."""

# Times `Component.coarse_gain`: enough that a beam leaves a task out only at a dead end.
_DEAD_END_PENALTY = 16


class Tactic(ABC):
    """One line of work on a component, done in turns of growing effort."""

    share = 1.0
    """Its share of the work, relative to the other tactics."""

    def __init__(self, component: Component, stream: Stream) -> None:
        self.component = component
        self.stream = stream
        self.work = 0.0
        """Estimated seconds. They are counted and not timed, so that a run can be repeated."""
        self.improvements = 0
        """How often it has improved the component's position."""
        self.done = False
        self.successors: list[Tactic] = []
        """New tactics, which the scheduler takes from here after each turn."""

    @abstractmethod
    def turn(self) -> None:
        """Do one piece of work, and return soon if the component's search is stopped."""

    def count_descent(self, problem: Problem, steps: int) -> None:
        """Add the estimated seconds of a descent: some for the call, and some for each step."""
        self.work += 1e-4 + steps * problem.tasks * (problem.equipment + 30) * 0.4e-9

    def descend(
        self,
        problem: Problem,
        multipliers: Floats,
        penalty: float,
        steps: int,
        smoothing: tuple[float, float],
    ) -> Floats:
        """Lower the bound, while the smoothing falls from one value to the other."""
        self.count_descent(problem, steps)
        stop = self.component.search.stop
        return lower_multipliers(problem, multipliers, penalty, steps, smoothing, stop)

    def beam(self, relaxed: Relaxation, width: int, penalty: float, at_least: float) -> Outcome:
        """Look for the best score of at least this much."""
        stop = self.component.search.stop
        outcome = beam_search(relaxed, width, penalty, at_least - MARGIN, stop)
        self.work += 1e-4 + outcome.states * 50e-9 + relaxed.to_go.size * 10e-9
        return outcome

    def guided_beam(
        self,
        subproblem: Subproblem,
        multipliers: Floats,
        smoothing: float,
        width: int,
        penalty: float,
    ) -> Outcome:
        """Improve a subproblem by a beam that follows the smoothed bound, forwards or backwards."""
        subproblem, multipliers = self.either_way(subproblem, multipliers)
        penalty = self.dead_end_penalty(subproblem, multipliers, penalty)
        # A result that is worse on the whole may be better in parts, if it is long enough.
        whole = len(subproblem.tasks) == self.component.problem.tasks
        at_least = (
            -math.inf if whole else score_of(subproblem.problem, subproblem.position, penalty)
        )
        relaxed = relax(subproblem.problem, multipliers, smoothing)
        return self.improve(subproblem, relaxed, width, penalty, at_least)

    def either_way(self, subproblem: Subproblem, multipliers: Floats) -> tuple[Subproblem, Floats]:
        """The subproblem with time reversed or not, at random, and its multipliers to match."""
        # Reversed twice, tasks that start together come in another order.
        for _ in range(self.stream.below(3)):
            by_task = np.empty(self.component.problem.tasks)
            by_task[subproblem.tasks] = multipliers
            subproblem = subproblem.backwards()
            multipliers = by_task[subproblem.tasks]
        return subproblem, multipliers

    def dead_end_penalty(
        self, subproblem: Subproblem, multipliers: Floats, penalty: float
    ) -> float:
        """The penalty, made finite while no full schedule is known, so that a beam gets through."""
        if penalty == math.inf and count_left_out(subproblem.position):
            return _DEAD_END_PENALTY * self.component.coarse_gain - min(multipliers.min(), 0)
        return penalty

    def improve(
        self, subproblem: Subproblem, guide: Relaxation, width: int, penalty: float, at_least: float
    ) -> Outcome:
        """Run a beam on a subproblem, and offer what it finds to the component."""
        outcome = self.beam(guide, width, penalty, at_least)
        found = outcome.position
        if found is not None:
            problem, held = subproblem.problem, subproblem.position
            no_worse = score_of(problem, found, penalty) >= score_of(problem, held, penalty)
            if no_worse and count_left_out(found) > count_left_out(held):
                self.component.raise_penalty(penalty)
            if self.component.offer(subproblem.put_back(found)):
                self.improvements += 1
        return outcome

    def prove(self, relaxed: Relaxation, width: int, penalty: float) -> float:
        """Look for a better score by a beam on an unsmoothed bound. Returns a bound on all scores.

        If the beam drops no state that could beat the position, that bound is the optimum.
        """
        held = self.component.position
        score = score_of(relaxed.problem, held, penalty)
        if width == 0 or relaxed.total < score + 1 - MARGIN:
            return relaxed.total
        outcome = self.beam(relaxed, width, penalty, score + 1)
        found = outcome.position
        if found is not None:
            score = score_of(relaxed.problem, found, penalty)
            if count_left_out(found) > count_left_out(held):
                self.component.raise_penalty(penalty)
            self.component.offer(found)
        return max(score, outcome.unseen)

    def around(self, value: float) -> float:
        """From half to twice the value, at random, so that no two searches take the same path."""
        return float(value * 2 ** (self.stream.below(2001) / 1000 - 1))

    def guiding_smoothing(self) -> float:
        """A smoothing for one guided beam."""
        return self.around(self.component.typical_gain * GUIDING_SMOOTHING)
