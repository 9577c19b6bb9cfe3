"""A study's config: its keys, the part of them that each stage uses, and its TOML file.

The keys of the generator are declared in `model/sequences.py`, those of DPSO's reading in
`solvers/reading.py`, and all others here. The defaults are the paper's study under our assumptions.
"""

import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, fields, replace
from functools import cached_property
from typing import Any, TypeVar

from dstt_cli.files.documents import parse_toml, require_format
from dstt_cli.files.source import FileName, as_path, read_source
from dstt_cli.model.errors import FieldError, InputError, in_file, quoted
from dstt_cli.model.instance import require_keys
from dstt_cli.model.sequences import GeneratorSettings, Shape
from dstt_cli.model.settings import (
    Settings,
    as_written,
    choice,
    setting,
    whole_number,
    with_arguments,
)
from dstt_cli.model.validation import flag, whole
from dstt_cli.solvers.options import BUDGET_RULES, MAX_ITERATIONS, Options, as_budget, job_count
from dstt_cli.solvers.reading import Reading
from dstt_cli.study.grid import Grid

S = TypeVar("S", bound=Settings)

FORMAT = 1
MAX_SIZE = 1000
MAX_CONFIG_BYTES = 256 * 2**10
_LEAST_STEP = 0.01


def _as_sizes(given: object, key: str) -> tuple[int, ...]:
    if isinstance(given, str):
        spans = [
            re.fullmatch(r"\s*(\d{1,9})\s*(?:(?:-|–|\.\.)\s*(\d{1,9})\s*)?", part)
            for part in given.split(",")
        ]
        ends = [(int(span[1]), int(span[2] or span[1])) for span in spans if span]
        if len(ends) < len(spans) or any(last < first for first, last in ends):
            raise FieldError(f"expected sizes such as 4-12 or 4,6,8, not {quoted(given)}", key)
    else:
        ends = [(whole(size, key),) * 2 for size in _items(given)]
    if not ends or any(first < 2 or last > MAX_SIZE for first, last in ends):
        raise FieldError(f"sizes must be from 2 to the limit of {MAX_SIZE:,}", key)
    return tuple(sorted({size for first, last in ends for size in range(first, last + 1)}))


def _as_step(given: object, key: str) -> float:
    if not _LEAST_STEP <= (step := as_written(given, key)) <= 1:
        raise FieldError(f"must be from {_LEAST_STEP} to 1, not {step:g}", key)
    if not math.isclose(round(1 / step) * step, 1, abs_tol=1e-9):
        raise FieldError(f"{step:g} does not divide 1; 0.1, 0.05 and 0.25 do", key)
    return step


def _as_paths(given: object, key: str) -> tuple[str, ...]:
    paths = _items(given)
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise FieldError(f"expected files or folders, not {quoted(given)}", key)
    names = [as_path(path, key) for path in paths]
    if isinstance(given, Set | Iterator):
        # The order of a set or of a folder's listing differs from run to run and from system to
        # system, and the order of the tables' columns must not.
        names.sort(key=lambda name: name.replace(os.sep, "/"))
    return tuple(names)


def _items(given: Any) -> list[Any]:
    """The items of a list, an array or the like. Anything else is one item."""
    if getattr(given, "ndim", 1) == 0:
        return [given.item()]
    is_one = isinstance(given, str | bytes | Mapping) or getattr(given, "ndim", 1) > 1
    return list(given) if isinstance(given, Iterable) and not is_one else [given]


