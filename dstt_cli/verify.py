"""Checking a folder of results: its study or sweep is run again, and the files are compared."""

import ast
import csv
import re
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path
from typing import Any

from dstt_cli.files.source import FileName
from dstt_cli.model.errors import FieldError, InputError, counted, in_file, quoted
from dstt_cli.model.tasks import as_list
from dstt_cli.model.validation import flag
from dstt_cli.solvers.options import job_count
from dstt_cli.study import folder, manifest
from dstt_cli.study.api import run_study
from dstt_cli.study.config import StudyConfig
from dstt_cli.study.resources import as_place, read_config
from dstt_cli.sweep.api import run_search
from dstt_cli.sweep.search import Search
from dstt_cli.sweep.variants import Design

_KEYS_OF_A_SWEEP = ("variants", "seeds", "stages", "confirm")
_MAY_BE_ABSENT = {
    "runs.csv",
    "sweep_groups.csv",
    "sweep_effects.csv",
    folder.PAGE,
    manifest.MANIFEST,
}
"""Files that are large or tell of one run, so that a repository may well leave them out."""
# A page's pictures depend on the machine's fonts and on Matplotlib's version.
_NOT_COMPARED_ON_A_PAGE = re.compile(r"(?<=base64,)[A-Za-z0-9+/=]+|(?<=Made by dstt )[^<]+")
_EXCERPT = 60
_EXCERPT_LEAD = 20


@dataclass(frozen=True)
class Verification:
    """What running a folder's study again has shown. It is true if no file differs.

    Attributes:
        folder: The folder that was checked.
        same: The names of the files that came out the same.
        differences: By a file's name, the first cell or line in which it differs.
        unchecked: Everything else in the folder, such as pictures, stores and comparisons.
    """

    folder: Path
    same: list[str]
    differences: dict[str, str]
    unchecked: list[str]

    def __bool__(self) -> bool:
        return not self.differences

    def __str__(self) -> str:
        lines = [f"{self.folder / name}: {text}" for name, text in self.differences.items()]
        same = counted(len(self.same), "file")
        if self.differences:
            differing = counted(len(self.differences), "file")
            lines.append(
                f"{self.folder} is not reproduced: {differing} different, {same} the same."
            )
        else:
            lines.append(f"{self.folder} is reproduced: a new run gives the same {same}.")
        if self.differences and all(map(_is_for_people, self.differences)):
            lines.append(
                "The CSV files are the same. If another version of dstt wrote this folder, its "
                "wording may differ: run the study again to renew it."
            )
        if self.unchecked:
            lines.append(f"Not checked: {', '.join(self.unchecked)}")
        return "\n".join(lines)


