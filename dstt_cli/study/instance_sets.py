"""A study's instance sets, and the limits on how much work they may make.

An instance set is one column of the tables: the random sequences of a size, or one instance file.
"""

import logging
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from dstt_cli.files.instance_json import instance_as_json
from dstt_cli.instances import read_instance
from dstt_cli.model.errors import InputError, counted, listed
from dstt_cli.model.instance import Instance
from dstt_cli.model.limits import require_at_most, require_swarm_size
from dstt_cli.model.names import as_name, first_repeat, one_line
from dstt_cli.solvers.options import Budget, budget_iterations
from dstt_cli.study.config import SequenceSettings, StudyConfig

log = logging.getLogger(__name__)

_MAX_RUNS = 2_000_000
MAX_MOVES = 10**13
_MAX_FILES = 100
_SUFFIXES = (".json", ".xlsx")
_ADVICE_OF_A_FLAG = re.compile(r"(?:[.;:] | \(this column[^;]*; )(?:(?![.;:] ).)* --[a-z]")
"""The first clause of a message that names a flag."""
_LONGEST_RESCAN_OF_A_FILE = 100_000
# Work is counted in moves at size 12, which has 24 tasks. A restart costs about ten moves.
_TASKS_OF_A_PLAIN_MOVE = 24
_MOVES_IN_A_RESTART = 10


