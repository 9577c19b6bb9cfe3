"""The shortwave broadcast bands."""

import re

from dstt_cli.formats.tables.numbers import CellError
from dstt_cli.model import bands
from dstt_cli.model.errors import InputError


def band_of(khz: float) -> str:
    """The band of a cell's frequency."""
    try:
        return bands.band_of(khz)
    except InputError as error:
        raise CellError(str(error)) from None


def band_name(text: str) -> str:
    """`31m` for `31 m` and `31 M`; any other name as it is."""
    found = re.fullmatch(r"(\d+)\s*m", text, re.IGNORECASE)
    return f"{found[1]}m" if found else str(text)
