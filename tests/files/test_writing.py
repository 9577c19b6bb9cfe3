import errno
import os
import tempfile
from types import SimpleNamespace

import pytest

from dstt_cli.files.writing import require_writable, require_writable_folder, write_files
from dstt_cli.model.errors import InputError, WriteError


def test_a_failed_write_leaves_all_earlier_files_whole(tmp_path, monkeypatch):
    old = {tmp_path / "a.csv": b"old a", tmp_path / "b.csv": b"old b"}
    write_files(old)
    outcomes = iter([None, OSError(errno.ENOSPC, "No space left on device")])

    def fsync(descriptor):
        if error := next(outcomes):
            raise error

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(WriteError, match=r"b\.csv: could not write it: No space left"):
        write_files(dict.fromkeys(old, b"new"))
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == old


@pytest.mark.skipif(os.name != "posix", reason="it needs symbolic links and file modes")
def test_links_and_permissions_survive(tmp_path):
    (real := tmp_path / "real").touch(0o600)
    (link := tmp_path / "link").symlink_to(real)
    write_files({link: b"new"})
    assert (link.is_symlink(), real.read_bytes(), real.stat().st_mode & 0o777) == (
        True,
        b"new",
        0o600,
    )


@pytest.fixture
def windows_refusal(tmp_path, monkeypatch):
    """A folder barred by its access list: `os.access` says yes, and creating a file fails."""
    attempts = []

    def refuse(path, *arguments, **options):
        attempts.append(path)
        assert len(attempts) < 5, "it keeps trying"
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(os, "access", lambda *arguments, **options: True)
    monkeypatch.setattr(tempfile, "_os", SimpleNamespace(**vars(os) | {"name": "nt"}))
    (tmp_path / "open.xlsx").touch()
    for module in (os, tempfile._os):
        monkeypatch.setattr(module, "open", refuse)


def test_an_unwritable_folder_on_windows_is_refused_at_once(tmp_path, windows_refusal):
    with pytest.raises(InputError, match="cannot write to this folder: Permission denied"):
        require_writable_folder(tmp_path)
    with pytest.raises(InputError, match="cannot write to its folder: Permission denied"):
        require_writable(tmp_path / "plan.csv")
    with pytest.raises(InputError, match="open in another program"):
        require_writable(tmp_path / "open.xlsx")


def test_trying_a_place_changes_nothing_there(tmp_path):
    (tmp_path / "plan.csv").write_text("old")
    require_writable(tmp_path / "plan.csv")
    require_writable_folder(tmp_path)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"plan.csv": "old"}
    with pytest.raises(InputError, match="it is a file"):
        require_writable_folder(tmp_path / "plan.csv")
