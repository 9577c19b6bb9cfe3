"""Writing files so that a failure leaves what was there before."""

import contextlib
import os
import shutil
import uuid
from collections.abc import Iterable, Mapping
from itertools import count
from pathlib import Path

from dstt_cli.files.source import FileName
from dstt_cli.model.errors import InputError, WriteError

_DRAFT = ".dstt-draft"
# Under one of these suffixes, our text would only mislead the program that opens the file.
_OTHER_FORMATS = frozenset(
    [
        ".xls",
        ".xlsm",
        ".xlsb",
        ".xlt",
        ".xltx",
        ".ods",
        ".fods",
        ".numbers",
        ".tsv",
        ".parquet",
        ".feather",
        ".pkl",
        ".db",
        ".sqlite",
        ".pdf",
        ".ps",
        ".doc",
        ".docx",
        ".odt",
        ".rtf",
        ".pages",
        ".ppt",
        ".pptx",
        ".odp",
        ".htm",
        ".html",
        ".md",
        ".tex",
        ".ics",
        ".png",
        ".svg",
        ".jpg",
        ".jpeg",
        ".gif",
        ".bmp",
        ".tif",
        ".tiff",
        ".webp",
        ".eps",
        ".xml",
        ".yaml",
        ".yml",
        ".toml",
        ".zip",
        ".gz",
        ".bz2",
        ".xz",
        ".7z",
        ".tar",
    ]
)


def refuse_other_format(path: Path, advice: str) -> None:
    """Refuse a name whose suffix promises a format other than text, JSON, CSV or .xlsx."""
    suffix = path.suffix.lower()
    if suffix in _OTHER_FORMATS:
        raise InputError(f"{path}: cannot write it as {suffix}; {advice}")


def require_writable_folder(folder: Path) -> None:
    """Make a folder if need be, and refuse one that cannot be written before any work is done."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _try_writing_in(folder)
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"{folder}: cannot write to this folder: {cause}") from None


def require_writable(path: Path, others: Iterable[FileName | None] = ()) -> None:
    """Refuse an output that cannot be written, or that is one of the command's other files."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: cannot write to it: it is a folder")
        if _is_device(path):
            return
        for other in others:
            if other is not None and other != "-" and Path(other).resolve() == path.resolve():
                raise InputError(f"{path}: this command also uses that file; write to another")
        if path.exists() and not _opens_for_writing(path):
            cause = "it is read-only, or open in another program"
            raise InputError(f"{path}: cannot write to it: {cause}")
        _try_writing_in(path.resolve().parent)
    except OSError as error:
        raise InputError(f"{path}: cannot write to its folder: {error.strerror}") from None


def write_files(files: Mapping[Path, bytes]) -> None:
    """Write every file in full beside its place, and only then move them all into place."""
    drafts: dict[Path, Path] = {}
    path = Path()
    try:
        for path, data in files.items():
            if _is_device(path):
                path.write_bytes(data)
                continue
            target = path.resolve()
            target.parent.mkdir(parents=True, exist_ok=True)
            draft = drafts[target] = target.with_name(f".{target.name[:100]}.{os.getpid()}{_DRAFT}")
            with draft.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
        for path, draft in drafts.items():
            draft.replace(path)
    except OSError as error:
        raise WriteError(f"{path}: could not write it: {error.strerror}") from None
    finally:
        for draft in drafts.values():
            with contextlib.suppress(OSError):
                draft.unlink()


def copies_to_keep(files: Mapping[Path, bytes]) -> dict[Path, bytes]:
    """Copies of the files that writing these would change, under names that are still free.

    The first of `files` names the set: `week.csv` and `week.values.csv` become `week.old.csv` and
    `week.old.values.csv`, and the next time `week.old2.csv` and so on.
    """
    try:
        old = {path: path.read_bytes() for path in files if path.is_file()}
    except OSError as error:
        raise WriteError(f"{error.filename}: could not keep a copy: {error.strerror}") from None
    if all(data == files[path] for path, data in old.items()):
        return {}
    stem = next(iter(files)).stem

    def named(path: Path, number: int) -> Path:
        return path.with_name(f"{stem}.old{number if number > 1 else ''}{path.name[len(stem) :]}")

    free = next(n for n in count(1) if not any(os.path.lexists(named(p, n)) for p in files))
    return {named(path, free): data for path, data in old.items()}


def remove_drafts(folder: Path) -> None:
    """Clear away what a killed writer left in a folder that no one else is writing to."""
    for draft in folder.glob(f".*{_DRAFT}"):
        draft.unlink(missing_ok=True)


def _try_writing_in(folder: Path) -> None:
    # On Windows before Python 3.13, `tempfile` answers a refusal by trying billions of other names.
    probe = folder / f".{uuid.uuid4().hex}{_DRAFT}"
    probe.touch(exist_ok=False)
    probe.unlink(missing_ok=True)


def _opens_for_writing(path: Path) -> bool:
    # On Windows, `os.access` knows neither access lists nor Excel's locks.
    try:
        os.close(os.open(path, os.O_WRONLY))
    except PermissionError:
        return False
    return True


def _is_device(path: Path) -> bool:
    return path.is_char_device() or path.is_fifo()
