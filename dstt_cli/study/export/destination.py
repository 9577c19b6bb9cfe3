"""An export's place: its parts appear whole, and replace nothing but an earlier export."""

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from dstt_cli.model.errors import InputError, WriteError

PARTS = STUDY, COMPARISON = "study", "comparison"
FORMAT = 1

# IOHprofiler's readers take any .json, .csv or .txt file for data, and skip hidden ones.
_LIST = ".dstt-export"
_DRAFT = ".dstt-export-draft"
_LITTER = (".DS_Store", "Thumbs.db")


@contextmanager
def drafting(out: Path) -> Iterator[Path]:
    """A folder to write the parts in. At the end they move to `out`, which must be locked."""
    draft = out / _DRAFT
    try:
        _require_ours(out)
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir()
        yield draft
        for part in (draft / name for name in PARTS if (draft / name).exists()):
            listing = {"format": FORMAT, "files": sorted(_files_in(part))}
            (part / _LIST).write_text(json.dumps(listing))
        _require_ours(out)
        for name in PARTS:
            for source, target in ((out / name, draft / f"old {name}"), (draft / name, out / name)):
                if source.exists():
                    source.rename(target)
    except OSError as error:
        raise WriteError(f"{out}: could not write the export: {error.strerror}") from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _require_ours(out: Path) -> None:
    for part in (out / name for name in PARTS):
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
        if (listing := json.loads((part / _LIST).read_bytes()))["format"] <= FORMAT:
            return {_LIST, *listing["files"]}
    return set()
