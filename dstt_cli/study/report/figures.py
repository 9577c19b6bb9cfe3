"""Which figures a study has. Each is a Sketch, which takes no pandas to draw."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from dstt_cli.files.canvas import Sketch, fonts_for
from dstt_cli.solvers.options import BUDGET_RULES
from dstt_cli.study.analysis import tables
from dstt_cli.study.analysis.outcomes import Outcomes
from dstt_cli.study.analysis.ranking import best_by_budget, best_group
from dstt_cli.study.instance_sets import describe_budget
from dstt_cli.study.report import drawing
from dstt_cli.study.report.drawing import show_gap, triangle
from dstt_cli.study.report.findings import scope, short_and_long

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def study_sketches(outcomes: Outcomes) -> list[Sketch]:
    """All the figures that the study has data for."""
    fonts = fonts_for(column.instance_set.label for column in outcomes.columns)
    return [Sketch(*each, fonts) for each in _figures(outcomes)]


def _figures(outcomes: Outcomes) -> Iterator[tuple[str, str, "partial[Figure]"]]:
    grid, large, small = outcomes.settings.grid, outcomes.large, outcomes.small
    for budget in outcomes.budgets:
        when = f"after {describe_budget(budget, [column.instance_set for column in large])}"
        title = f"Mean gap{' (%)' * outcomes.relative} {when}\n{scope(large)}"
        gaps = tables.mean_gaps(large, budget) * (100 if outcomes.relative else 1)
        figure = partial(triangle, grid, gaps, best_group(large, budget), title, show_gap)
        name = f"gap_{budget if budget in BUDGET_RULES else 'budget'}"
        yield name, f"Mean gap {when}; brighter is better.", figure
    if small:
        limit, best = outcomes.settings.max_iterations, next(iter(tables.select_groups(outcomes)))
        rates = 100 * tables.success_rates(small, limit).mean(axis=0)
        title = f"Success rate (%) within {limit:,} iterations\n{scope(small)}"
        figure = partial(triangle, grid, rates, best, title, "{:.1f}".format, low_is_good=False)
        yield "success_rate", "The means of Table 2; brighter is better.", figure
        ratios = tables.iteration_ratios(small, limit).mean(axis=0)
        title = f"Iterations to the optimum, over the mean\n{scope(small)}"
        figure = partial(triangle, grid, ratios, int(ratios.argmin()), title, "{:.2f}".format)
        yield "iteration_ratio", "The means of Table 3; brighter is better.", figure
    column = max(outcomes.columns, key=lambda each: each.instance_set.tasks)
    title = column.instance_set.title
    stressed = [best_group(large, budget) for budget in short_and_long(outcomes)]
    yield (
        "convergence",
        f"Each group's mean gap as its runs go on, at {title}.",
        partial(drawing.convergence, column, grid, *stressed),
    )
    by_budget = best_by_budget(outcomes)
    own = by_budget[by_budget["size"] == column.instance_set.label]
    if len(own):
        caption = f"The factors of the group with the lowest mean gap at each budget, at {title}."
        rows = {str(name): own[name].tolist() for name in own}
        yield "best_by_budget", caption, partial(drawing.best_by_budget, column, rows)