@dataclass(frozen=True)
class _Experiment(Settings):
    """Which runs a study makes, and how it measures them."""

    sizes: Sequence[int] = setting(
        tuple(range(4, 13)),
        "The sizes of the random sequences. Size n has n equipment, n periods and n bands.",
        _as_sizes,
        metavar="4-12|4,6,8",
        selects_runs=True,
    )
    sequences: int = setting(
        100,
        "The number of sequences of each size, or of runs on each file.",
        whole_number(1),
        selects_runs=True,
    )
    seed: int = setting(0, "The seed of all random draws.", whole_number())
    particles: int = setting(
        Options.particles, "The size of the swarm.", whole_number(1), sweep=(10, 100)
    )
    budget: str | int = setting(
        "scan",
        "The iterations of Table 4: a number, or a rule. With 24 tasks on 12 equipment, `tasks` is "
        "24 iterations, `scan` is 288 and `rescan` is 3,600.",
        as_budget,
        metavar="tasks|scan|rescan|N",
        selects_runs=True,
    )
    step: float = setting(0.1, "IRF, PBF and GBF are multiples of this step.", _as_step)
    include_zero: bool = setting(False, "Whether a factor may be 0.", flag)
    max_iterations: int = setting(
        1000,
        "The iterations within which Tables 2 and 3 count a success.",
        whole_number(1, MAX_ITERATIONS),
        sweep=(50, 200),
    )
    enumerate_up_to: int = setting(
        7,
        "Up to this size, enumeration gives the optimum, and Tables 2 and 3 have a column.",
        whole_number(0),
    )
    prove_up_to: int = setting(
        30,
        "Up to this size, the optimum is proven. Beyond it, the best value found stands in.",
        whole_number(0),
    )
    _: KW_ONLY  # New keys go below this line; `StudyConfig.as_stored` says why.
    longest_budget: str = choice(
        *reversed(BUDGET_RULES),
        help="The longest budget rule that the study reports on: at size 12, `rescan` is 3,600 "
        "iterations, `scan` is 288 and `tasks` is 24. Runs end there, unless budget or "
        "max_iterations needs more.",
        sweep=False,
        selects_runs=True,
    )


@dataclass(frozen=True)
class _InstanceFiles(Settings):
    """A class of its own, since this key follows the generator's in `StudyConfig`'s arguments."""

    instances: Sequence[str] = setting(
        (),
        "Instance files, or folders of them, to study in place of random sequences.",
        _as_paths,
        metavar="FILE_OR_DIR",
        selects_runs=True,
    )


@dataclass(frozen=True)
class SequenceSettings:
    """What the sequences and their optima depend on. Studies that agree in these share both."""

    seed: int
    generator: GeneratorSettings
    enumerate_up_to: int
    prove_up_to: int

    def shape(self, size: int) -> Shape:
        """The shape of the random sequences of a size."""
        return self.generator.shape(size)


@dataclass(frozen=True)
class SwarmSettings:
    """What the runs on a given sequence depend on, apart from their length."""

    particles: int
    grid: Grid
    reading: Reading


# A dataclass takes the fields of its last base class first.
@dataclass(frozen=True)
class StudyConfig(Reading, _InstanceFiles, GeneratorSettings, _Experiment):
    """Everything that a study's results depend on. The defaults are the paper's study.

    Args:
        {settings}

    Raises:
        InputError: A value is not valid. The message names its key.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if not len(self.grid):
            raise FieldError(f"no three factors of at least {self.step:g} sum to 1", "step")

    @classmethod
    def from_file(cls, path: FileName) -> "StudyConfig":
        """Read a config file.

        Args:
            path: A TOML file. The keys that it lacks keep their defaults.

        Returns:
            The config, without the file's `out` and `jobs`, which change no result.

        Raises:
            InputError: The file cannot be read, or has an unknown key or an invalid value.
        """
        settings = read_settings(path)
        return cls(**{key: settings[key] for key in KEYS if key in settings})

    @cached_property
    def grid(self) -> Grid:
        """The groups of IRF, PBF and GBF that the study compares."""
        return Grid.of(self.step, self.include_zero)

    @cached_property
    def reading(self) -> Reading:
        """Which reading of the paper's DPSO the study runs."""
        return self._part(Reading)

    @cached_property
    def sequence_settings(self) -> SequenceSettings:
        """What making the sequences and their optima needs."""
        generator = self._part(GeneratorSettings)
        return SequenceSettings(self.seed, generator, self.enumerate_up_to, self.prove_up_to)

    @property
    def swarm_settings(self) -> SwarmSettings:
        """What running the swarms needs."""
        return SwarmSettings(self.particles, self.grid, self.reading)

    def shape(self, size: int) -> Shape:
        """Work out the dimensions of the random sequences of a size.

        Args:
            size: The number of equipment.

        Returns:
            The numbers of equipment, periods, tasks and bands, the load and the range of values.

        Raises:
            InputError: The generator cannot make sequences of this size.
        """
        try:
            return super().shape(size)
        except InputError as error:
            raise FieldError(f"size {size}: {error}", "sizes") from None

    def as_dict(self) -> dict[str, object]:
        """Every key with its value, in the types of JSON."""
        values = {key: getattr(self, key) for key in KEYS}
        return {
            k: list(value) if isinstance(value, tuple) else value for k, value in values.items()
        }

    def as_stored(self) -> dict[str, object]:
        """`as_dict` without the keyword-only keys that are at their default.

        Stores, digests and manifests hold this form, and every new key is keyword-only. So a key
        changes none of them until it is used, and releases that lack it can still use the folder.
        """
        return without_unused_keys(self.as_dict())

    def _part(self, kind: type[S]) -> S:
        return kind(**{key: getattr(self, key) for key in kind.declarations()})


