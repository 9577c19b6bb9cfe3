"""The shortwave broadcast bands."""

import re

from dstt_cli.formats.tables.numbers import CellError

BANDS_KHZ = {
    "120m": (2300, 2495),
    "90m": (3200, 3400),
    "75m": (3900, 4000),
    "60m": (4750, 5060),
    "49m": (5900, 6200),
    "41m": (7200, 7450),
    "31m": (9400, 9900),
    "25m": (11600, 12100),
    "22m": (13570, 13870),
    "19m": (15100, 15800),
    "16m": (17480, 17900),
    "15m": (18900, 19020),
    "13m": (21450, 21850),
    "11m": (25670, 26100),
}
_SHORTWAVE_KHZ = (2000, 30000)


def band_of(khz: float) -> str:
    """The band that holds a frequency, or else the nearest: stations also work just outside."""
    low, high = _SHORTWAVE_KHZ
    if not low <= khz <= high:
        raise CellError(f"{khz} is not a shortwave frequency in kHz ({low} to {high})")
    return min(BANDS_KHZ, key=lambda band: max(BANDS_KHZ[band][0] - khz, khz - BANDS_KHZ[band][1]))


def band_name(text: str) -> str:
    """`31m` for `31 m` and `31 M`; any other name as it is."""
    found = re.fullmatch(r"(\d+)\s*m", text, re.IGNORECASE)
    return f"{found[1]}m" if found else str(text)
