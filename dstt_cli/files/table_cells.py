"""The cells that an instance's tables and a plan's have in common: times, and the settings."""

from urllib.parse import quote

from dstt_cli.files.csv_writing import Cell
from dstt_cli.files.instance_json import format_of
from dstt_cli.model.clock import Clock
from dstt_cli.model.instance import Instance

SETTINGS_MARK = "end (dstt "
"""Begins the header that holds a file's version and rules. A dstt that knows no versions takes it
for a second column `end`, and so refuses the file and does not plan without the rules."""

RULES = ("cycle", "changeover", "continuous")
LABELS = ("site", "time_zone")


def span_cells(start: int, end: int, clock: Clock) -> tuple[Cell, Cell]:
    """A start and an end as cells: numbers, or the user's clock times."""
    return (start, end) if clock.origin is None else clock.show_ends(start, end)


def settings_header(instance: Instance, version: int | None = None) -> str:
    """The header that stores an instance's settings. A plan gives its own format `version`."""
    version = version or max(format_of(instance), 2)
    settings: dict[str, object] = {"format": version}
    if instance.origin is not None:
        settings["origin"] = instance.origin.isoformat(timespec="minutes")
    if instance.unit != "minute":
        settings["unit"] = instance.unit
    settings["cycle"] = instance.cycle
    settings["changeover"] = instance.changeover
    settings["continuous"] = "true" if instance.continuous else None
    if version > 2:
        settings |= {key: quote(getattr(instance, key) or "") for key in LABELS}
    pairs = [f"{key}={value}" for key, value in settings.items() if value]
    return f"{SETTINGS_MARK}{' '.join(pairs)})"
