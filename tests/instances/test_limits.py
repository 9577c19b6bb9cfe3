"""Files beyond the stated limits are refused before they can fill the memory."""

import sys
import zipfile

import pytest

from tests.support import EXAMPLES, posix_only, run_process


def archive(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as file:
        for name, data in members.items():
            file.writestr(name, data)


def sheet(rows):
    return {
        "[Content_Types].xml": "",
        "xl/worksheets/sheet1.xml": b"<row><c><v>1</v></c></row>" * rows,
    }


SOLVE = ["solve", "--values", EXAMPLES / "values.csv"]
HFCC = ["import-hfcc", "--site", "XMP", "--from", "2026-07-20"]
CASES = {
    "too large; the limit is 32 MB": (["solve"], lambda p: p.write_bytes(b" " * (33 << 20))),
    "the limit is 256 KB": (["run-grid", "--config"], lambda p: p.write_bytes(b"#" * (1 << 20))),
    "the limit is 20 levels": (["solve"], lambda p: p.write_bytes(b"[" * 10**6)),
    "nested too deeply": (
        ["run-grid", "--config"],
        lambda p: p.write_bytes(b"a." * 10**5 + b"a = 1"),
    ),
    "too many items": (["solve"], lambda p: p.write_bytes(b"[" + b"[]," * 10**7 + b"[]]")),
    "too many rows; the limit is 250,000": (
        SOLVE,
        lambda p: p.write_bytes(b"start,end,band\n" + b"0,1,0\n" * 10**6),
    ),
    "too many cells": (SOLVE, lambda p: p.write_bytes(b"start,end,band" + b"," * (3 * 10**7))),
    "too many rows": (["solve"], lambda p: archive(p, sheet(300_000))),
    "unpacked; the limit is 100 MB": (["solve"], lambda p: archive(p, sheet(5 * 10**6))),
    "too large when unpacked": (HFCC, lambda p: archive(p, {"a.txt": b" " * (120 << 20)})),
    "too many equipment: 2,001; the limit is 2,000": (
        ["solve"],
        lambda p: p.write_text(f'{{"value_matrix": {[[1]] * 2001}, "tasks": []}}'),
    ),
}


@posix_only("limits on memory")
@pytest.mark.parametrize("message", CASES)
def test_refused_under_a_cap_on_memory(tmp_path, message):
    import resource

    command, write = CASES[message]
    write(tmp_path / "big")

    def cap():
        if (
            sys.platform == "linux"
        ):  # macOS refuses this limit, so there only the refusal is tested.
            resource.setrlimit(resource.RLIMIT_DATA, (600 << 20, 600 << 20))

    done = run_process(*command, "big", cwd=tmp_path, preexec_fn=cap)
    assert done.returncode == 2
    assert done.stderr.startswith("Error: big")
    assert message in done.stderr
