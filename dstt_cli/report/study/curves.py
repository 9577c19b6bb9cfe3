"""Figures over the iterations of a run."""

from collections.abc import Mapping, Sequence
from typing import Any

from dstt_cli.report.canvas import BLUE, GREEN, ORANGE, VERMILION

# isort: split
# The canvas comes first, because it loads Matplotlib safely.
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullFormatter

from dstt_cli.solvers.options import BUDGET_RULES
from dstt_cli.study.analysis.outcomes import Column
from dstt_cli.study.grid import PAPER_GROUPS, Grid, group_name


def convergence(column: Column, grid: Grid, for_short: int, for_long: int) -> Figure:
    """Each group's mean gap, with the best groups for short and for long runs stressed."""
    figure, axes = _over_iterations(column, f"Convergence at {column.subject.title}")
    gaps = 100 * column.curve_gaps
    axes.plot(
        column.curve_iterations, gaps[:, :: 1 + len(grid) // 200], color="0.85", linewidth=0.7
    )
    stressed = (
        (for_short, "for short runs", ORANGE, "-"),
        (for_long, "for long runs", BLUE, "--"),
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


def best_by_budget(column: Column, rows: Mapping[str, Sequence[float]]) -> Figure:
    """The best group's factors. `rows` has them, and the `iterations` at which it is best."""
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
