"""The folder of a study or a sweep: which files in it are ours, its lock, and its manifest."""

import contextlib
import functools
import json
import logging
import os
import platform
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path

from filelock import FileLock, Timeout

from dstt_cli.files.writing import remove_drafts, require_writable_folder, write_files
from dstt_cli.model.errors import InputError, WriteError
from dstt_cli.solvers.options import BUDGET_RULES, Budget, as_budget
from dstt_cli.study.config import StudyConfig, without_unused_keys
from dstt_cli.study.running import store
from dstt_cli.version import __version__

log = logging.getLogger(__name__)

MANIFEST = "manifest.json"
MANIFEST_FORMAT = 1
RESOLVED_CONFIG = "resolved_config.json"
"""The manifest without what differs from run to run, and so fit for version control."""
FILE_STEMS = {
    2: "table2_success_rate",
    3: "table3_iteration_ratio",
    4: "table4_best_value",
    5: "table5_selected_groups",
}
"""The files of the paper's tables, by their numbers."""
COMPARISON = "comparison.csv"
COMPARISON_STORE = "compare.sqlite"
TRAJECTORIES = "comparison_trajectories.npz"
COMPARISON_FILES = (
    *(COMPARISON, TRAJECTORIES, "comparison.md", "comparison.tex"),
    *(f"comparison_{name}.csv" for name in ("statistics", "pairs", "runs")),
    *(f"figures/anytime.{kind}" for kind in ("png", "pdf")),
)


@dataclass(frozen=True)
class Kind:
    """A kind of report that a folder can hold, and the names of its files."""

    name: str
    mark: str
    """A table that every report of this kind has, and no other."""
    tables: tuple[str, ...]
    figures: tuple[str, ...]

    @property
    def report_files(self) -> tuple[str, ...]:
        """Every file that such a report may have."""
        figures = (f"figures/{name}.{kind}" for name in self.figures for kind in ("png", "pdf"))
        always = "findings.md", "report.html", MANIFEST, RESOLVED_CONFIG
        return self.mark, *self.tables, *figures, *always


STUDY = Kind(
    "study",
    "claims.csv",
    (
        *(f"{stem}.{kind}" for stem in FILE_STEMS.values() for kind in ("csv", "md", "tex")),
        *("runs.csv", "statistics.csv", "selection.csv", "best_groups.csv", "best_by_budget.csv"),
    ),
    (
        *(f"gap_{budget}" for budget in (*BUDGET_RULES, "budget")),
        *("success_rate", "iteration_ratio", "convergence", "best_by_budget"),
    ),
)
SWEEP = Kind(
    "sweep",
    "sweep_claims.csv",
    tuple(f"sweep_{name}.csv" for name in ("groups", "effects", "paper", "fit", "confirmation")),
    ("claims_map", "effects", "ranks_short", "ranks_long", "closest"),
)
_LIBRARIES = ("numpy", "numba", "scipy", "highspy", "pandas", "matplotlib")


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Take sole use of a writable folder. The system frees the lock however the process ends."""
    require_writable_folder(folder)
    lock = FileLock(folder / ".dstt.lock")
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(f"{folder}: another dstt process is using this folder") from None
    except OSError as error:
        raise InputError(f"{folder}: cannot lock this folder: {error.strerror}") from None
    try:
        remove_drafts(folder)
        remove_drafts(folder / "figures")
        yield
    finally:
        lock.release()


def require_kind(folder: Path, kind: Kind) -> None:
    """Refuse a sweep's folder for a study, and the reverse: their reports share file names."""
    found = STUDY if kind is SWEEP else SWEEP
    if (folder / found.mark).exists() or (found is STUDY and (folder / store.FILE_NAME).exists()):
        raise InputError(f"{folder} holds a {found.name}; give the {kind.name} another --out")


def warn_of_replacing(folder: Path, kind: Kind, config: Mapping[str, object], stored: bool) -> None:
    """Warn if the folder has results of other settings, and no store to rebuild them from."""
    # A fresh clone has results but no manifest. A store beside them is from an interrupted trial.
    if stored and (folder / MANIFEST).exists():
        return
    if not any((folder / name).exists() for name in (kind.mark, *kind.tables)):
        return
    if (keys := _changed_keys(folder, config)) or _reported_config(folder) is None:
        log.warning(
            "Warning: %s holds the results of another %s%s, and no store to rebuild them from. "
            "They will be replaced when the runs end. To keep them, press Ctrl-C now, and give "
            "--out another folder.",
            *(folder, kind.name, f" (it differs in {', '.join(keys)})" if keys else ""),
        )


