"""A study's config: its keys and their defaults, and reading it from a TOML file.

`StudyConfig` gathers the keys from three places. Those of the experiment are declared here, those
of the random sequences in `model/sequences.py`, and those of DPSO in `solvers/reading.py`. The
defaults are the paper's study under our assumptions.
"""

import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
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
"""The version of the config file's format."""
MAX_SIZE = 1000
MAX_CONFIG_BYTES = 256 * 2**10
_MIN_SIZE = 2
_MIN_STEP = 0.01
# One size, or a range such as 4-12, 4–12 or 4..12.
_SIZE_RANGE = re.compile(r"\s*(?P<first>\d{1,9})\s*(?:(?:-|–|\.\.)\s*(?P<last>\d{1,9})\s*)?")


def _parse_sizes(given: object, key: str) -> tuple[int, ...]:
    """Sizes in rising order, from a number, a list of numbers, or text such as `4-7,12`."""
    if isinstance(given, str):
        ranges = _size_ranges(given, key)
    else:
        numbers = [whole(size, key) for size in _as_list(given)]
        ranges = [(size, size) for size in numbers]
    if not ranges or any(first < _MIN_SIZE or last > MAX_SIZE for first, last in ranges):
        raise FieldError(f"sizes must be from {_MIN_SIZE} to the limit of {MAX_SIZE:,}", key)
    sizes = {size for first, last in ranges for size in range(first, last + 1)}
    return tuple(sorted(sizes))


def _size_ranges(text: str, key: str) -> list[tuple[int, int]]:
    """The first and the last size of each part between commas."""
    malformed = FieldError(f"expected sizes such as 4-12 or 4,6,8, not {quoted(text)}", key)
    ranges = []
    for part in text.split(","):
        match = _SIZE_RANGE.fullmatch(part)
        if match is None:
            raise malformed
        first = int(match["first"])
        last = int(match["last"] or first)
        if last < first:
            raise malformed
        ranges.append((first, last))
    return ranges


def _parse_step(given: object, key: str) -> float:
    step = as_written(given, key)
    if not _MIN_STEP <= step <= 1:
        raise FieldError(f"must be from {_MIN_STEP} to 1, not {step:g}", key)
    if not math.isclose(round(1 / step) * step, 1, abs_tol=1e-9):
        raise FieldError(f"{step:g} does not divide 1; 0.1, 0.05 and 0.25 do", key)
    return step


def _parse_paths(given: object, key: str) -> tuple[str, ...]:
    paths = _as_list(given)
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise FieldError(f"expected files or folders, not {quoted(given)}", key)
    names = [as_path(path, key) for path in paths]
    if isinstance(given, Set | Iterator):
        # The order of a set or of a folder's listing differs from run to run and from system to
        # system, and the order of the tables' columns must not.
        names.sort(key=lambda name: name.replace(os.sep, "/"))
    return tuple(names)


def _as_list(given: Any) -> list[Any]:
    """The items of a list, a one-dimensional array or the like. Anything else is a single item."""
    dimensions = getattr(given, "ndim", 1)
    if dimensions == 0:  # A NumPy scalar.
        return [given.item()]
    if dimensions > 1 or isinstance(given, str | bytes | Mapping):
        return [given]
    if isinstance(given, Iterable):
        return list(given)
    return [given]


