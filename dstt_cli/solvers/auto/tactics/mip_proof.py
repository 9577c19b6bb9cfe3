"""Proofs by integer programming."""

import math

from dstt_cli.solvers.auto.tactics.base import Tactic


class MipProof(Tactic):
    """HiGHS on the whole component. It starts afresh each turn, with four times as long."""

    share = 0.5
    seconds = 3.0

    def turn(self) -> None:
        from dstt_cli.solvers.mip import process as highs

        component = self.component
        penalty = component.problem.ceiling + 1 if component.problem.optional else math.inf
        start = component.position if component.has_schedule else None
        for report in highs.reports(
            component.search, start, self.seconds, in_hand=lambda: component.position
        ):
            if report.position is not None:
                component.offer(report.position)
            component.limit_score(penalty, report.bound)
        self.work += self.seconds
        self.seconds *= 4
