"""The tactic `MipProof`."""

import math

from dstt_cli.solvers.auto.component import score_of
from dstt_cli.solvers.auto.tactics.base import Tactic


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
