"""Random task sequences that always have a schedule.

Each equipment's timeline is cut into pieces at random, and the pieces become the tasks. Putting
each task back where it was cut from is therefore a valid schedule.
"""

from dataclasses import KW_ONLY, dataclass
from typing import Any, NamedTuple

from dstt_cli.model.errors import FieldError, InputError
from dstt_cli.model.instance import Instance, Task
from dstt_cli.model.limits import MAX_TASKS, require_instance_size
from dstt_cli.model.randomness import Stream, derive_seed
from dstt_cli.model.settings import Settings, as_written, choice, setting, whole_number

_parse_value = whole_number(-(10**9), 10**9)
_MAX_PIECES = 10 * MAX_TASKS


def _parse_share(given: object, key: str) -> float:
    share = as_written(given, key)
    if not 0 < share <= 1:
        raise FieldError(f"must be above 0 and at most 1, not {share:g}", key)
    return share


@dataclass(frozen=True)
class GeneratorSettings(Settings):
    """What we assume about the paper's sequences. Each field is also a key of a study's config."""

    tasks_per_equipment: int = setting(
        2, "A sequence of size n has this many times n tasks.", whole_number(1), sweep=(3,)
    )
    load: float = setting(
        1.0, "The share of equipment time that tasks fill.", _parse_share, sweep=(0.7,)
    )
    min_value: int = setting(1, "The lowest value that is drawn.", _parse_value, sweep=(60,))
    max_value: int = setting(100, "The highest value that is drawn.", _parse_value)
    _: KW_ONLY  # New keys go below this line; `StudyConfig.as_stored` says why.
    task_count: str = choice(
        "per_equipment",
        "half_square",
        help="A sequence of size n has tasks_per_equipment × n tasks, or n²/2 rounded up.",
        sweep=False,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_value < self.min_value:
            raise FieldError(f"must be at least min_value, which is {self.min_value}", "max_value")
        if self.task_count == "half_square" and "tasks_per_equipment" in self.changes:
            raise FieldError("plays no part if task_count is half_square", "tasks_per_equipment")

    def shape(self, size: int) -> "Shape":
        """The shape of a study's sequences, which have as many periods and bands as equipment."""
        if self.task_count == "half_square":
            tasks = (size * size + 1) // 2
        else:
            tasks = self.tasks_per_equipment * size
        return Shape(
            equipment=size,
            periods=size,
            tasks=tasks,
            bands=size,
            load=self.load,
            min_value=self.min_value,
            max_value=self.max_value,
        )


@dataclass(frozen=True)
class Shape:
    """The dimensions of a random sequence."""

    equipment: int
    periods: int
    tasks: int
    bands: int
    load: float = GeneratorSettings.load
    min_value: int = GeneratorSettings.min_value
    max_value: int = GeneratorSettings.max_value

    def __post_init__(self) -> None:
        require_instance_size(self.equipment, self.bands, self.tasks)
        _parse_share(self.load, "load")
        # Each timeline is at least one piece, and each piece is at least one period.
        most = min(self.equipment * self.periods, _MAX_PIECES)
        # At a tiny load the quotient is infinite, and `pieces` could not round it.
        is_far_too_many = self.tasks / self.load > 2 * most + 1
        if is_far_too_many or not self.equipment <= self.pieces <= most:
            raise InputError(
                f"{self.tasks:,} tasks at load {self.load:g} cannot be cut from "
                f"{self.equipment:,} equipment and {self.periods:,} periods: tasks / load must be "
                f"between {self.equipment:,} and {most:,}"
            )

    @staticmethod
    def of_size(size: int, **keys: Any) -> "Shape":
        """The shape of a study's sequences, given any keys of `GeneratorSettings`."""
        return GeneratorSettings(**keys).shape(size)

    @property
    def pieces(self) -> int:
        """How many pieces the timelines are cut into, of which `tasks` are kept."""
        return round(self.tasks / self.load)


class _Piece(NamedTuple):
    """A stretch of one equipment's timeline, which becomes a task."""

    equipment: int
    start: int
    end: int


def study_sequence(shape: Shape, seed: int, sequence: int, purpose: str = "study") -> Instance:
    """The sequence of this number. Those of another `purpose` are independent of the study's."""
    stream = Stream(derive_seed(purpose, "sequence", seed, shape.equipment, sequence))
    values = _draw_values(shape, stream)
    pieces = _draw_pieces(shape, stream)
    tasks = [Task(piece.start, piece.end, band=stream.below(shape.bands)) for piece in pieces]
    return Instance(values, tasks)


def planted_sequence(shape: Shape, eligibility: float, seed: int, sequence: int) -> Instance:
    """A numbered sequence in which an equipment can use a band with probability `eligibility`.

    Every equipment can use at least one band, and each task gets a band of the equipment from
    whose timeline it was cut. That plants a schedule, which the order of tasks does not give away.
    At an eligibility of 1 this is the study's sequence.
    """
    eligibility = _parse_share(eligibility, "eligibility")
    stream = Stream(derive_seed("study", "sequence", seed, shape.equipment, sequence))
    values = _draw_values(shape, stream)
    pieces = _draw_pieces(shape, stream)
    eligibility_stream = Stream(derive_seed("eligibility", seed, shape.equipment, sequence))
    usable = [_draw_usable_bands(shape, eligibility, eligibility_stream) for _ in values]

    usable_values = []
    for row, bands in zip(values, map(set, usable), strict=True):
        usable_values.append([value if band in bands else None for band, value in enumerate(row)])
    tasks = []
    for piece in pieces:
        choices = usable[piece.equipment]
        tasks.append(Task(piece.start, piece.end, band=choices[stream.below(len(choices))]))
    return Instance(usable_values, tasks)


def _draw_values(shape: Shape, stream: Stream) -> list[list[int]]:
    """A uniform whole value for each equipment and band."""
    possible_values = shape.max_value - shape.min_value + 1
    return [
        [shape.min_value + stream.below(possible_values) for _ in range(shape.bands)]
        for _ in range(shape.equipment)
    ]


def _draw_pieces(shape: Shape, stream: Stream) -> list[_Piece]:
    """Cut the timelines at random, and keep as many pieces as there are tasks, in random order."""
    # A timeline can be cut between any two periods. These places are numbered through all the
    # timelines, and the sample comes in rising order.
    places_per_timeline = shape.periods - 1
    cuts = stream.sample(shape.equipment * places_per_timeline, shape.pieces - shape.equipment)
    uncut_from = [0] * shape.equipment
    pieces = []
    for cut in cuts:
        equipment, place = divmod(cut, places_per_timeline)
        end = place + 1
        pieces.append(_Piece(equipment, uncut_from[equipment], end))
        uncut_from[equipment] = end
    for equipment, start in enumerate(uncut_from):
        pieces.append(_Piece(equipment, start, shape.periods))
    return stream.shuffle(pieces)[: shape.tasks]


def _draw_usable_bands(shape: Shape, eligibility: float, stream: Stream) -> list[int]:
    """The bands that one equipment can use: each with this probability, and at least one."""
    bands = [band for band in range(shape.bands) if stream.bits() < eligibility * 2**64]
    return bands or [stream.below(shape.bands)]
