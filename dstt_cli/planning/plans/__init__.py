"""A solved schedule as JSON, CSV or a workbook, and reading one back, perhaps edited."""

from dstt_cli.planning.plans.changes import exception_rows
from dstt_cli.planning.plans.rows import plan_rows
from dstt_cli.planning.plans.writing import plan_as_json, plan_as_table, plan_as_workbook

__all__ = [
    "exception_rows",
    "plan_as_json",
    "plan_as_table",
    "plan_as_workbook",
    "plan_rows",
]
