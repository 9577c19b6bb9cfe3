"""What studies, sweeps and comparisons all need: a config, a store, and somewhere to run."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dstt_cli.files.source import FileName, as_path
from dstt_cli.model.errors import FieldError, InputError, quoted
from dstt_cli.model.instance import require_keys
from dstt_cli.runtime.cluster import ClusterPool
from dstt_cli.runtime.compiled.loading import Compilation, load_by_key
from dstt_cli.runtime.pool import Pool, ThreadPool
from dstt_cli.runtime.processes import Processes, import_modules
from dstt_cli.study.config import KEYS, StudyConfig, read_settings
from dstt_cli.study.running.resume import Backlog
from dstt_cli.study.running.store import FILE_NAME

if TYPE_CHECKING:
    from dstt_cli.study.running.runner import Work

# A spare process takes half a second to start, and about 130 MB. The first is for work that lasts
# longer than that. Another is added only for each half minute of a core's work, which is six times
# the paper's study, so that memory does not grow with the cores. All further jobs are threads.
_MOVES_FOR_A_PROCESS = 300_000_000
_MOVES_FOR_ANOTHER_PROCESS = 10_000_000_000
_MOST_PROCESSES = 3
# A study has one kernel that is slow to compile. One more worker compiles all the others meanwhile.
_MOST_COMPILERS = 2


def store_in(study: FileName) -> Path:
    """The store in a study's folder."""
    path = Path(study) / FILE_NAME
    if not path.is_file():
        raise InputError(f"{study}: no {FILE_NAME} here; `dstt run-grid --out {study}` makes one")
    return path


def open_pool(jobs: int, scheduler: str | None) -> Pool:
    """Local threads, or the workers of a Dask scheduler."""
    if scheduler is None:
        return ThreadPool(jobs)
    if not isinstance(scheduler, str) or not scheduler.strip():
        cause = f"expected an address such as tcp://host:8786, not {quoted(scheduler)}"
        raise FieldError(cause, "scheduler")
    return ClusterPool(scheduler)


class Resources:
    """Where one command's runs are made and its pictures drawn."""

    def __init__(self, jobs: int, scheduler: str | None) -> None:
        self.pool = open_pool(jobs, scheduler)
        self.processes = Processes(jobs)
        self.jobs = jobs if scheduler is None else None
        """None on a cluster."""

    def prepare(
        self, backlogs: Sequence[Backlog], *report_modules: str, drawing_module: str | None = None
    ) -> "Work":
        """The work, with its kernels loaded unless a cluster will do it. No store is touched yet.

        The report's libraries take a second to import, which is spent while a core would otherwise
        wait: `report_modules` are imported here, and `drawing_module` in the spare processes.
        """
        spare_processes = self._processes_for(backlogs)
        if spare_processes:
            self.processes.start(spare_processes)
            self.processes.begin(import_modules, "dstt_cli.study.running.runner")
        if drawing_module:
            self.processes.start(1)
            self.processes.begin(import_modules, drawing_module)

        # This import loads Numba, which is slow. Whatever is quick to refuse was refused before.
        from dstt_cli.study.running.runner import Work

        work = Work(backlogs)
        if not isinstance(self.pool, ThreadPool) or self.jobs is None:
            return work
        with Compilation(work.kernels(), min(self.jobs, _MOST_COMPILERS)) as compilation:
            if compilation.missing:
                import_modules(*report_modules)
            while not compilation.wait(0.1):
                pass
        # Kernels that could not be cached would have to be compiled again in each process.
        if spare_processes and all(kernel.cached for kernel in compilation.kernels):
            self.processes.begin(load_by_key, *(kernel.key for kernel in compilation.kernels))
            self.pool.enlist(self.processes.started)
        compilation.load()
        import_modules(*report_modules)
        return work

    def _processes_for(self, backlogs: Sequence[Backlog]) -> int:
        """How many spare processes the runs are worth. On a cluster, none."""
        moves = sum(backlog.missing_moves for backlog in backlogs)
        if self.jobs is None or moves < _MOVES_FOR_A_PROCESS:
            return 0
        return min(1 + moves // _MOVES_FOR_ANOTHER_PROCESS, _MOST_PROCESSES)

    def close(self) -> None:
        """Give up whatever is under way."""
        self.pool.close()
        self.processes.close()


GivenConfig = StudyConfig | Mapping[str, object] | FileName | None


def read_config(
    given: GivenConfig, more_keys: Sequence[str] = (), **arguments: object
) -> tuple[StudyConfig, dict[str, Any]]:
    """The config, and the settings that go with it: `out`, `jobs` and `more_keys`.

    A file or a mapping may have those too. Any of the `arguments` that is not None overrides them.
    """
    settings: Mapping[str, Any] = {}
    if isinstance(given, str | PathLike):
        settings = read_settings(as_place(given, "config"), more_keys)
    elif isinstance(given, Mapping):
        settings = dict(given)
        require_keys(settings, (), (*KEYS, "out", "jobs", *more_keys))
    elif not isinstance(given, StudyConfig | None):
        cause = "expected a StudyConfig, a dict of its keys or the path of a TOML file"
        raise FieldError(f"{cause}, not {quoted(given)}", "config")
    if isinstance(given, StudyConfig):
        config = given
    else:
        config = StudyConfig(**{key: settings[key] for key in KEYS if key in settings})
    return config, _without_none(settings) | _without_none(arguments)


def _without_none(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if value is not None}


def as_place(given: object, key: str) -> Path:
    """The name of a file or folder, in which `~/` is the home folder as it is in a shell."""
    path = Path(as_path(given, key))
    return path.expanduser() if path.parts[:1] == ("~",) else path
