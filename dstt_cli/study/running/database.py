"""What the SQLite stores share: a new one appears whole, and a failure is put in plain words."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from dstt_cli.model.errors import InputError, WriteError

_DISK_FAULTS = ("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_READONLY", "SQLITE_CANTOPEN")
# A disk without locks gives any of these, depending on how the system words its refusal.
_LOCK_FAULTS = (
    "SQLITE_BUSY",
    "SQLITE_PERM",
    "SQLITE_IOERR_LOCK",
    "SQLITE_IOERR_RDLOCK",
    "SQLITE_IOERR_UNLOCK",
    "SQLITE_IOERR_CHECKRESERVEDLOCK",
)


class Refusal(InputError):
    """A store cannot be used. `guarded` lets this pass as it is."""


@contextmanager
def new_database(path: Path, schema: str) -> Iterator[sqlite3.Connection]:
    """Build a store under another name, and then put it in place of any that is there."""
    draft = path.with_name(f"{path.name}-new")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.unlink(missing_ok=True)
        with closing(sqlite3.connect(draft)) as db, db:
            db.execute("PRAGMA journal_mode = MEMORY")
            db.executescript(f"BEGIN; {schema}")
            yield db
        path.with_name(f"{path.name}-journal").unlink(missing_ok=True)
        draft.replace(path)
    except (OSError, sqlite3.Error) as error:
        _refuse_if_not_lockable(path, error)
        cause = getattr(error, "strerror", None) or error
        raise WriteError(f"{path}: could not write it: {cause}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def guarded(path: Path, flag: str) -> Iterator[None]:
    """Turn any failure into a message that says whether the disk or the store is at fault.

    `flag` is the one that starts the store again.
    """
    try:
        yield
    except Refusal:
        raise
    except (sqlite3.Error, ValueError, TypeError, AttributeError, KeyError) as error:
        _refuse_if_not_lockable(path, error)
        if _error_name(error).startswith(_DISK_FAULTS):
            cause = f"{error}. What was stored is kept; the same command goes on from there"
            raise WriteError(f"{path}: could not write it: {cause}") from None
        raise Refusal(
            f"{path}: the store is damaged ({error}). It is left untouched; use another "
            f"--out, or {flag} to start again"
        ) from None


def _refuse_if_not_lockable(path: Path, error: Exception) -> None:
    if _error_name(error).startswith(_LOCK_FAULTS):
        raise WriteError(
            f"{path}: could not lock it. Close any other program that has it open. If there is "
            "none, this disk has no file locks, which some network and cluster disks lack: give "
            "--out a folder on a local disk"
        ) from None


def _error_name(error: Exception) -> str:
    """SQLite's name for the error, which is empty if the error is not SQLite's."""
    return getattr(error, "sqlite_errorname", "")
