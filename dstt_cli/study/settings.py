"""What each stage of a study uses of its config. Studies with equal settings can share a stage."""

from dataclasses import dataclass

from dstt_cli.model.errors import FieldError, InputError
from dstt_cli.model.sequences import Shape
from dstt_cli.solvers.reading import Reading
from dstt_cli.study.grid import Grid


@dataclass(frozen=True)
class SequenceSettings:
    """What the sequences and their optima depend on. The seed also starts each sequence's draws."""

    seed: int
    tasks_per_equipment: int
    load: float
    min_value: int
    max_value: int
    enumerate_up_to: int
    prove_up_to: int

    def shape(self, size: int) -> Shape:
        """The shape of the random sequences of a size."""
        try:
            return Shape.of_size(
                size, self.tasks_per_equipment, self.load, self.min_value, self.max_value
            )
        except InputError as error:
            raise FieldError(f"size {size}: {error}", "sizes") from None


@dataclass(frozen=True)
class SwarmSettings:
    """What the runs on a given sequence depend on, apart from their length."""

    particles: int
    grid: Grid
    reading: Reading
