"""Building whole schedules by beam search."""

from dstt_cli.model.randomness import Stream
from dstt_cli.solvers.auto.component import Component, count_left_out
from dstt_cli.solvers.auto.subproblem import whole_subproblem
from dstt_cli.solvers.auto.tactics.base import Tactic
from dstt_cli.solvers.lagrangian.beam import widest

FULL_SHARE = 2.0
"""A beam that starts with a smaller share grows to this one while it finds improvements."""

_FIRST_WIDTH = 200
# The descent before a beam grows with the beam's width, up to this many steps.
_WIDTH_PER_STEP, _MOST_STEPS = 4, 500
# After a dead end the smoothing grows by this factor, up to this many times the usual.
_CAUTION_GROWTH, _MOST_CAUTION = 1.7, 40
# Where beams meet dead ends, schedules are rare and the other tactics have little to work on.
_DEAD_END_BOOST = 2.5


class GuidedBeam(Tactic):
    """A beam over the whole component that follows the smoothed bound, twice as wide each turn.

    On a full station every state of a beam can meet a dead end. More smoothing keeps more ways
    open, at some cost in gain, so it rises after a failure and falls back after a success.
    """

    width = _FIRST_WIDTH
    caution = 1.0
    """The factor on the usual smoothing."""

    def __init__(self, component: Component, stream: Stream, share: float) -> None:
        super().__init__(component, stream)
        self.share = self.first_share = share

    def turn(self) -> None:
        component, problem = self.component, self.component.problem
        penalty, smoothing = component.bound_penalty, self.caution * self.guiding_smoothing()
        steps = min(self.width // _WIDTH_PER_STEP, _MOST_STEPS) * (1 if self.caution == 1 else 2)
        multipliers = self.descend(
            problem, component.multipliers, penalty, steps, (smoothing, smoothing)
        )
        subproblem = whole_subproblem(problem, component.position)
        before = self.improvements
        found = self.guided_beam(subproblem, multipliers, smoothing, self.width, penalty).position
        if self.improvements > before and self.width > _FIRST_WIDTH and self.share < FULL_SHARE:
            self.share = min(2 * self.share, FULL_SHARE)
        failed = found is None or count_left_out(found) > component.least_left_out
        if failed and not component.least_left_out:
            self.caution = min(_CAUTION_GROWTH * self.caution, _MOST_CAUTION)
            self.share = _DEAD_END_BOOST * self.first_share
        else:
            self.caution = max(self.caution / 2, 1)
        self.width = min(2 * self.width, max(widest(problem), _FIRST_WIDTH))
