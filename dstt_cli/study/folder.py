"""The folder of a study or a sweep: which files in it are ours, its lock, and writing a report."""

import contextlib
import logging
import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from filelock import FileLock, Timeout

from dstt_cli.files.writing import remove_drafts, require_writable_folder, write_files
from dstt_cli.model.errors import InputError, WriteError
from dstt_cli.solvers.options import BUDGET_RULES
from dstt_cli.study import manifest
from dstt_cli.study.manifest import MANIFEST, RESOLVED_CONFIG
from dstt_cli.study.running import store

log = logging.getLogger(__name__)

PAGE = "report.html"
LOCK = ".dstt.lock"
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
    COMPARISON,
    TRAJECTORIES,
    "comparison.md",
    "comparison.tex",
    "comparison_by_size.md",
    "comparison_by_size.tex",
    "comparison_statistics.csv",
    "comparison_pairs.csv",
    "comparison_runs.csv",
    "figures/anytime.png",
    "figures/anytime.pdf",
)
TUNING = "tuning"
"""The folder of tunings. The files of each are named after its function."""
TUNING_SUFFIXES = (".csv", ".md", ".tex", ".png", ".pdf")


@dataclass(frozen=True)
class Kind:
    """A kind of report that a folder can hold, and the names of its files."""

    name: str
    mark: str
    """A table that every report of this kind has, and no other."""
    tables: tuple[str, ...]
    figures: tuple[str, ...]

    @property
    def text_files(self) -> tuple[str, ...]:
        """Every text file that such a report may have, and that is the same on every run."""
        return *self.tables, self.mark, "findings.md", RESOLVED_CONFIG

    @property
    def report_files(self) -> tuple[str, ...]:
        """Every file that such a report may have."""
        figures = (f"figures/{name}.{kind}" for name in self.figures for kind in ("png", "pdf"))
        return *self.text_files, *figures, PAGE, MANIFEST


STUDY = Kind(
    name="study",
    mark="claims.csv",
    tables=(
        *(f"{stem}.{kind}" for stem in FILE_STEMS.values() for kind in ("csv", "md", "tex")),
        "runs.csv",
        "statistics.csv",
        "selection.csv",
        "best_groups.csv",
        "best_by_budget.csv",
    ),
    figures=(
        *(f"gap_{budget}" for budget in (*BUDGET_RULES, "budget")),
        "success_rate",
        "iteration_ratio",
        "convergence",
        "best_by_budget",
    ),
)
SWEEP = Kind(
    name="sweep",
    mark="sweep_claims.csv",
    tables=(
        "sweep_groups.csv",
        "sweep_effects.csv",
        "sweep_paper.csv",
        "sweep_fit.csv",
        "sweep_confirmation.csv",
    ),
    figures=("claims_map", "effects", "ranks_short", "ranks_long", "closest"),
)


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Take sole use of a writable folder. The system frees the lock however the process ends."""
    require_writable_folder(folder)
    lock = FileLock(folder / LOCK)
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
    if kind is STUDY:
        other, its_files = SWEEP, [SWEEP.mark]
    else:
        other, its_files = STUDY, [STUDY.mark, store.FILE_NAME]
    if any((folder / name).exists() for name in its_files):
        raise InputError(f"{folder} holds a {other.name}; give the {kind.name} another --out")


def warn_of_replacing(folder: Path, kind: Kind, config: Mapping[str, object], stored: bool) -> None:
    """Warn if the folder has results of other settings, and no store to rebuild them from."""
    # A fresh clone has results but no manifest. A store beside them is from an interrupted trial.
    if stored and (folder / MANIFEST).exists():
        return
    if not any((folder / name).exists() for name in (kind.mark, *kind.tables)):
        return
    keys = manifest.changed_keys(folder, config)
    if keys or manifest.reported_config(folder) is None:
        log.warning(
            "Warning: %s holds the results of another %s%s, and no store to rebuild them from. "
            "They will be replaced when the runs end. To keep them, press Ctrl-C now, and give "
            "--out another folder.",
            folder,
            kind.name,
            f" (it differs in {', '.join(keys)})" if keys else "",
        )


@dataclass(frozen=True)
class ReportWriter:
    """Writes a report in two steps, so that a failure to draw costs only the pictures."""

    folder: Path
    kind: Kind
    config: Mapping[str, object]
    facts: Mapping[str, object]
    """What the manifest is to say about the runs."""
    began: float
    """When the command began, by `time.monotonic`."""

    def write_texts(self, texts: Mapping[str, bytes], pictures_follow: bool) -> None:
        """Write the text files, and remove whatever shows results that they replace."""
        is_new = self._replaces_other_results(texts)
        texts = {**texts, RESOLVED_CONFIG: manifest.resolved_config_json(self.config)}
        self.write(texts)
        if not is_new:
            return
        page = self.folder / PAGE
        had_a_page = page.exists()
        remove(self.folder, set(self.kind.report_files) - {*texts, MANIFEST})
        if had_a_page and not pictures_follow:
            log.warning(
                "%s and its figures showed the earlier results, so they are removed. "
                "Leave out --no-pictures to draw them again.",
                page,
            )
        comparison = self.folder / COMPARISON
        if comparison.exists():
            log.warning("%s is from other settings; `dstt compare` renews it.", comparison)

    def write(self, files: Mapping[str, bytes]) -> None:
        """Write files by name, and the manifest with the time until now."""
        facts = {**self.facts, "seconds": round(time.monotonic() - self.began, 3)}
        files = {**files, MANIFEST: manifest.manifest_json(self.config, facts)}
        write_files({self.folder / name: data for name, data in files.items()})

    def _replaces_other_results(self, texts: Mapping[str, bytes]) -> bool:
        if manifest.changed_keys(self.folder, self.config):
            return True
        # One config can give other results, as when a folder of instances gains a file.
        tables = [name for name in texts if name.endswith(".csv")]
        return any(_holds_other_lines(self.folder / name, texts[name]) for name in tables)


def _holds_other_lines(path: Path, data: bytes) -> bool:
    """Whether a file exists and differs, apart from the line ends that git may give it."""
    try:
        return path.read_bytes().replace(b"\r\n", b"\n") != data
    except OSError:
        return False


def clear(folder: Path, kind: Kind = STUDY) -> None:
    """Remove a folder's stores and report, and no other files."""
    stores = [store.FILE_NAME, COMPARISON_STORE]
    for path in (folder / TUNING).glob("*.sqlite"):
        remove(path.parent, [path.stem + suffix for suffix in TUNING_SUFFIXES])
        stores.append(f"{TUNING}/{path.name}")
    journals = [f"{name}-journal" for name in stores]
    remove(folder, [*stores, *journals, *COMPARISON_FILES, *kind.report_files])


def remove(folder: Path, names: Iterable[str]) -> None:
    """Remove those of these files that are there."""
    for name in names:
        try:
            (folder / name).unlink()
        except (FileNotFoundError, NotADirectoryError):
            continue
        except OSError as error:
            raise WriteError(f"{folder / name}: could not remove it: {error.strerror}") from None
