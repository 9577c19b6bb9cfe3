"""The groups that a study compares. A group is one choice of DPSO's factors IRF, PBF and GBF."""

from dataclasses import dataclass

from dstt_cli.solvers.options import Factors

PAPER_GROUPS: tuple[Factors, ...] = (
    (0.2, 0.2, 0.6),
    (0.3, 0.1, 0.6),
    (0.5, 0.1, 0.4),
    (0.2, 0.1, 0.7),
    (0.4, 0.1, 0.5),
)
"""The paper's choice for small sizes, then its four winners at sizes 9–12."""


@dataclass(frozen=True)
class Grid:
    """All groups whose factors are multiples of a step and sum to 1, in order of IRF, then PBF.

    The paper's step of 0.1 gives 36 groups. Factors are held as whole numbers of steps, so that
    they sum exactly.
    """

    parts: int
    """The number of steps in 1."""
    steps: tuple[tuple[int, int, int], ...]
    """Each group's IRF, PBF and GBF, in steps."""

    @classmethod
    def of(cls, step: float, include_zero: bool) -> "Grid":
        """The grid of this step. Unless `include_zero`, each factor is at least one step."""
        parts = round(1 / step)
        least = 0 if include_zero else 1
        steps = []
        for irf in range(least, parts + 1):
            for pbf in range(least, parts + 1):
                gbf = parts - irf - pbf
                if gbf >= least:
                    steps.append((irf, pbf, gbf))
        return cls(parts, tuple(steps))

    def __len__(self) -> int:
        return len(self.steps)

    @property
    def groups(self) -> list[Factors]:
        """The factors of each group."""
        parts = self.parts
        return [(irf / parts, pbf / parts, gbf / parts) for irf, pbf, gbf in self.steps]

    def find(self, factors: Factors) -> int | None:
        """The index of a group, or None if the grid does not have it."""
        groups = self.groups
        return groups.index(factors) if factors in groups else None


def group_name(factors: Factors) -> str:
    """A group as reports print it, such as `(0.2, 0.2, 0.6)`."""
    irf, pbf, gbf = factors
    return f"({irf:.4g}, {pbf:.4g}, {gbf:.4g})"