def clear(folder: Path, kind: Kind = STUDY) -> None:
    """Remove a folder's stores and report, and no other files."""
    stores = store.FILE_NAME, COMPARISON_STORE
    journals = (f"{name}-journal" for name in stores)
    remove(folder, (*stores, *journals, *COMPARISON_FILES, *kind.report_files))


def publish(
    folder: Path,
    kind: Kind,
    config: Mapping[str, object],
    texts: Mapping[str, bytes],
    draw: Callable[[], Mapping[str, bytes]] | None,
    began: float,
    facts: Mapping[str, object],
) -> None:
    """Write a report, and remove what is left of an earlier one that no longer applies.

    The texts are in place before anything is drawn, so a failure to draw costs only the pictures.
    """

    def write(files: Mapping[str, bytes]) -> None:
        manifest = _manifest(config, {**facts, "seconds": round(time.monotonic() - began, 3)})
        write_files({folder / name: data for name, data in {**files, MANIFEST: manifest}.items()})

    changed = _changed_keys(folder, config)
    texts = {**texts, RESOLVED_CONFIG: _json(_resolved(config))}
    write(texts)
    if changed:
        remove(folder, set(kind.report_files) - {*texts, MANIFEST})
        if (folder / COMPARISON).exists():
            log.warning("%s is from other settings; `dstt compare` renews it.", folder / COMPARISON)
    if draw is not None:
        write(draw())


def _resolved(config: Mapping[str, object]) -> dict[str, object]:
    """The config as a document, which also says where it departs from the paper's text."""
    departures = {
        key: f"{value} departs from the paper's text, {how}"
        for key, declaration in StudyConfig.declarations().items()
        for value, how in declaration.departs.items()
        if config.get(key) == value
    }
    document = {"format": MANIFEST_FORMAT, "config": without_unused_keys(config)}
    return {**document, "departures": departures} if departures else document


def _manifest(config: Mapping[str, object], facts: Mapping[str, object]) -> bytes:
    """The resolved config, the versions and the machine, with these facts about the run."""
    versions = {"dstt": __version__, "python": platform.python_version()}
    listed = without_unused_keys(config)
    manifest = {
        **_resolved(config),
        "defaults": {key: value for key, value in config.items() if key not in listed},
        "versions": versions | {name: _version(name) for name in _LIBRARIES},
        "machine": {
            "system": platform.system(),
            "architecture": platform.machine(),
            "cores": os.cpu_count(),
        },
        "written": datetime.now(UTC).isoformat(timespec="seconds"),
        **facts,
    }
    return _json(manifest)


@functools.cache
def _version(library: str) -> str:
    """A library's version. Its metadata is slow to parse, so a loaded module is asked first."""
    return getattr(sys.modules.get(library), "__version__", None) or version(library)


def _json(document: Mapping[str, object]) -> bytes:
    return (json.dumps(document, indent=2) + "\n").encode()


def reported_budget(folder: Path) -> Budget | None:
    """The budget of the tables now in the folder, which `report` may have changed."""
    with contextlib.suppress(InputError):
        return as_budget((_reported_config(folder) or {}).get("budget"), "budget")
    return None


def _changed_keys(folder: Path, config: Mapping[str, object]) -> list[str]:
    """The keys in which a config differs from that of the folder's report, if it has one."""
    reported = _reported_config(folder)
    return [key for key in config if reported and reported.get(key) != config[key]]


def _reported_config(folder: Path) -> dict[str, object] | None:
    """The config of the folder's report. A key that it does not list has its default."""
    for name in (MANIFEST, RESOLVED_CONFIG):
        with contextlib.suppress(OSError, ValueError, TypeError, KeyError, RecursionError):
            return {**StudyConfig().as_dict(), **json.loads((folder / name).read_bytes())["config"]}
    return None


def remove(folder: Path, names: Iterable[str]) -> None:
    """Remove those of these files that are there."""
    for name in names:
        try:
            (folder / name).unlink()
        except (FileNotFoundError, NotADirectoryError):
            continue
        except OSError as error:
            raise WriteError(f"{folder / name}: could not remove it: {error.strerror}") from None
