"""Drawing a study's figures. This needs no pandas, so a process that only draws starts quickly."""

import re
from collections.abc import Callable, Mapping, Sequence

# The canvas comes first, because it loads Matplotlib safely.
from dstt_cli.files.canvas import BLUE, GREEN, ORANGE, VERMILION

# isort: split
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize, PowerNorm
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, NullFormatter

from dstt_cli.model.problem import Floats
from dstt_cli.solvers.options import BUDGET_RULES
from dstt_cli.study.analysis.outcomes import Column
from dstt_cli.study.grid import PAPER_GROUPS, Grid, group_name

_CORNERS = np.array([[0.5, np.sqrt(3) / 2], [0.0, 0.0], [1.0, 0.0]])
_ANGLES = np.radians(np.arange(30, 390, 60))
_MOST_LABELLED = 70
_MOST_CURVES = 200
_CENTRED = {"ha": "center", "va": "center"}
TRIANGLE_INCHES = 5.2, 5.0


def show_gap(gap: float) -> str:
    """A gap as a hexagon's label, with a decimal more if it is small."""
    if gap < 0.1:
        return f"{gap:.3f}"
    return f"{gap:.2f}" if gap < 100 else f"{gap:.3g}"


def triangle(
    grid: Grid,
    values: Floats,
    best: int,
    title: str,
    show: Callable[[float], str],
    low_is_good: bool = True,
    panel: SubFigure | None = None,
) -> Figure:
    """A hexagon for each group, brighter where it is better, on a panel or else a new figure."""
    figure = Figure(figsize=TRIANGLE_INCHES) if panel is None else panel
    axes = figure.add_axes((0.02, 0.08, 0.84, 0.80), aspect="equal")
    axes.set_axis_off()
    # For an en dash, or a ligature such as "fi", Matplotlib embeds the font again, which is slow.
    figure.suptitle(re.sub(r"(?<=\d)–(?=\d)", " to ", title), fontsize=11)
    centres = np.array(grid.groups) @ _CORNERS
    hexagon = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]) / grid.parts / np.sqrt(3)

    norm = _colour_scale(values, low_is_good)
    colours = "cividis_r" if low_is_good else "cividis"
    outlines = list(centres[:, None] + hexagon)
    cells = PolyCollection(outlines, cmap=colours, norm=norm, edgecolors="w")
    cells.set_array(values)
    axes.add_collection(cells)
    bar = figure.colorbar(cells, cax=figure.add_axes((0.86, 0.42, 0.025, 0.42)))
    bar.ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: show(value)))
    bar.ax.tick_params(labelsize=8)

    star = centres[best]
    if len(grid) <= _MOST_LABELLED:
        size = 8 if len(grid) < 40 else 6
        for (x, y), value in zip(centres, values, strict=True):
            is_dark = (norm(value) > 0.5) == low_is_good
            axes.text(x, y, show(value), _CENTRED, color="w" if is_dark else "k", size=size)
        star = star + 0.55 * hexagon[1]  # Above the label.
    handles: list[Artist] = [*axes.plot(*star, "k*", markersize=8, label="best")]
    papers = [group for group in map(grid.find, PAPER_GROUPS) if group is not None]
    if papers:
        rings = list(centres[papers, None] + 0.93 * hexagon)
        axes.add_collection(
            PolyCollection(rings, facecolors="none", edgecolors=VERMILION, linewidths=2)
        )
        ring = Patch(facecolor="none", edgecolor=VERMILION, linewidth=2, label="the paper's five")
        handles.append(ring)
    figure.legend(handles=handles, loc=(0.01, 0.76), frameon=False, fontsize=9)
    _label_sides(axes, grid, centres)
    return figure.figure


def _colour_scale(values: Floats, low_is_good: bool) -> Normalize:
    low = float(values.min())
    high = float(values.max())
    if high == low:
        high = low + 1e-3
    # Gaps span decades, and the differences that matter are among the small ones.
    return PowerNorm(0.5, low, high) if low_is_good else Normalize(low, high)


def _label_sides(axes: Axes, grid: Grid, centres: Floats) -> None:
    """Each factor's values stand just outside one side, where its rows of hexagons end."""
    steps = np.array(grid.steps)
    step = 1 / grid.parts
    label_every = max(1, grid.parts // 10)
    for factor, name in enumerate(("IRF", "PBF", "GBF")):
        second = (factor + 1) % 3
        third = (factor + 2) % 3
        outwards = _CORNERS[second] - _CORNERS[third]
        on_side = np.flatnonzero(steps[:, third] == steps.min())
        for group in on_side[steps[on_side, factor] % label_every == 0]:
            x, y = centres[group] + outwards * (0.55 * step + 0.035)
            axes.text(x, y, f"{steps[group, factor] * step:.2g}", _CENTRED, size=8, color="0.3")
        x, y = centres[on_side].mean(axis=0) + outwards * (0.55 * step + 0.14)
        axes.text(x, y, name, _CENTRED, size=11)
    left, bottom = centres.min(axis=0)
    right, top = centres.max(axis=0)
    margin = 0.6 * step + 0.07
    axes.set(xlim=(left - margin, right + margin), ylim=(bottom - margin, top + margin))


def convergence(column: Column, grid: Grid, for_short: int, for_long: int) -> Figure:
    """Each group's mean gap, with the best groups for short and for long runs stressed."""
    figure, axes = _over_iterations(column, f"Convergence at {column.instance_set.title}")
    scale = 100 if column.relative else 1
    unit = "%" if column.relative else ""
    gaps = scale * column.curve_gaps
    stride = 1 + len(grid) // _MOST_CURVES
    axes.plot(column.curve_iterations, gaps[:, ::stride], color="0.85", linewidth=0.7)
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
        axes.axhline(scale * column.greedy_gap, color="k", linestyle=":", label="greedy")
    axes.plot([], [], color="0.85", label="other groups")
    axes.set_yscale("symlog", linthresh=0.01, linscale=0.4)
    axes.set_ylim(0, max(1.5 * gaps.max(), 1))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda gap, _: f"{gap:g}{unit}"))
    axes.set_ylabel(f"mean gap to the {'optimum' if column.proven else 'best value found'}")
    axes.legend(loc="lower left", fontsize=9, framealpha=0.9, edgecolor="none")
    return figure


def best_by_budget(column: Column, rows: Mapping[str, Sequence[float]]) -> Figure:
    """The best group's factors. `rows` has them, and the `iterations` at which it is best."""
    figure, axes = _over_iterations(
        column, f"The best group against the budget at {column.instance_set.title}"
    )
    for factor, colour, marker in (("gbf", ORANGE, "o"), ("pbf", BLUE, "s"), ("irf", GREEN, "^")):
        (line,) = axes.plot(rows["iterations"], rows[factor], drawstyle="steps-mid")
        size = 5 if factor == "irf" else 7
        line.set(label=factor.upper(), color=colour, marker=marker, markersize=size)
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
            at = column.instance_set.iterations(budget)
            axes.axvline(at, color="0.6", linewidth=0.8, zorder=0)
            axes.text(
                at,
                1.01,
                f"{budget}: {at:,}",
                transform=axes.get_xaxis_transform(),
                ha="center",
                size=9,
                color="0.3",
            )
    return figure, axes
