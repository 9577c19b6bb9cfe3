"""The sheet that a plan's workbook has for each equipment: its title, and noticing edits in it."""

import re
import zlib
from collections.abc import Iterable

from dstt_cli.formats.tables.sheets import column_key
from dstt_cli.model.fields.names import loose, one_line

CONTENTS = "contents"
"""The sheet that says whose each sheet is, and what was on it."""

# Excel keeps `History` for itself.
_RESERVED = {"schedule", "summary", "move", "content", "task", "value", "outage", "history"}
# Excel counts a title's length in UTF-16, where some letters take two places.
_FORBIDDEN = re.compile(r"[][\\/?*:\U00010000-\U0010ffff]")
_LONGEST_TITLE = 31


def is_reserved(title: str) -> bool:
    """Whether dstt or Excel would take a sheet of this title for something else."""
    return column_key(title).rstrip("s") in _RESERVED


def sheet_titles(names: Iterable[str]) -> list[str]:
    """For each name a title that Excel takes, and that differs from the rest in more than case."""
    titles: dict[str, str] = {}
    for name in names:
        plain = _FORBIDDEN.sub("_", one_line(name))[:_LONGEST_TITLE].strip("' ") or "_"
        if is_reserved(plain):
            plain = f"on {plain}"[:_LONGEST_TITLE].strip("' ")
        title, copy = plain, 1
        while loose(title) in titles:
            suffix = f" ({(copy := copy + 1)})"
            title = plain[: _LONGEST_TITLE - len(suffix)] + suffix
        titles[loose(title)] = title
    return list(titles.values())


def fingerprint(ids: Iterable[str]) -> str:
    """A short text that changes when a row is added to a sheet or taken off it."""
    return f"#{zlib.crc32(' '.join(sorted(map(one_line, ids))).encode()):08x}"
