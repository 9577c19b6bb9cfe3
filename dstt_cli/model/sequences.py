"""Random task sequences that always have a schedule."""

from dataclasses import dataclass

from dstt_cli.model.errors import InputError
from dstt_cli.model.fields.limits import MAX_TASKS, require_instance_size
from dstt_cli.model.instance import Instance, Task
from dstt_cli.model.randomness import Stream, derive_seed


@dataclass(frozen=True)
class Shape:
    """The dimensions of a random sequence."""

    equipment: int
    periods: int
    tasks: int
    bands: int
    load: float = 1.0
    min_value: int = 1
    max_value: int = 100

    def __post_init__(self) -> None:
        require_instance_size(self.equipment, self.bands, self.tasks)
        if not 0 < self.load <= 1:
            raise InputError(f"load must be above 0 and at most 1, not {self.load}")
        most = min(self.equipment * self.periods, 10 * MAX_TASKS)
        if self.tasks / self.load > 2 * most + 1 or not self.equipment <= self.pieces <= most:
            raise InputError(
                f"{self.tasks:,} tasks at load {self.load:g} cannot be cut from "
                f"{self.equipment:,} equipment and {self.periods:,} periods: tasks / load must be "
                f"between {self.equipment:,} and {most:,}"
            )

    @classmethod
    def of_size(
        cls,
        size: int,
        tasks_per_equipment: int = 2,
        load: float = 1.0,
        min_value: int = 1,
        max_value: int = 100,
    ) -> "Shape":
        """The study's shape: as many periods and bands as equipment."""
        return cls(size, size, tasks_per_equipment * size, size, load, min_value, max_value)

    @property
    def pieces(self) -> int:
        """How many pieces the timelines are cut into, of which `tasks` are kept."""
        return round(self.tasks / self.load)


def study_sequence(shape: Shape, seed: int, sequence: int, purpose: str = "study") -> Instance:
    """A numbered sequence. Those of another `purpose` share no draws with the study's."""
    stream = Stream(derive_seed(purpose, "sequence", seed, shape.equipment, sequence))
    spread = shape.max_value - shape.min_value + 1
    matrix = [
        [shape.min_value + stream.below(spread) for _ in range(shape.bands)]
        for _ in range(shape.equipment)
    ]
    pieces = stream.shuffle(_cut_timelines(shape, stream))[: shape.tasks]
    return Instance(matrix, [Task(start, end, stream.below(shape.bands)) for start, end in pieces])


def _cut_timelines(shape: Shape, stream: Stream) -> list[tuple[int, int]]:
    inner = shape.periods - 1
    starts = [0] * shape.equipment
    pieces = []
    for cut in stream.sample(shape.equipment * inner, shape.pieces - shape.equipment):
        e, boundary = divmod(cut, inner)
        pieces.append((starts[e], boundary + 1))
        starts[e] = boundary + 1
    return pieces + [(start, shape.periods) for start in starts]
