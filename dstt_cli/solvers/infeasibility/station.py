"""An instance as an explanation looks at it."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from dstt_cli.model.instance import Instance
from dstt_cli.model.problem import FORBIDDEN, Problem
from dstt_cli.model.reduction import conflicts
from dstt_cli.model.reduction.eligibility import allowed_pairs
from dstt_cli.model.rules import LINKING_RULES, Rule, rules_of
from dstt_cli.solvers.control import Search
from dstt_cli.solvers.packing import Packing, packing_of


class Station:
    """An instance's rules with no values, and with nothing barred by other tasks' pins."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.order = np.array(conflicts.start_order(instance), np.int64)

    @cached_property
    def problem(self) -> Problem:
        """With links wherever there is a changeover, so that it can be told from an overlap."""
        instance, order = self.instance, self.order.tolist()
        links = None
        if rules_of(instance) & {*LINKING_RULES, Rule.CHANGEOVER}:
            links = conflicts.links(instance, order, optional=False)
        gains = np.add(allowed_pairs(instance, order), FORBIDDEN, dtype=np.int64)
        return Problem(gains, conflicts.next_compatible(instance, order), links=links)

    def packing(self, search: Search) -> Packing:
        """The same as set packing."""
        problem = self.problem
        if problem.links is not None:
            shared = conflicts.share_within_bundles(problem.gains != FORBIDDEN, problem.links)
            problem = replace(problem, gains=np.add(shared, FORBIDDEN, dtype=np.int64))
        return packing_of(problem, lambda: search.stopped)
