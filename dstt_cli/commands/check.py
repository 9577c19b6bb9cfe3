"""`dstt check`."""

from typing import Any

import click

from dstt_cli.commands.shared.instance_options import instance_options
from dstt_cli.commands.shared.output import emit
from dstt_cli.model.errors import counted, listed


@click.command()
@click.argument("instance_file", metavar="INSTANCE")
@click.argument("schedule_file", metavar="SCHEDULE")
@click.option("--allow-unassigned", is_flag=True, help="A task with no equipment is no violation.")
@instance_options
def check(
    instance_file: str, schedule_file: str, allow_unassigned: bool, **read_options: Any
) -> None:
    """Print a schedule's value, or each rule that it breaks.

    SCHEDULE is what `solve` wrote, as JSON, CSV or a workbook, perhaps edited since.
    """
    from dstt_cli.formats.instances import read_instance
    from dstt_cli.formats.plans import read_plan
    from dstt_cli.model.check import check_schedule

    instance = read_instance(instance_file, **read_options)
    plan = read_plan(schedule_file, instance, read_options["encoding"])
    verdict = check_schedule(instance, plan.assignment, allow_unassigned=True)
    entries = zip(instance.tasks, plan.assignment, strict=False)
    left_out = [
        task.id for j, (task, e) in enumerate(entries) if e is None and j not in plan.unreadable
    ]
    violations = [*plan.violations, *verdict.violations]
    only_left_out = not violations
    if not allow_unassigned:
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