def verify_study(
    study: FileName,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Verification:
    """Run a folder's study or sweep again in a scratch folder, and compare the text files.

    It takes the settings from `resolved_config.json`, needs no store, and writes nothing in the
    folder. Timings, versions and line ends are not compared.

    Args:
        study: The folder of a study or a sweep.
        jobs: How many runs to make at once, by default one for each core that may be used.
        scheduler: The address of a Dask scheduler whose workers are to make the runs.
        progress: Whether to show a bar on standard error.

    Returns:
        The files that are the same, those that differ, and those that were not checked.

    Raises:
        InputError: The folder has no valid `resolved_config.json`, or one of the study's instance
            files cannot be read.
        DsttError: The scratch folder could not be written, or the cluster failed.
    """
    place = as_place(study, "study")
    options: dict[str, Any] = {
        "jobs": job_count(jobs),
        "scheduler": scheduler,
        "progress": flag(progress, "progress"),
        "pictures": (place / folder.PAGE).exists(),
    }
    settings = manifest.read_resolved_config(place)
    with tempfile.TemporaryDirectory(prefix="dstt-verify-") as scratch:
        again = Path(scratch)
        with in_file(str(place / manifest.RESOLVED_CONFIG)):
            kind = _run_again(settings, again, options)
        return _compare(place, again, kind)


def _run_again(settings: Mapping[str, Any], out: Path, options: Mapping[str, Any]) -> folder.Kind:
    if "variants" not in settings:
        run_study(_study_config(settings), out, **options)
        return folder.STUDY
    baseline = _study_config({k: v for k, v in settings.items() if k not in _KEYS_OF_A_SWEEP})
    names = [str(name) for name in as_list(settings["variants"], "variants")]
    design = Design.named(baseline, names, settings.get("seeds"))
    stages = [_stage(stage) for stage in as_list(settings.get("stages", []), "stages")]
    search = Search.of(design, stages, settings.get("confirm"))
    run_search(design, search, out, overwrite=False, **options)
    return folder.SWEEP


def _study_config(settings: Mapping[str, Any]) -> StudyConfig:
    config, _ = read_config(settings)
    return config


def _stage(stored: object) -> dict[str, list[object]]:
    """A stage of a search, whose values are stored as text."""
    if not isinstance(stored, Mapping):
        raise FieldError(f"expected keys with their values, not {quoted(stored)}", "stages")
    return {key: [_value(text) for text in as_list(texts, key)] for key, texts in stored.items()}


def _value(text: object) -> object:
    try:
        return ast.literal_eval(str(text))
    except (ValueError, SyntaxError):
        return text


def _compare(place: Path, again: Path, kind: folder.Kind) -> Verification:
    same = []
    differences = {}
    for name in sorted([*kind.text_files, folder.PAGE, manifest.MANIFEST]):
        is_kept = (place / name).exists()
        is_written = (again / name).exists()
        if is_kept and is_written:
            difference = _first_difference(place / name, again / name)
            if difference is None:
                same.append(name)
            else:
                differences[name] = difference
        elif is_kept:
            differences[name] = f"this {kind.name} writes no such file"
        elif is_written and name not in _MAY_BE_ABSENT:
            differences[name] = "the file is missing"
    return Verification(place, same, differences, _other_entries(place, {*same, *differences}))


def _other_entries(place: Path, checked: set[str]) -> list[str]:
    """The folder's other files and folders, apart from its lock."""
    others = [path for path in place.iterdir() if path.name not in {*checked, folder.LOCK}]
    return sorted(path.name + ("/" if path.is_dir() else "") for path in others)


def _first_difference(kept: Path, new: Path) -> str | None:
    kept_lines = _lines(kept)
    new_lines = _lines(new)
    for number, (ours, theirs) in enumerate(zip_longest(kept_lines, new_lines), 1):
        if ours == theirs:
            continue
        if ours is None:
            return f"it ends before line {number}, where a new run has {_excerpt(theirs, 0)}"
        if theirs is None:
            return f"line {number} has {_excerpt(ours, 0)}, where a new run has no more lines"
        if kept.suffix == ".csv":
            cell = _first_cell(new_lines[0], ours, theirs)
            if cell:
                return f"line {number}, {cell}"
        where = "" if kept.name == manifest.MANIFEST else f"line {number} "
        return where + _both(ours, theirs)
    return None


def _lines(path: Path) -> list[str]:
    """What is compared of a file."""
    try:
        text = path.read_bytes().decode(errors="backslashreplace")
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    if path.name == manifest.MANIFEST:
        text = manifest.settings_part(text)
    if path.name == folder.PAGE:
        text = _NOT_COMPARED_ON_A_PAGE.sub("", text)
    return text.replace("\r\n", "\n").removesuffix("\n").split("\n")


def _first_cell(header: str, ours: str, theirs: str) -> str | None:
    """The first cell in which two lines of a CSV file differ, if they can be read as such."""
    try:
        names, our_cells, their_cells = (
            next(csv.reader([line])) for line in (header, ours, theirs)
        )
    except csv.Error:
        return None
    for name, our_cell, their_cell in zip(names, our_cells, their_cells, strict=False):
        if our_cell != their_cell:
            return f"column {name} {_both(our_cell, their_cell)}"
    return None


def _both(ours: str, theirs: str) -> str:
    """Two texts, each from shortly before the place at which they differ."""
    start = 0
    if max(len(ours), len(theirs)) > _EXCERPT:
        pairs = enumerate(zip_longest(ours, theirs))
        first = next(index for index, (our, their) in pairs if our != their)
        start = max(0, first - _EXCERPT_LEAD)
    return f"has {_excerpt(ours, start)}, where a new run has {_excerpt(theirs, start)}"


def _excerpt(text: str, start: int) -> str:
    end = start + _EXCERPT
    return repr(("…" if start else "") + text[start:end] + ("…" if end < len(text) else ""))


def _is_for_people(name: str) -> bool:
    return name.endswith((".md", ".tex", ".html"))
