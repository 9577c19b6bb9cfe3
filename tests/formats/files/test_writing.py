import errno
import os

import pytest

from dstt_cli.formats.files.writing import write_files
from dstt_cli.model.errors import WriteError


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


def test_links_and_permissions_survive(tmp_path):
    (real := tmp_path / "real").touch(0o600)
    (link := tmp_path / "link").symlink_to(real)
    write_files({link: b"new"})
    assert (link.is_symlink(), real.read_bytes(), real.stat().st_mode & 0o777) == (
        True,
        b"new",
        0o600,
    )
