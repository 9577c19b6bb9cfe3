"""Which figures a study has. Each is a Sketch, which takes no pandas to draw."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from dstt_cli.files.canvas import Sketch, fonts_for
from dstt_cli.model.errors import counted
from dstt_cli.solvers.options import BUDGET_RULES, Budget
from dstt_cli.study.analysis import tables
from dstt_cli.study.analysis.outcomes import Outcomes
from dstt_cli.study.analysis.ranking import best_by_budget, best_group
from dstt_cli.study.instance_sets import iteration_span
from dstt_cli.study.report import drawing
from dstt_cli.study.report.drawing import show_gap, triangle
from dstt_cli.study.report.findings import short_and_long
from dstt_cli.study.report.tables import scope, target

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def study_sketches(outcomes: Outcomes) -> list[Sketch]:
    """All the figures that the study has data for."""
    fonts = fonts_for(column.instance_set.label for column in outcomes.columns)
    return [Sketch(*each, fonts) for each in _figures(outcomes)]


_Figure = tuple[str, str, "partial[Figure]"]
"""A figure's name, its caption, and the call that draws it."""


def _figures(outcomes: Outcomes) -> Iterator[_Figure]:
    for budget in outcomes.budgets:
        yield _gaps(outcomes, budget)
    if outcomes.small:
        yield _table2_means(outcomes)
        yield _table3_means(outcomes)
    yield from _over_the_iterations(outcomes)


def _gaps(outcomes: Outcomes, budget: Budget) -> _Figure:
    columns = outcomes.large
    when = f"after {iteration_span(budget, [column.instance_set for column in columns])}"
    gaps = tables.mean_gaps(columns, budget)
    title = f"Mean gap {when}\n{scope(columns)}"
    if outcomes.relative:
        gaps = gaps * 100
        title = f"Mean gap (%) {when}\n{scope(columns)}"
    best = best_group(columns, budget)
    name = f"gap_{budget if budget in BUDGET_RULES else 'budget'}"
    figure = partial(triangle, outcomes.settings.grid, gaps, best, title, show_gap)
    return name, f"Mean gap {when}; brighter is better.", figure


def _table2_means(outcomes: Outcomes) -> _Figure:
    columns = outcomes.small
    limit = outcomes.settings.max_iterations
    rates = 100 * tables.success_rates(columns, limit).mean(axis=0)
    best = next(iter(tables.select_groups(outcomes)))
    title = (
        f"Runs (%) that reach the {target(columns)}\n"
        f"within {counted(limit, 'iteration')}, {scope(columns)}"
    )
    grid = outcomes.settings.grid
    figure = partial(triangle, grid, rates, best, title, "{:.1f}".format, low_is_good=False)
    return "success_rate", "The means of Table 2; brighter is better.", figure


def _table3_means(outcomes: Outcomes) -> _Figure:
    columns = outcomes.small
    ratios = tables.iteration_ratios(columns, outcomes.settings.max_iterations).mean(axis=0)
    best = int(ratios.argmin())
    title = f"Iterations to the {target(columns)}, over the mean\n{scope(columns)}"
    figure = partial(triangle, outcomes.settings.grid, ratios, best, title, "{:.2f}".format)
    return "iteration_ratio", "The means of Table 3; brighter is better.", figure


def _over_the_iterations(outcomes: Outcomes) -> Iterator[_Figure]:
    """The convergence at the largest size, and the best group at each point of it."""
    column = max(outcomes.columns, key=lambda each: each.instance_set.tasks)
    where = f"at {column.instance_set.title}"
    stressed = [best_group(outcomes.large, budget) for budget in short_and_long(outcomes)]
    figure = partial(drawing.convergence, column, outcomes.settings.grid, *stressed)
    yield "convergence", f"Each group's mean gap as its runs go on, {where}.", figure

    by_budget = best_by_budget(outcomes)
    of_this_size = by_budget[by_budget["size"] == column.instance_set.label]
    if len(of_this_size):
        rows = {str(name): of_this_size[name].tolist() for name in of_this_size}
        caption = f"The factors of the group with the lowest mean gap at each budget, {where}."
        yield "best_by_budget", caption, partial(drawing.best_by_budget, column, rows)
