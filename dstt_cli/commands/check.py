"""`dstt check`."""

import logging
from typing import TYPE_CHECKING, Any

import click

from dstt_cli.commands.options import input_option
from dstt_cli.commands.output import emit
from dstt_cli.commands.table_options import (
    instance_options,
    issued_option,
    now_option,
)
from dstt_cli.model.errors import InputError, counted, listed

if TYPE_CHECKING:
    from dstt_cli.model.instance import Instance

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
@input_option("--keep", "PLAN", "With --once, --now or --issued: the plan that is changed.")
@click.option(
    "--once",
    is_flag=True,
    help="The schedule is for one week only, and must fit between two weeks of the kept plan.",
)
@now_option
@issued_option
@instance_options
def check(
    instance_file: str,
    schedule_file: str,
    leave_out: str | None,
    allow_unassigned: bool,
    keep: str | None,
    once: bool,
    now: str | None,
    issued: tuple[str, ...],
    **read_options: Any,
) -> None:
    """Print a schedule's value, or each rule that it breaks.

    SCHEDULE is what `solve` wrote, as JSON, CSV or a workbook, perhaps edited since.
    """
    from dstt_cli.instances import read_instance
    from dstt_cli.model.checker import check_assignment
    from dstt_cli.planning.api import start_replan
    from dstt_cli.planning.plans.reading import note_missing_rules, read_plan
    from dstt_cli.planning.plans.stored import open_plan
    from dstt_cli.planning.replanning.checking import week_of_list
    from dstt_cli.planning.report.summary import past_midnight_note

    if keep is not None and not (once or issued or now is not None):
        raise InputError("check takes --keep only together with --once, --now or --issued")
    instance = read_instance(instance_file, **read_options)
    encoding = read_options["encoding"]
    kept = None if keep is None else open_plan(keep, instance, encoding)
    lists = [open_plan(name, instance, encoding) for name in issued]
    replan = start_replan(instance, kept, once, now, lists)
    instance = replan.instance if replan else instance
    one_cycle = replan.once if replan else None
    past = replan.past if replan else None

    stored = open_plan(schedule_file, instance, encoding)
    note_missing_rules(stored, instance, once=one_cycle is not None, now=past is not None)
    day_one = read_options["day_one"]
    if replan and stored.is_exceptions:
        plan = week_of_list(replan, stored.exceptions or [], day_one)
    else:
        plan = read_plan(stored, instance, day_one=day_one, once=one_cycle is not None)
    verdict = check_assignment(instance, plan.assignment, optional=True, once=one_cycle, past=past)
    note = past_midnight_note(instance, plan.assignment)
    if note:
        log.warning("%s", note)

    unplaced = {j for j, e in enumerate(plan.assignment) if e is None} - plan.unreadable
    left_out = _lines_left_out(instance, unplaced.difference(past.aired if past else ()))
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


def _lines_left_out(instance: "Instance", unplaced: set[int]) -> list[str]:
    """A name for each line that has such tasks, apart from required ones, which are violations."""
    from dstt_cli.model.days import show_days
    from dstt_cli.model.lines import lines_of, weekday_of

    names = []
    for line in lines_of(instance):
        tasks = [j for j in line.tasks if j in unplaced and not instance.tasks[j].required]
        if len(tasks) == len(line.tasks):
            names.append(line.id)
        elif len(tasks) == 1:
            names.append(instance.task_name(tasks[0]))
        elif tasks:
            days = [weekday_of(instance, instance.tasks[j].start) or 0 for j in tasks]
            names.append(f"{line.id} {show_days(days)}")
    return names
