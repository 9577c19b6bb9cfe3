"""`dstt import-hfcc`."""

from datetime import datetime
from pathlib import Path

import click

from dstt_cli.commands.shared.instance_options import decimal_option, encoding_option
from dstt_cli.commands.shared.options import output_option
from dstt_cli.commands.shared.output import emit, emit_instance
from dstt_cli.model.errors import InputError, counted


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
@click.option("--days", type=int, default=1, show_default=True)
@click.option(
    "--values", metavar="FILE", help="The site's values table. Without it, a template is printed."
)
@output_option("Write to this .json, .xlsx or .csv file.")
@encoding_option
@decimal_option
def import_hfcc(
    file: str,
    site: str,
    first: datetime,
    days: int,
    values: str | None,
    output: Path | None,
    encoding: str | None,
    decimal: str | None,
) -> None:
    """Make an instance of one site's transmissions in an HFCC season schedule.

    FILE is the season's text file, or the ZIP that holds it.
    """
    from dstt_cli.formats.files.source import ReadOptions
    from dstt_cli.formats.files.writing import require_writable
    from dstt_cli.formats.hfcc import read_horizon
    from dstt_cli.formats.instances import read_station
    from dstt_cli.formats.tables.delimited import csv_text

    if output is not None:
        require_writable(output, (file, values))
    horizon = read_horizon(file, site, first.date(), days, encoding)
    most = horizon.most_at_once
    when = f"{counted(days, 'day')} from {first:%Y-%m-%d} 00:00 UTC"
    click.echo(
        f"{site.upper()}, {when}: {len(horizon.tasks)} tasks, at most {most} at once.", err=True
    )
    if values is None:
        rows = [[f"TX{e + 1}", *["1"] * len(horizon.site_bands)] for e in range(max(most, 1))]
        emit(csv_text([["equipment", *horizon.site_bands], *rows]), as_file=True)
        raise InputError(
            "the schedule does not say what each equipment is worth on each band. Save the "
            "template on standard output as values.csv, put in your equipment and values (an "
            "empty cell for a band that it cannot use), and add --values values.csv"
        )
    station = read_station(values, horizon.site_bands, ReadOptions(encoding, decimal=decimal))
    instance = horizon.instance(station, values)
    if most > (count := len(instance.equipment)):
        click.echo(
            f"{values} has only {count} equipment, so `solve` will need --allow-unassigned.",
            err=True,
        )
    emit_instance(instance, output)
