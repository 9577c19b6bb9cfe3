"""The readings of the paper's DPSO. `docs/method.md` sets each beside the paper's words."""

from dataclasses import asdict, dataclass

from dstt_cli.model.errors import FieldError, quoted

CHOICES = {
    "acceptance": ("always", "not_worse"),
    "difference": ("signed", "absolute"),
    "perturbation": ("move", "restart"),
    "conflict": ("window", "displace", "skip"),
    "best_update": ("immediate", "iteration"),
}
"""The values of each key, the default first."""


@dataclass(frozen=True)
class Reading:
    """One answer to each of five questions that the paper's text leaves open."""

    acceptance: str = "always"
    difference: str = "signed"
    perturbation: str = "move"
    conflict: str = "window"
    best_update: str = "immediate"

    def __post_init__(self) -> None:
        for key, choices in CHOICES.items():
            given = getattr(self, key)
            value = given.strip().lower().replace("-", "_") if isinstance(given, str) else None
            if value not in choices:
                raise FieldError(f"expected {' or '.join(choices)}, not {quoted(given)}", key)
            object.__setattr__(self, key, value)

    @property
    def departures(self) -> dict[str, str]:
        """The keys that are not at their default, with their values."""
        return {key: value for key, value in asdict(self).items() if value != CHOICES[key][0]}


DEFAULT_READING = Reading()
