"""A heat map over the triangle of IRF, PBF and GBF."""

import re
from collections.abc import Callable

from dstt_cli.report.canvas import VERMILION

# isort: split
# The canvas comes first, because it loads Matplotlib safely.
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize, PowerNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter

from dstt_cli.model.problem import Floats
from dstt_cli.study.grid import PAPER_GROUPS, Grid

_CORNERS = np.array([[0.5, np.sqrt(3) / 2], [0.0, 0.0], [1.0, 0.0]])
_ANGLES = np.radians(np.arange(30, 390, 60))
_MOST_LABELLED = 70


def show_gap(percent: float) -> str:
    """A gap as a hexagon's label, with a decimal more if it is small."""
    return f"{percent:.{3 if percent < 0.1 else 2}f}"


def triangle(
    grid: Grid,
    values: Floats,
    best: int,
    title: str,
    show: Callable[[float], str],
    low_is_good: bool = True,
) -> Figure:
    """A hexagon for each group, brighter where it is better."""
    figure = Figure(figsize=(5.2, 5.0))
    axes = figure.add_axes((0.02, 0.08, 0.84, 0.80), aspect="equal")
    axes.set_axis_off()
    # For an en dash, or a ligature such as "fi", Matplotlib embeds the font again, which is slow.
    figure.suptitle(re.sub(r"(?<=sizes )(\d+)–", r"\1 to ", title), fontsize=11)
    centres = np.array(grid.groups) @ _CORNERS
    hexagon = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]) / grid.parts / np.sqrt(3)
    low, high = float(values.min()), float(values.max())
    high = high if high > low else low + 1e-3
    # Gaps span decades, and the differences that matter are among the small ones.
    norm = PowerNorm(0.5, low, high) if low_is_good else Normalize(low, high)
    colours = "cividis_r" if low_is_good else "cividis"
    cells = PolyCollection(
        list(centres[:, None] + hexagon), cmap=colours, norm=norm, edgecolors="w"
    )
    cells.set_array(values)
    axes.add_collection(cells)
    bar = figure.colorbar(cells, cax=figure.add_axes((0.86, 0.42, 0.025, 0.42)))
    bar.ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: show(value)))
    bar.ax.tick_params(labelsize=8)

    if len(grid) <= _MOST_LABELLED:
        for k, (x, y) in enumerate(centres):
            dark = (norm(values[k]) > 0.5) == low_is_good
            look = {"color": "w" if dark else "k", "size": 8 if len(grid) < 40 else 6}
            axes.text(
                x,
                y,
                show(values[k]),
                look,
                ha="center",
                va="center",
            )
    mark = centres[best] + hexagon[1] * (0.55 if len(grid) <= _MOST_LABELLED else 0)
    handles = [*axes.plot(*mark, "k*", markersize=8, label="best")]
    if papers := [k for k in map(grid.find, PAPER_GROUPS) if k is not None]:
        rings = list(centres[papers, None] + 0.93 * hexagon)
        axes.add_collection(
            PolyCollection(rings, facecolors="none", edgecolors=VERMILION, linewidths=2)
        )
        ring = Patch(facecolor="none", edgecolor=VERMILION, linewidth=2, label="the paper's picks")
        handles = [*handles, ring]  # type: ignore[list-item]
    figure.legend(handles=handles, loc=(0.01, 0.76), frameon=False, fontsize=9)
    _label_sides(axes, grid, centres)
    return figure


def _label_sides(axes: Axes, grid: Grid, centres: Floats) -> None:
    """Each factor's values stand just outside one side, where its rows of hexagons end."""
    steps, size = np.array(grid.steps), 1 / grid.parts
    least, every = int(steps.min()), max(1, grid.parts // 10)
    for factor, name in enumerate(("IRF", "PBF", "GBF")):
        rising, falling = _CORNERS[(factor + 1) % 3], _CORNERS[(factor + 2) % 3]
        outwards = rising - falling
        on_side = np.flatnonzero(steps[:, (factor + 2) % 3] == least)
        for k in on_side[steps[on_side, factor] % every == 0]:
            x, y = centres[k] + outwards * (0.55 * size + 0.035)
            axes.text(
                x,
                y,
                f"{steps[k, factor] * size:.2g}",
                size=8,
                color="0.3",
                ha="center",
                va="center",
            )
        x, y = centres[on_side].mean(axis=0) + outwards * (0.55 * size + 0.14)
        axes.text(x, y, name, ha="center", va="center", size=11)
    (left, bottom), (right, top) = centres.min(axis=0), centres.max(axis=0)
    room = 0.6 * size + 0.07
    axes.set(xlim=(left - room, right + room), ylim=(bottom - room, top + room))
