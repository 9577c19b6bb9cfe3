"""`dstt check`."""

import logging
from typing import Any

import click

from dstt_cli.commands.output import emit
from dstt_cli.commands.table_options import instance_options
from dstt_cli.model.errors import InputError, counted, listed

log = logging.getLogger(__name__)


@click.command()
@click.argument("instance_file", metavar="INSTANCE")
@click.argument("schedule_file", metavar="SCHEDULE")
@click.option(
    "--leave-out",
    type=click.Choice(["fewest", "cheapest"]),
    help="With either, a task that is not required may have no equipment.",
)
@click.option("--allow-unassigned", is_flag=True, help="The same as --leave-out fewest.")
@click.option("--keep", metavar="PLAN", help="With --once: the plan of the weeks before and after.")
@click.option(
    "--once",
    is_flag=True,
    help="The schedule is for one week only, and must fit between two weeks of the kept plan.",
)
@instance_options
def check(
    instance_file: str,
    schedule_file: str,
    leave_out: str | None,
    allow_unassigned: bool,
    keep: str | None,
    once: bool,
    **read_options: Any,
) -> None:
    """Print a schedule's value, or each rule that it breaks.

    SCHEDULE is what `solve` wrote, as JSON, CSV or a workbook, perhaps edited since.
    """
    from dstt_cli.instances import read_instance
    from dstt_cli.model.checker import check_assignment
    from dstt_cli.model.lines import lines_of
    from dstt_cli.planning.api import one_cycle_of
    from dstt_cli.planning.plans.kept import read_kept
    from dstt_cli.planning.plans.reading import read_plan
    from dstt_cli.planning.report.summary import past_midnight_note

    if keep is not None and not once:
        raise InputError("check takes --keep only together with --once")
    instance, encoding = read_instance(instance_file, **read_options), read_options["encoding"]
    kept = None if keep is None else read_kept(keep, instance, encoding)
    one_cycle = one_cycle_of(instance, kept, once)
    plan = read_plan(schedule_file, instance, encoding, read_options["day_one"], kept)
    verdict = check_assignment(instance, plan.assignment, optional=True, once=one_cycle)
    # The checker has named the required tasks. The others are named here, line by line.
    unplaced = {
        j for j, e in enumerate(plan.assignment) if e is None and not instance.tasks[j].required
    } - plan.unreadable
    left_out: list[str] = []
    for line in lines_of(instance):
        tasks = [j for j in line.tasks if j in unplaced]
        left_out += [line.id] if len(tasks) == len(line.tasks) else map(instance.task_name, tasks)
    if note := past_midnight_note(instance, plan.assignment):
        log.warning("%s", note)
    violations = [*plan.violations, *verdict.violations]
    only_left_out = not violations
    if not (allow_unassigned or leave_out):
        violations += [f"{name} has no equipment" for name in left_out]
    if not violations:
        rest = f"; left out: {listed(left_out)}" if left_out else ""
        emit(f"valid: value {verdict.value}{rest}")
        return
    last = f"invalid: {counted(len(violations), 'violation')}"
    if only_left_out:
        last += f"; with --allow-unassigned it passes, at value {verdict.value}"
    emit("\n".join([*violations, last]))
    raise SystemExit(1)
