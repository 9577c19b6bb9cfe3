"""`dstt import-hfcc`."""

import logging
from datetime import datetime
from pathlib import Path

import click

from dstt_cli.commands.options import input_option, output_option
from dstt_cli.commands.output import emit, emit_instance
from dstt_cli.commands.table_options import decimal_option, encoding_option
from dstt_cli.model.clock import CYCLES
from dstt_cli.model.errors import InputError, listed

log = logging.getLogger(__name__)


@click.command("import-hfcc")
@click.argument("file")
@click.option("--site", required=True, metavar="CODE", help="The site's code, such as KAS.")
@click.option(
    "--from",
    "first",
    required=True,
    type=click.DateTime(["%Y-%m-%d"]),
    metavar="YYYY-MM-DD",
    help="The first day (UTC).",
)
@click.option("--days", type=int, help="How many days to take.  [default: 1]")
@click.option(
    "--repeat",
    type=click.Choice(list(CYCLES)),
    help="Take a week or a day that repeats. Each line then keeps one transmitter.",
)
@input_option(
    "--values", "FILE", "The site's values table. Without it, you get a template to fill in."
)
@output_option("Write to this .json, .xlsx or .csv file. An earlier one is kept beside it.")
@encoding_option
@decimal_option
def import_hfcc(
    file: str,
    site: str,
    first: datetime,
    days: int | None,
    repeat: str | None,
    values: str | None,
    output: Path | None,
    encoding: str | None,
    decimal: str | None,
) -> None:
    """Make an instance of one site's transmissions in an HFCC season schedule.

    FILE is the season's text file, the ZIP that holds it, or a file of requirements for ITU.
    """
    from dstt_cli.files.writing import refuse_other_format, require_writable
    from dstt_cli.instances import instance_files
    from dstt_cli.planning import hfcc_import as hfcc

    if output is not None:
        refuse_other_format(output, "an instance is written as .json, .xlsx or .csv")
        require_writable(output, (file, values))
    try:
        instance = hfcc.import_hfcc(
            file, site, first, values, days=days, repeat=repeat, encoding=encoding, decimal=decimal
        )
    except hfcc.ValuesNeeded as error:
        emit(error.template, as_file=True)
        if output is None or output.suffix.lower() not in (".xlsx", ".csv"):
            raise
        _write_beside_old({output: error.template_file(output.suffix.lower())})
        raise InputError(error.advice(f"The template is in {output}", str(output))) from None
    if output is None:
        emit_instance(instance, None)
    else:
        _write_beside_old(instance_files(instance, output))


def _write_beside_old(files: dict[Path, bytes]) -> None:
    """Write the files, but keep what was there, since the planner may have edited it."""
    from dstt_cli.files.writing import copies_to_keep, write_files

    copies = copies_to_keep(files)
    write_files(copies | files)
    if copies:
        log.warning("What was there before is kept as %s.", listed(copies))
    log.info("Wrote %s.", listed(files))
