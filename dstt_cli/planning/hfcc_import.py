"""`import_hfcc`: an instance from an HFCC season schedule and a site's values."""

import logging
from collections.abc import Sequence
from datetime import date, datetime

from dstt_cli.files.csv_writing import Cell, csv_bytes, csv_text
from dstt_cli.files.read_options import ReadOptions
from dstt_cli.files.source import FileName, as_path
from dstt_cli.instances import read_station
from dstt_cli.model.clock import CYCLES, DAY
from dstt_cli.model.errors import FieldError, InputError, counted, listed, quoted
from dstt_cli.model.instance import Instance
from dstt_cli.model.names import as_name
from dstt_cli.model.validation import whole
from dstt_cli.timetables.hfcc import Horizon, read_horizon

log = logging.getLogger(__name__)


class ValuesNeeded(InputError):
    """No values table was given. `template` is the text of one to fill in."""

    template = ""
    rows: Sequence[Sequence[Cell]] = ()
    """The template as a table."""
    powers: Sequence[float] = ()
    """The powers that the site's lines need, in kW."""

    def template_file(self, suffix: str) -> bytes:
        """The template as the contents of a `.csv` or `.xlsx` file."""
        from dstt_cli.timetables.tables.workbook_writing import workbook_bytes

        return workbook_bytes({"values": self.rows}) if suffix == ".xlsx" else csv_bytes(self.rows)

    def advice(self, where: str, name: str) -> str:
        """What to do next, given where the template is and what it is called."""
        message = (
            f"the schedule does not say what each equipment is worth on each band. {where}: put in "
            "your equipment and values (an empty cell for a band that it cannot use), and add "
            f"--values {name}"
        )
        if self.powers:
            message += (
                ". If your transmitters differ in power, add a column `power` in kW; the tasks "
                f"need {listed(f'{power:g}' for power in self.powers)}"
            )
        return message


def import_hfcc(
    path: FileName,
    site: str,
    first_day: date | str,
    values: FileName | None = None,
    *,
    days: int | None = None,
    repeat: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> Instance:
    """Make an instance of one site's transmissions in a season's text file, or the ZIP with it.

    Args:
        path: The HFCC season schedule, or a file of requirements in ITU's format.
        site: The site's code, such as `KAS`.
        first_day: The first day to take, in UTC, as a date or as `YYYY-MM-DD`.
        values: A table of what each of the site's transmitters is worth on each band.
        days: How many days to take. The default is one.
        repeat: `week` or `day`, to take one that repeats. Each line then keeps one transmitter.
        encoding: The encoding of a text file that does not mark its own.
        decimal: `point` or `comma`, where the values leave their decimal mark open.

    Returns:
        An instance whose periods are minutes since the first midnight.

    Raises:
        InputError: A file or an argument is faulty, or `values` is not given. In the last case the
            error's `template` is the text of a values table to fill in.
    """
    site, first = as_name(site, "site"), _date(first_day)
    days, read_options = _days(days, repeat), ReadOptions(encoding, decimal=decimal)
    horizon = read_horizon(path, site, first, days, encoding, repeats=repeat is not None)
    most, size = horizon.most_at_once, counted(len(horizon.tasks), "task")
    if repeat == "week":
        size = f"{counted(len({task.series for task in horizon.tasks}), 'line')}, {size}"
    span = f"a repeating {repeat}" if repeat else counted(days, "day")
    log.info(
        "%s, %s from %s 00:00 UTC: %s, at most %d at once.", site.upper(), span, first, size, most
    )
    if values is None:
        raise _values_needed(horizon)
    values = as_path(values, "values")
    station = read_station(values, horizon.site_bands, read_options)
    instance = horizon.instance(station, values)
    count = len(instance.equipment)
    if most > count:
        log.warning(
            "%s has only %d equipment, so `solve` will need --allow-unassigned.", values, count
        )
    return instance


def _date(given: object) -> date:
    if isinstance(given, date) and given == given:  # pandas' NaT is a date, but equals nothing.
        return given.date() if isinstance(given, datetime) else given
    try:
        return date.fromisoformat(str(given).strip())
    except ValueError:
        cause = f"expected a date such as 2026-07-20, not {quoted(given)}"
        raise FieldError(cause, "first_day") from None


def _days(days: int | None, repeat: str | None) -> int:
    given = None if days is None else whole(days, "days")
    if repeat is None:
        return 1 if given is None else given
    if not isinstance(repeat, str) or repeat not in CYCLES:
        raise FieldError(f"expected {' or '.join(CYCLES)}, not {quoted(repeat)}", "repeat")
    length = CYCLES[repeat] // DAY
    if given not in (None, length):
        raise InputError(f"--repeat {repeat} takes {counted(length, 'day')}; leave out --days")
    return length


def _values_needed(horizon: Horizon) -> ValuesNeeded:
    error = ValuesNeeded()
    ones = [1] * len(horizon.site_bands)
    equipment = (f"TX{e + 1}" for e in range(max(horizon.most_at_once, 1)))
    rows: list[list[Cell]] = [[name, *ones] for name in equipment]
    error.rows = [["equipment", *horizon.site_bands], *rows]
    error.template = csv_text(error.rows)
    error.powers = sorted({task.power for task in horizon.tasks if task.power})
    where = "Save the template (on standard output, or in Python the `template` of this error)"
    error.args = (error.advice(f"{where} as values.csv", "values.csv"),)
    return error