@dataclass(frozen=True)
class _Experiment(Settings):
    """Which runs a study makes, and how it measures them."""

    sizes: Sequence[int] = setting(
        tuple(range(4, 13)),
        "The sizes of the random sequences. Size n has n equipment, n periods and n bands.",
        _parse_sizes,
        metavar="4-12|4,6,8",
        selects_runs=True,
        study_only=True,
    )
    sequences: int = setting(
        100,
        "The number of sequences of each size, or of runs on each file.",
        whole_number(1),
        selects_runs=True,
        study_only=True,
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
    step: float = setting(
        0.1, "IRF, PBF and GBF are multiples of this step.", _parse_step, study_only=True
    )
    include_zero: bool = setting(False, "Whether a factor may be 0.", flag, study_only=True)
    max_iterations: int = setting(
        1000,
        "The iterations within which Tables 2 and 3 count a success.",
        whole_number(1, MAX_ITERATIONS),
        sweep=(50, 200),
        study_only=True,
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
        study_only=True,
    )


@dataclass(frozen=True)
class _InstanceFiles(Settings):
    """The user's own instances.

    This is apart from `_Experiment` only to keep the order of `StudyConfig`'s positional
    arguments, in which `instances` follows the generator's keys.
    """

    instances: Sequence[str] = setting(
        (),
        "Instance files, or folders of them, to study in place of random sequences.",
        _parse_paths,
        metavar="FILE_OR_DIR",
        selects_runs=True,
        study_only=True,
    )


@dataclass(frozen=True)
class SequenceSettings:
    """The keys that decide the sequences and their optima.

    The studies of a sweep that agree in these keys share one copy of each sequence.
    """

    seed: int
    generator: GeneratorSettings
    enumerate_up_to: int
    prove_up_to: int

    def shape(self, size: int) -> Shape:
        """The shape of the random sequences of a size."""
        return self.generator.shape(size)


@dataclass(frozen=True)
class SwarmSettings:
    """The keys that decide the runs on a given sequence, apart from their iteration limit."""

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
        if len(self.grid) == 0:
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
        return cls(**_config_keys_of(read_settings(path)))

    @cached_property
    def grid(self) -> Grid:
        """The groups of IRF, PBF and GBF that the study compares."""
        return Grid.of(self.step, self.include_zero)

    @cached_property
    def reading(self) -> Reading:
        """Which reading of the paper's DPSO the study runs."""
        return self._settings_of(Reading)

    @cached_property
    def sequence_settings(self) -> SequenceSettings:
        """The keys that decide the sequences and their optima."""
        return SequenceSettings(
            seed=self.seed,
            generator=self._settings_of(GeneratorSettings),
            enumerate_up_to=self.enumerate_up_to,
            prove_up_to=self.prove_up_to,
        )

    @property
    def swarm_settings(self) -> SwarmSettings:
        """The keys that decide the runs on a given sequence."""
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
        values = {}
        for key in KEYS:
            value = getattr(self, key)
            values[key] = list(value) if isinstance(value, tuple) else value
        return values

    def as_stored(self) -> dict[str, object]:
        """`as_dict` without the keyword-only keys that are at their default.

        Stores, cache keys and manifests hold this form, and every new key is keyword-only. So
        adding a key changes none of those until someone sets it, and a release that lacks the key
        can still use the folder.
        """
        return without_unused_keys(self.as_dict())

    def _settings_of(self, base: type[S]) -> S:
        """The keys that one of the base classes declares, as an instance of that class."""
        return base(**{key: getattr(self, key) for key in base.declarations()})


StudyConfig.__doc__ = with_arguments(StudyConfig.__doc__, StudyConfig)

KEYS = tuple(StudyConfig.declarations())
KEYWORD_ONLY_KEYS = frozenset(field.name for field in fields(StudyConfig) if field.kw_only)
GENERATOR_KEYS = ("sizes", *sorted(GeneratorSettings.declarations()))
"""The keys that shape random sequences, and so play no part in a study of instance files."""
SWEEP_KEYS = ("vary", "design", "seeds", "stages", "confirm")
"""The further keys that a sweep's config file may have."""


def without_unused_keys(settings: Mapping[str, object]) -> dict[str, object]:
    """The settings without the keyword-only keys that are at their default."""
    declarations = StudyConfig.declarations()
    return {
        key: value
        for key, value in settings.items()
        if key not in KEYWORD_ONLY_KEYS or value != declarations[key].default
    }


def default_vary(baseline: StudyConfig) -> dict[str, list[object]]:
    """The values that the default sweep tries for each key.

    DPSO's keys come first, then the experiment's, then the generator's. A value that contradicts
    another key of the baseline is left out.
    """
    keys = list(Reading.declarations())
    keys += [key for key in KEYS if key not in keys and key not in GENERATOR_KEYS]
    if not baseline.instances:
        keys += GENERATOR_KEYS
    declarations = baseline.declarations()
    vary = {}
    for key in keys:
        values = [value for value in declarations[key].sweep if _allows(baseline, {key: value})]
        if values:
            vary[key] = values
    return vary


def _allows(config: StudyConfig, change: Mapping[str, Any]) -> bool:
    """Whether the config is still valid after a change."""
    try:
        replace(config, **change)
    except InputError:
        return False
    return True


def read_settings(path: FileName, more_keys: Sequence[str] = ()) -> dict[str, Any]:
    """Read and check a TOML file of StudyConfig's keys, `out`, `jobs` and `more_keys`."""
    source = read_source(path, MAX_CONFIG_BYTES)
    settings = parse_toml(source.text(has_flag=False), source.name)
    require_format(settings, FORMAT, source.name)
    with in_file(source.name):
        _refuse_sweep_keys(settings, allowed=more_keys)
        require_keys(settings, (), (*KEYS, "out", "jobs", "format", *more_keys))
        StudyConfig(**_config_keys_of(settings))  # Checks the values while errors name the file.
        if "jobs" in settings:
            settings["jobs"] = job_count(settings["jobs"])
        out = settings.get("out", "")
        if not isinstance(out, str) or "\0" in out:
            raise FieldError(f"expected a folder's name, not {quoted(out)}", "out")
    return settings


def _refuse_sweep_keys(settings: Mapping[str, object], allowed: Sequence[str]) -> None:
    for key in SWEEP_KEYS:
        if key in settings and key not in allowed:
            hint = "; a study has one `seed`" if key == "seeds" else ""
            raise FieldError(f"only `dstt sweep` takes this{hint}", key)


def _config_keys_of(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the settings that are keys of StudyConfig."""
    return {key: settings[key] for key in KEYS if key in settings}
