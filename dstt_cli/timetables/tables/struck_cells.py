"""The cells of a worksheet whose text is struck through, as a whole or in part.

In the mode that is quick enough for large sheets, openpyxl drops the fonts of parts of a text. So
the XML is searched here, and only in the few workbooks that have such a font at all.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping

from openpyxl.utils import coordinate_to_tuple

from dstt_cli.timetables.tables.sheets import Row

_STRIKE = re.compile(rb"""<(?:\w+:)?strike\b(?! val=["'](?:0|false))""")


def struck_cells(rows: list[Row], sheet: bytes, parts: Mapping[str, bytes]) -> dict[int, list[int]]:
    """By row number, the columns (from 0) of such cells. `parts` are the files of the workbook."""
    styles = _struck_styles(_part(parts, "styles.xml"))
    texts = _struck_elements(b"si", _part(parts, "sharedstrings.xml"))
    if not (styles or texts or _STRIKE.search(sheet)):
        return {}
    by_number = dict(rows)
    found = defaultdict(list)
    for cell in _elements(b"c", sheet):
        style = int(_attribute(b"s", cell) or 0)
        is_struck = style in styles or _STRIKE.search(cell) is not None
        if not is_struck and texts and _attribute(b"t", cell) == "s":
            index = re.search(rb">(\d+)<", cell)
            is_struck = index is not None and int(index[1]) in texts
        if is_struck and _attribute(b"r", cell):
            number, column = coordinate_to_tuple(_attribute(b"r", cell))
            is_filled = any(by_number.get(number, [])[column - 1 : column])
            if is_filled:
                found[number].append(column - 1)
    return dict(found)


def _struck_styles(styles: bytes) -> set[int]:
    """The indices of the cell styles whose font is struck through."""
    fonts = _struck_elements(b"font", b"".join(_elements(b"fonts", styles)))
    cell_styles = _elements(b"xf", b"".join(_elements(b"cellXfs", styles)))
    return {k for k, xf in enumerate(cell_styles) if int(_attribute(b"fontId", xf) or 0) in fonts}


def _struck_elements(tag: bytes, xml: bytes) -> set[int]:
    if not _STRIKE.search(xml):
        return set()
    return {k for k, element in enumerate(_elements(tag, xml)) if _STRIKE.search(element)}


def _part(parts: Mapping[str, bytes], name: str) -> bytes:
    return next((xml for part, xml in parts.items() if part.lower().endswith(f"/{name}")), b"")


def _elements(tag: bytes, xml: bytes) -> Iterator[bytes]:
    """The elements with this tag, of which none may hold another."""
    name = rb"(?:\w+:)?" + tag
    pattern = rb"<%b(?=[\s/>])[^<>]*?(?:/>|>.*?(?:</%b>|\Z))" % (name, name)
    return (found[0] for found in re.finditer(pattern, xml, re.DOTALL))


def _attribute(name: bytes, element: bytes) -> str:
    found = re.match(rb"""[^>]*\s%b=["']([^"']*)""" % name, element)
    return found[1].decode() if found else ""
