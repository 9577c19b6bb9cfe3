"""The study's figures."""

from collections.abc import Iterator
from typing import Any

from dstt_cli.report.canvas import BLUE, GREEN, ORANGE, VERMILION, Picture, drawing

# isort: split
# The canvas comes first, because it loads Matplotlib safely.
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from dstt_cli.report.study.findings import scope, short_and_long
from dstt_cli.report.study.triangle import triangle
from dstt_cli.solvers.options import BUDGET_RULES
from dstt_cli.study.analysis import tables
from dstt_cli.study.analysis.outcomes import Column, Outcomes
from dstt_cli.study.analysis.ranking import best_group
from dstt_cli.study.grid import PAPER_GROUPS, group_name


def study_pictures(outcomes: Outcomes, by_budget: pd.DataFrame) -> list[Picture]:
    """All the figures that the study has data for."""
    with drawing(column.subject.label for column in outcomes.columns):
        return [Picture.of(*each) for each in _figures(outcomes, by_budget)]


def _figures(outcomes: Outcomes, by_budget: pd.DataFrame) -> Iterator[tuple[str, str, Figure]]:
    grid, large, small = outcomes.settings.grid, outcomes.large, outcomes.small
    for budget in outcomes.budgets:
        title = f"Mean gap (%) at the budget {budget}\n{scope(large)}"
        gaps, best = 100 * tables.mean_gaps(large, budget), best_group(large, budget)
        figure = triangle(grid, gaps, best, title, lambda gap: f"{gap:.{3 if gap < 0.1 else 2}f}")
        name = f"gap_{budget if budget in BUDGET_RULES else 'budget'}"
        yield name, f"Mean gap at the budget {budget}; brighter is better.", figure
    if small:
        limit, best = outcomes.settings.max_iterations, next(iter(tables.select_groups(outcomes)))
        rates = 100 * tables.success_rates(small, limit).mean(axis=0)
        title = f"Success rate (%) within {limit:,} iterations\n{scope(small)}"
        figure = triangle(grid, rates, best, title, "{:.1f}".format, low_is_good=False)
        yield "success_rate", "The means of Table 2; brighter is better.", figure
        ratios = tables.iteration_ratios(small, limit).mean(axis=0)
        title = f"Iterations to the optimum, over the mean\n{scope(small)}"
        figure = triangle(grid, ratios, int(ratios.argmin()), title, "{:.2f}".format)
        yield "iteration_ratio", "The means of Table 3; brighter is better.", figure
    column = max(outcomes.columns, key=lambda each: each.subject.tasks)
    title = column.subject.title
    yield (
        "convergence",
        f"Each group's mean gap as its runs go on, at {title}.",
        _convergence(outcomes, column),
    )
    own = by_budget[by_budget["size"] == column.subject.label]
    if len(own):
        caption = f"The factors of the group with the lowest mean gap at each budget, at {title}."
        yield "best_by_budget", caption, _best_by_budget(column, own)


def _convergence(outcomes: Outcomes, column: Column) -> Figure:
    grid, (short, long) = outcomes.settings.grid, short_and_long(outcomes)
    figure, axes = _over_iterations(column, f"Convergence at {column.subject.title}")
    gaps = 100 * column.curve_gaps
    axes.plot(
        column.curve_iterations, gaps[:, :: 1 + len(grid) // 200], color="0.85", linewidth=0.7
    )
    stressed = (
        (best_group(outcomes.large, short), "for short runs", ORANGE, "-"),
        (best_group(outcomes.large, long), "for long runs", BLUE, "--"),
        (grid.find(PAPER_GROUPS[0]), "the paper's", VERMILION, "-."),
    )
    for group, role, colour, dashes in stressed:
        if group is not None:
            label = f"{group_name(grid.groups[group])}, {role}"
            axes.plot(
                column.curve_iterations, gaps[:, group], dashes, color=colour, lw=2, label=label
            )
    if column.greedy_gap is not None:
        axes.axhline(100 * column.greedy_gap, color="k", linestyle=":", label="greedy")
    axes.plot([], [], color="0.85", label="other groups")
    axes.set_yscale("symlog", linthresh=0.01, linscale=0.4)
    axes.set_ylim(0, max(1.5 * gaps.max(), 1))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda gap, _: f"{gap:g}%"))
    axes.set_ylabel(f"mean gap to the {'optimum' if column.proven else 'best value found'}")
    axes.legend(loc="lower left", fontsize=9, framealpha=0.9, edgecolor="none")
    return figure


def _best_by_budget(column: Column, rows: pd.DataFrame) -> Figure:
    figure, axes = _over_iterations(
        column, f"The best group against the budget at {column.subject.title}"
    )
    for factor, colour, marker in (("gbf", ORANGE, "o"), ("pbf", BLUE, "s"), ("irf", GREEN, "^")):
        line: dict[str, Any] = {
            "color": colour,
            "marker": marker,
            "markersize": 7 - 2 * (factor == "irf"),
        }
        axes.plot(
            rows["iterations"], rows[factor], drawstyle="steps-mid", label=factor.upper(), **line
        )
    axes.set(ylim=(-0.03, 1.03), yticks=np.linspace(0, 1, 6), ylabel="factor in the best group")
    axes.legend(loc="upper left", ncols=3, fontsize=9, framealpha=0.9, edgecolor="none")
    return figure


def _over_iterations(column: Column, title: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=(6.6, 4.4))
    axes = figure.add_axes((0.13, 0.12, 0.83, 0.73), xscale="log", xlabel="iterations")
    figure.suptitle(title, fontsize=11)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda count, _: f"{count:,.0f}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    for budget in BUDGET_RULES:
        if budget in column.best:
            at = column.subject.iterations(budget)
            axes.axvline(at, color="0.6", linewidth=0.8, zorder=0)
            axes.text(
                at,
                1.01,
                budget,
                transform=axes.get_xaxis_transform(),
                ha="center",
                size=9,
                color="0.3",
            )
    return figure, axes