@dataclass(frozen=True)
class InstanceSet:
    """One column of the tables."""

    label: str
    equipment: int
    tasks: int
    instance: Instance | None = None
    """The user's instance; None for a size."""

    @property
    def size(self) -> int | None:
        """The size, unless it is a file."""
        return self.equipment if self.instance is None else None

    @property
    def title(self) -> str:
        """`size 12`, or the file's name."""
        return self.label if self.instance else f"size {self.label}"

    @cached_property
    def text(self) -> str | None:
        """The instance as the store keeps it."""
        return None if self.instance is None else instance_as_json(self.instance)

    def iterations(self, budget: Budget) -> int:
        """A budget as iterations."""
        return budget_iterations(budget, self.tasks, self.equipment)

    def counts_success(self, config: StudyConfig) -> bool:
        """Whether Tables 2 and 3 have a column for it."""
        return self.size is None or self.size <= config.enumerate_up_to

    def is_proven(self, settings: SequenceSettings) -> bool:
        """Whether its reference is a proven optimum, and not just the best value found."""
        # A file counts as the size that has as many equipment or tasks, two to an equipment.
        size = self.size or max(self.equipment, (self.tasks + 1) // 2)
        return size <= max(settings.prove_up_to, settings.enumerate_up_to)

    def limit(self, config: StudyConfig) -> int:
        """The iterations after which a run ends: the most that any table needs."""
        longest = self.iterations(config.longest_budget)
        if self.instance is not None and longest > _LONGEST_RESCAN_OF_A_FILE:
            longest = min(longest, self.iterations("scan"))
        for_success = config.max_iterations if self.counts_success(config) else 0
        return max(longest, for_success, self.iterations(config.budget))


def iteration_span(budget: Budget, instance_sets: Sequence[InstanceSet]) -> str:
    """A budget as the iterations that it gives on these sets, such as `32–288 iterations`."""
    iterations = [each.iterations(budget) for each in instance_sets]
    least = min(iterations)
    most = max(iterations)
    return counted(most, "iteration") if least == most else f"{least:,}–{most:,} iterations"


def describe_budget(budget: Budget, instance_sets: Sequence[InstanceSet]) -> str:
    """The same with the rule's name, as `--budget` takes it: `32–288 iterations (scan)`."""
    span = iteration_span(budget, instance_sets)
    return f"{span} ({budget})" if isinstance(budget, str) else span


def size_instance_sets(config: StudyConfig) -> list[InstanceSet]:
    """A column for each size."""
    return [InstanceSet(str(size), size, config.shape(size).tasks) for size in config.sizes]


def file_instance_set(label: str, instance: Instance) -> InstanceSet:
    """A column for an instance."""
    if not (instance.changeover or instance.continuous):
        # Frequencies then play no part, and stores of format 1 hold their instances without them.
        instance = replace(
            instance, tasks=tuple(replace(t, frequency=None) for t in instance.tasks)
        )
    return InstanceSet(label, len(instance.equipment), len(instance.tasks), instance)


def instance_sets_of(config: StudyConfig) -> list[InstanceSet]:
    """The study's columns, with any files read; refuses a study that is too large."""
    if config.instances:
        instance_sets = _file_instance_sets(config.instances)
    else:
        instance_sets = size_instance_sets(config)
    require_small_enough(config, instance_sets)
    return instance_sets


def require_small_enough(config: StudyConfig, instance_sets: Sequence[InstanceSet]) -> None:
    """Refuse a study of too many runs or moves."""
    runs = config.sequences * len(config.grid)
    require_at_most(runs * len(instance_sets), _MAX_RUNS, "runs (sizes × sequences × groups)")
    require_affordable(
        config, instance_sets, [runs * instance_set.limit(config) for instance_set in instance_sets]
    )


def most_moves(
    config: StudyConfig, instance_sets: Sequence[InstanceSet], iterations: Sequence[int]
) -> int:
    """Count the work in moves at size 12, given each instance set's iterations in all.

    A swarm that would not fit in memory is refused.
    """
    moves = 0
    for instance_set, count in zip(instance_sets, iterations, strict=True):
        require_swarm_size(config.particles, instance_set.equipment, instance_set.tasks)
        tasks_visited = instance_set.tasks
        if config.perturbation == "restart":
            tasks_visited *= _MOVES_IN_A_RESTART
        cost_of_a_move = max(1, tasks_visited // _TASKS_OF_A_PLAIN_MOVE)
        moves += count * config.particles * cost_of_a_move
    return moves


def require_affordable(
    config: StudyConfig, instance_sets: Sequence[InstanceSet], iterations: Sequence[int]
) -> None:
    """Refuse work that could not finish or fit, given each instance set's iterations in all."""
    moves = most_moves(config, instance_sets, iterations)
    if moves > MAX_MOVES:
        raise InputError(
            f"the study is too large: up to {moves:.1e} moves, counting a move once for every "
            f"{_TASKS_OF_A_PLAIN_MOVE} tasks; the limit is {MAX_MOVES:.0e}. "
            "Use fewer sequences or smaller sizes, or a larger step"
        )


def _file_instance_sets(given: Sequence[str]) -> list[InstanceSet]:
    paths = [path for name in given for path in _files_in(Path(name))]
    require_at_most(len(paths), _MAX_FILES, "instance files")
    # A label keeps its suffix if another file, or another column of the tables, has its stem.
    stems = Counter([*(path.stem for path in paths), "irf", "pbf", "gbf", "mean"])
    labels = [one_line(path.stem if stems[path.stem] == 1 else path.name) for path in paths]
    repeated = first_repeat(labels)
    if repeated is not None:
        raise InputError(f"{paths[repeated]}: another instance file has the same name")
    instance_sets = []
    for label, path in zip(labels, paths, strict=True):
        instance = _read_without_flags(path).without_labels()
        if not instance.tasks:
            raise InputError(f"{path}: it has no tasks to study")
        instance_sets.append(file_instance_set(as_name(label, "instances"), instance))
    return instance_sets


def _read_without_flags(path: Path) -> Instance:
    """Read an instance file. An error advises no flag for tables, since a study has none."""
    try:
        return read_instance(str(path))
    except InputError as error:
        message = str(error)
        advice = _ADVICE_OF_A_FLAG.search(message)
        if advice is None:
            raise
        cause = message[: advice.start()]
        if path.suffix.lower() not in _SUFFIXES:
            cause = f"{path}: a study needs the tasks and their values in one .json or .xlsx file"
        raise InputError(
            f"{cause}.\n"
            "A study has no options for reading tables. Mend the file, or convert it in\n"
            "Python, where read_instance has them:\n"
            '  write_instance(read_instance("tasks.csv", "values.csv"), "instance.json")'
        ) from None


def _files_in(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    try:
        files = [file for file in path.iterdir() if file.is_file() and file.name[0] not in ".~"]
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    files.sort(key=lambda file: file.name)  # Paths themselves sort without case on Windows.
    wanted = [file for file in files if file.suffix.lower() in _SUFFIXES]
    if not wanted:
        raise InputError(f"{path}: the folder has no .json or .xlsx files")
    others = [file.name for file in files if file not in wanted]
    if others:
        log.info("%s: files that are not .json or .xlsx are not used: %s.", path, listed(others))
    return wanted
