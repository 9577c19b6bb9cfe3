"""The broadcast bands, and the band of a frequency."""

from dstt_cli.model.errors import InputError

SHORTWAVE_KHZ = {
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
WAVE_KHZ = {"LW": (148, 284), "MW": (520, 1710)}
_ALL_SHORTWAVE_KHZ = (2000, 30000)


def band_of(khz: float) -> str:
    """The band that holds a frequency. On short wave, the nearest: stations work just outside."""
    for band, (low, high) in WAVE_KHZ.items():
        if low <= khz <= high:
            return band
    low, high = _ALL_SHORTWAVE_KHZ
    if not low <= khz <= high:
        waves = ", ".join(f"{name} is {a} to {b}" for name, (a, b) in WAVE_KHZ.items())
        raise InputError(
            f"{khz} is not a broadcast frequency in kHz ({waves}, short wave {low} to {high})"
        )
    edges = SHORTWAVE_KHZ
    return min(edges, key=lambda band: max(edges[band][0] - khz, khz - edges[band][1]))
