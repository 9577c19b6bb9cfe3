"""What `solve` asks of a method."""

from collections.abc import Sequence
from typing import Protocol

from dstt_cli.model.problem import Problem
from dstt_cli.model.rules import FOLDED_RULES, Rule
from dstt_cli.runtime.compiled.jit import Kernel
from dstt_cli.solvers.control import Search
from dstt_cli.solvers.options import Options


class Method(Protocol):
    """A way to schedule tasks. Subclass it for the defaults, and name it in `registry.py`."""

    honours: frozenset[Rule] = FOLDED_RULES
    """`solve` refuses, by name, an instance with any other rule."""

    def kernels(self, problem: Problem, options: Options) -> Sequence[Kernel]:
        """What `run` will call, slowest to compile first. Compiling is off the clock."""
        return ()

    def is_anytime(self, options: Options) -> bool:
        """Whether the time limit is its normal end, and not a cut in work that was asked for."""
        return False

    def run(self, search: Search, options: Options) -> None:
        """Offer positions to the search, and return soon after it is stopped.

        Raises Infeasible on a proof that no schedule exists.
        """
        raise NotImplementedError
