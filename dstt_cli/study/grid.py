"""The groups of IRF, PBF and GBF under study."""

from dataclasses import dataclass

from dstt_cli.solvers.options import Factors

PAPER_GROUPS: tuple[Factors, ...] = (
    (0.2, 0.2, 0.6),
    (0.3, 0.1, 0.6),
    (0.5, 0.1, 0.4),
    (0.2, 0.1, 0.7),
    (0.4, 0.1, 0.5),
)
"""The paper's choice for small sizes, then its winners at sizes 9, 10, 11 and 12."""


@dataclass(frozen=True)
class Grid:
    """Groups in order of IRF, then PBF. They are kept in whole steps, so that they sum exactly."""

    parts: int
    steps: tuple[tuple[int, int, int], ...]

    @classmethod
    def of(cls, step: float, include_zero: bool) -> "Grid":
        """All groups whose factors are multiples of the step."""
        parts, least = round(1 / step), 0 if include_zero else 1
        return cls(
            parts,
            tuple(
                (irf, pbf, parts - irf - pbf)
                for irf in range(least, parts + 1)
                for pbf in range(least, parts - irf - least + 1)
            ),
        )

    def __len__(self) -> int:
        return len(self.steps)

    @property
    def groups(self) -> list[Factors]:
        """The factors of each group."""
        return [(i / self.parts, p / self.parts, g / self.parts) for i, p, g in self.steps]

    def find(self, factors: Factors) -> int | None:
        """The index of a group, if the grid has it."""
        groups = self.groups
        return groups.index(factors) if factors in groups else None


def group_name(factors: Factors) -> str:
    """`(0.2, 0.2, 0.6)`."""
    return "({:.4g}, {:.4g}, {:.4g})".format(*factors)
