"""What all of `auto`'s tactics share: descents and beams whose work is counted."""

import math
from abc import ABC, abstractmethod

import numpy as np

from dstt_cli.model.problem import Floats, Problem
from dstt_cli.model.randomness import Stream
from dstt_cli.solvers.auto.component import MARGIN, Component, count_left_out, score_of
from dstt_cli.solvers.auto.subproblem import Subproblem
from dstt_cli.solvers.lagrangian.beam import Outcome, beam_search
from dstt_cli.solvers.lagrangian.bound import Relaxation, lower_prices, relax

GUIDING = 0.08
"""The softness that guides a beam best, as a share of the typical gain."""
MOST_STEPS = 8_100
# Beyond these sizes a proof is out of reach, and the time is better spent on the schedule.
PROVABLE_TASKS = 600


class Tactic(ABC):
    """One line of work on a component, done in turns of growing effort."""

    share = 1.0
    """Its share of the work, relative to the other tactics."""

    def __init__(self, component: Component, stream: Stream) -> None:
        self.component = component
        self.stream = stream
        self.work = 0.0
        """Roughly seconds, but counted and not timed, so that a run can be repeated."""
        self.progress = 0.0
        self.done = False

    @abstractmethod
    def turn(self) -> None:
        """Do one piece of work."""

    def descend(
        self,
        problem: Problem,
        prices: Floats,
        penalty: float,
        steps: int,
        fall: tuple[float, float],
    ) -> Floats:
        """Lower the prices, while the softness falls from one value to the other."""
        self.work += 1e-4 + steps * problem.tasks * (problem.equipment + 30) * 0.4e-9
        return lower_prices(problem, prices, penalty, steps, fall, self.component.search.stop)

    def beam(self, relaxed: Relaxation, width: int, penalty: float, at_least: float) -> Outcome:
        """Look for the best score of at least this much."""
        outcome = beam_search(
            relaxed, width, penalty, at_least - MARGIN, self.component.search.stop
        )
        self.work += 1e-4 + outcome.states * 50e-9 + relaxed.rest.size * 10e-9
        return outcome

    def guided(
        self, subproblem: Subproblem, prices: Floats, softness: float, width: int, penalty: float
    ) -> Outcome:
        """Search a subproblem with a guided beam, forwards or backwards, and offer what it finds.

        A result that is worse as a whole may be better in parts, so a beam over the whole component
        has no score to reach.
        """
        component = self.component
        # Reversed twice, tasks that start together come in another order.
        for _ in range(self.stream.below(3)):
            price_of = np.empty(component.problem.tasks)
            price_of[subproblem.tasks] = prices
            subproblem = subproblem.backwards()
            prices = price_of[subproblem.tasks]
        if penalty == math.inf and count_left_out(subproblem.position):
            # With no full schedule to fall back on, the beam must be able to reach the end.
            penalty = 16 * component.rough - min(prices.min(), 0)
        score = score_of(subproblem.problem, subproblem.position, penalty)
        enough = -math.inf if len(subproblem.tasks) == component.problem.tasks else score
        outcome = self.beam(relax(subproblem.problem, prices, softness), width, penalty, enough)
        if (found := outcome.position) is not None:
            fewer_placed = count_left_out(found) > count_left_out(subproblem.position)
            if fewer_placed and score_of(subproblem.problem, found, penalty) >= score:
                component.raise_penalty(penalty)
            self.progress += component.offer(subproblem.put_back(found))
        return outcome

    def prove(self, relaxed: Relaxation, width: int, penalty: float) -> float:
        """Look for a better score with a sharp beam. Returns a bound on all scores."""
        held = self.component.position
        score = score_of(relaxed.problem, held, penalty)
        if width == 0 or relaxed.total < score + 1 - MARGIN:
            return relaxed.total
        outcome = self.beam(relaxed, width, penalty, score + 1)
        if (found := outcome.position) is not None:
            score = score_of(relaxed.problem, found, penalty)
            if count_left_out(found) > count_left_out(held):
                self.component.raise_penalty(penalty)
            self.component.offer(found)
        return max(score, outcome.unseen)

    def softness(self) -> float:
        """A softness for guiding a beam, varied so that no two beams take the same path."""
        return self.component.typical * GUIDING * 2 ** (self.stream.below(2001) / 1000 - 1)
