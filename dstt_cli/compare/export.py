"""Exporting a stored study and its comparison, without replacing anything but an earlier export."""

import json
import logging
import shutil
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from dstt_cli.compare.archive import Damaged, Stale, read_archive
from dstt_cli.compare.results import Results
from dstt_cli.files.source import FileName, as_path, read_source
from dstt_cli.model.errors import FieldError, InputError, WriteError, quoted
from dstt_cli.model.validation import flag
from dstt_cli.solvers.options import Budget
from dstt_cli.study import folder
from dstt_cli.study.analysis.outcomes import load_outcomes
from dstt_cli.study.api import Study
from dstt_cli.study.config import StudyConfig
from dstt_cli.study.instance_sets import InstanceSet
from dstt_cli.study.manifest import reported_budget
from dstt_cli.study.resources import as_place, store_in
from dstt_cli.study.running.store import Store

log = logging.getLogger(__name__)

_STUDY = "study"
_COMPARISON = "comparison"
_PARTS = _STUDY, _COMPARISON
_LIST_FORMAT = 1

# Each part has a list of the files that the export wrote. It is a hidden file, because
# IOHprofiler's readers take any .json, .csv or .txt file that they see for data.
_LIST = ".dstt-export"
_DRAFT = ".dstt-export-draft"
_LITTER = (".DS_Store", "Thumbs.db")


@dataclass(frozen=True)
class Export:
    """Where an export is, and what it holds.

    Attributes:
        folder: The folder that holds `study`, and `comparison` if there is one.
        budget: The budget at which the study's runs are cut off.
        study_runs: The number of the study's runs that were written.
        comparison_runs: The number of the comparison's runs; 0 if it was left out.
    """

    folder: Path
    budget: Budget
    study_runs: int
    comparison_runs: int


def export_study(
    study: FileName | Study,
    out: FileName,
    *,
    format: str = "ioh",
    budget: Budget | None = None,
    progress: bool = False,
) -> Export:
    """Write a study's runs, and its comparison's if it has one, in IOHprofiler's format.

    Args:
        study: The study's folder, or what `run_study` returned.
        out: The folder to write to. An earlier export there is replaced, and nothing else.
        format: Only "ioh", which IOHanalyzer and iohinspector read.
        budget: Where the study's runs end: "tasks", "scan", "rescan" or a number of iterations.
            By default it is the budget of the study's tables.
        progress: Whether to show a progress bar on standard error.

    Returns:
        The export's folder and budget, and how many runs it holds.

    Raises:
        InputError: An argument is bad, the study is missing, unfinished or damaged, its runs do not
            cover the budget, or the export would replace files that no export wrote.
        DsttError: The files could not be written. An earlier export is then left as it was.
    """
    path = store_in(study.folder if isinstance(study, Study) else as_place(study, "study"))
    if not as_path(out, "out"):
        raise FieldError("expected the name of a folder", "out")
    if not isinstance(format, str) or format.lower() != "ioh":
        raise FieldError(f"expected ioh, not {quoted(format)}", "format")
    out = as_place(out, "out")
    progress = flag(progress, "progress")
    with closing(Store(path)) as store:
        config = store.config()
        instance_sets = store.instance_sets()
        if budget is None:
            budget = reported_budget(path.parent) or config.budget
        outcomes = load_outcomes(store, replace(config, budget=budget), instance_sets)
        results = _comparison_in(path.parent, config, instance_sets)
        with folder.locked(out), _drafting(out) as draft:
            # Numba loads only here, once nothing that is quick to refuse is left.
            from dstt_cli.compare.iohprofiler import write_comparison, write_study

            studied = write_study(draft / _STUDY, store, outcomes, progress)
            compared = write_comparison(draft / _COMPARISON, results) if results else 0
    return Export(out, outcomes.config.budget, studied, compared)


def _comparison_in(
    study: Path, config: StudyConfig, instance_sets: Sequence[InstanceSet]
) -> Results | None:
    table = study / folder.COMPARISON
    archive = study / folder.TRAJECTORIES
    if not table.exists():
        return None
    cause = "it has no trajectories"
    if archive.exists():
        try:
            return read_archive(archive, config, instance_sets, read_source(table).data)
        except Damaged as error:
            raise InputError(f"{error}; `dstt compare` renews it") from None
        except Stale as stale:
            cause = str(stale)
    log.warning("The comparison in %s is left out: %s. `dstt compare` renews it.", study, cause)
    return None


@contextmanager
def _drafting(out: Path) -> Iterator[Path]:
    """A folder to write the parts in. At the end they move to `out`, which must be locked."""
    draft = out / _DRAFT
    try:
        _require_ours(out)
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir()
        yield draft
        for part in (draft / name for name in _PARTS if (draft / name).exists()):
            listing = {"format": _LIST_FORMAT, "files": sorted(_files_in(part))}
            (part / _LIST).write_text(json.dumps(listing))
        _require_ours(out)
        for name in _PARTS:
            for source, target in ((out / name, draft / f"old {name}"), (draft / name, out / name)):
                if source.exists():
                    source.rename(target)
    except OSError as error:
        raise WriteError(f"{out}: could not write the export: {error.strerror}") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _require_ours(out: Path) -> None:
    for part in (out / name for name in _PARTS):
        others = [part]
        if not part.is_symlink() and (part.is_dir() or not part.exists()):
            others = [part / name for name in sorted(_files_in(part) - _listed_in(part))]
        if others:
            raise InputError(
                f"{others[0]} is not from an export, and this one would replace {part}; "
                "move it, or choose another --out"
            )


def _files_in(part: Path) -> set[str]:
    files = (path for path in part.rglob("*") if path.is_symlink() or not path.is_dir())
    return {path.relative_to(part).as_posix() for path in files if path.name not in _LITTER}


def _listed_in(part: Path) -> set[str]:
    with suppress(OSError, ValueError, TypeError, KeyError, RecursionError):
        listing = json.loads((part / _LIST).read_bytes())
        if listing["format"] <= _LIST_FORMAT:
            return {_LIST, *listing["files"]}
    return set()
