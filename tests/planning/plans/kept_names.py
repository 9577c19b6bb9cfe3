from dstt_cli.planning.plans.kept import match_kept
from dstt_cli.planning.plans.stored import open_plan


def read_kept(path, instance):
    """For each task that an earlier plan placed, by index, the name of its equipment there."""
    matches = match_kept(open_plan(path, instance, None), instance)
    placed = [(j, row.equipment) for row, tasks in matches for j in tasks if row.equipment]
    return dict(sorted(placed))