StudyConfig.__doc__ = with_arguments(StudyConfig.__doc__, StudyConfig)

KEYS = tuple(StudyConfig.declarations())
KEYWORD_ONLY_KEYS = frozenset(field.name for field in fields(StudyConfig) if field.kw_only)
GENERATOR_KEYS = ("sizes", *sorted(GeneratorSettings.declarations()))
"""The keys that shape random sequences, and so play no part in a study of instance files."""
SWEEP_KEYS = ("vary", "design", "seeds", "stages", "confirm")


def without_unused_keys(settings: Mapping[str, object]) -> dict[str, object]:
    """The settings, less the keyword-only keys that are at their default."""
    unused = [(key, StudyConfig.declarations()[key].default) for key in KEYWORD_ONLY_KEYS]
    return {key: value for key, value in settings.items() if (key, value) not in unused}


def default_vary(baseline: StudyConfig) -> dict[str, list[object]]:
    """The values that the default sweep tries: those of the reading, the runs and the generator.

    A value that contradicts another key of the baseline is left out.
    """
    keys = [*Reading.declarations(), *(key for key in KEYS if key not in GENERATOR_KEYS)]
    if not baseline.instances:
        keys += GENERATOR_KEYS
    vary: dict[str, list[object]] = {}
    for key in dict.fromkeys(keys):
        for value in baseline.declarations()[key].sweep:
            with suppress(InputError):
                change: dict[str, Any] = {key: value}
                replace(baseline, **change)
                vary.setdefault(key, []).append(value)
    return vary


def read_settings(path: FileName, more_keys: Sequence[str] = ()) -> dict[str, Any]:
    """Read and check a file of StudyConfig's keys, `out`, `jobs` and `more_keys`."""
    source = read_source(path, MAX_CONFIG_BYTES)
    settings = parse_toml(source.text(has_flag=False), source.name)
    require_format(settings, FORMAT, source.name)
    with in_file(source.name):
        for key in SWEEP_KEYS:
            if key in settings and key not in more_keys:
                hint = "; a study has one `seed`" if key == "seeds" else ""
                raise FieldError(f"only `dstt sweep` takes this{hint}", key)
        require_keys(settings, (), (*KEYS, "out", "jobs", "format", *more_keys))
        StudyConfig(**{key: settings[key] for key in KEYS if key in settings})
        if "jobs" in settings:
            settings["jobs"] = job_count(settings["jobs"])
        if not isinstance(settings.get("out", ""), str) or "\0" in settings.get("out", ""):
            raise FieldError(f"expected a folder's name, not {quoted(settings['out'])}", "out")
    return settings
