"""The few settings of a study that its analysis depends on."""

from dataclasses import dataclass

from dstt_cli.solvers.options import Budget
from dstt_cli.study.grid import Grid


@dataclass(frozen=True)
class AnalysisSettings:
    """How runs become tables. How the sequences were made and the swarms ran plays no part."""

    grid: Grid
    sequences: int
    budget: Budget
    """The budget of Tables 4 and 5."""
    max_iterations: int
    """The iterations within which a run counts as a success in Tables 2 and 3."""
