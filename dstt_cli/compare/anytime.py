"""The anytime figure: each method's mean gap as its runs go on."""

import textwrap
from itertools import cycle
from typing import Any

from dstt_cli.files.canvas import BLUE, GREEN, ORANGE, VERMILION, Picture, drawing

# isort: split
# The canvas comes first, because it loads Matplotlib safely.
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter

from dstt_cli.compare.results import InstanceSetResults, Results, dpso_name, is_dpso
from dstt_cli.study.grid import PAPER_GROUPS

_POINTS = 120
# A wider figure's text would be too small once it is scaled to the width of a page.
_INCHES = 8.4
_MOST_PANELS = 3
_LABEL_WIDTH = 32
_USER_COLOURS = (VERMILION, "#CC79A7", "k", "#56B4E9")
_GROUP_COLOURS = ("#882255", "#999933", "#332288", "#44AA99")
_USER_DASHES = ("-", "--", "-.")


def anytime_picture(results: Results, ranking: list[str]) -> Picture:
    """A panel for the smallest, a middle and the largest instances. `ranking` is best first."""
    # Where the reference is 0 there is no gap, and a shortfall cannot share an axis with gaps.
    with_gaps = [each for each in results.instance_sets if each.reference.any()]
    by_tasks = sorted(with_gaps or results.instance_sets, key=lambda each: each.instance_set.tasks)
    picks = np.unique(np.linspace(len(by_tasks) - 1, 0, _MOST_PANELS).round().astype(int))
    shown = [by_tasks[k] for k in picks]
    styles = _styles(results, ranking)
    with drawing([*results.shown, *(each.instance_set.label for each in shown)]):
        rows = (len(styles) + 3) // 3
        figure = Figure(figsize=(_INCHES, 3.2 + 0.25 * rows), layout="constrained")
        panels = figure.subplots(1, len(shown), sharey=True, squeeze=False)[0]
        lines: dict[str, Line2D] = {}
        for axes, each in zip(panels, shown, strict=True):
            lines |= _draw(axes, each, results, styles)
        proven = all(each.proven for each in shown)
        measure = "mean gap to" if with_gaps else "mean shortfall from"
        panels[0].set_ylabel(f"{measure} the {'optimum' if proven else 'best value found'}")
        panels[0].set_ylim(0, max(1.5 * max(axes.dataLim.y1 for axes in panels), 1))
        labels = sorted(lines, key=lambda label: label not in results.user_methods)
        handles = [lines[label] for label in labels]
        texts = [_wrapped(label) for label in labels]
        figure.legend(handles, texts, loc="outside lower center", ncols=3, frameon=False)
        return Picture.of("anytime", "Each method's progress as its runs go on.", figure)


def _styles(results: Results, ranking: list[str]) -> dict[str, dict[str, Any]]:
    """Of many groups of DPSO, only the user's, the best and the paper's first stand out."""
    styles: dict[str, dict[str, Any]] = {
        "greedy": {"color": "0.3", "linestyle": ":"},
        "random": {"color": "0.45", "linestyle": "--"},
        "genetic": {"color": GREEN, "linestyle": "-."},
        dpso_name(PAPER_GROUPS[0], "paper"): {"color": ORANGE, "linestyle": "--"},
    }
    groups = [name for name in ranking if is_dpso(name)]
    if groups:
        styles[groups[0]] = {"color": BLUE}
    if results.hidden and len(groups) <= len(_GROUP_COLOURS) + 1:
        for name, colour in zip(groups[1:], _GROUP_COLOURS, strict=False):
            styles.setdefault(name, {"color": colour})
    for name, colour in zip(results.user_groups, cycle(_GROUP_COLOURS)):
        styles[name] = {"color": colour, "linewidth": 1.6}
    own = [name for name in results.user_methods if name in ranking]
    for name, colour, dashes in zip(own, cycle(_USER_COLOURS), cycle(_USER_DASHES)):
        styles[name] = {"color": colour, "linestyle": dashes, "linewidth": 2.4, "zorder": 3}
    return {name: style for name, style in styles.items() if name in ranking}


def _draw(
    axes: Axes, each: InstanceSetResults, results: Results, styles: dict[str, dict[str, Any]]
) -> dict[str, Line2D]:
    """Returns a line for each entry of the legend."""
    counts = np.unique(np.geomspace(1, each.evaluations, _POINTS).round().astype(np.int64))
    scale, unit = (100, "%") if each.reference.any() else (1, "")
    lines = {}
    for name, gaps in zip(results.names, scale * each.mean_gaps_at(counts), strict=True):
        if name not in results.hidden and not np.isnan(gaps[-1]):
            style = styles.get(name, {"color": "0.82", "linewidth": 0.8, "zorder": 1})
            label = name if name in styles else "other DPSO groups"
            (lines[label],) = axes.plot(counts, gaps, **style)
    axes.set(xscale="log", xlabel="evaluations", title=_wrapped(each.instance_set.title))
    axes.set_xlim(1, max(each.evaluations, 10))
    axes.set_yscale("symlog", linthresh=0.01, linscale=0.4)
    axes.xaxis.set_major_formatter(FuncFormatter(lambda count, _: f"{count:,.0f}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.yaxis.set_major_formatter(FuncFormatter(lambda gap, _: f"{gap:g}{unit}"))
    return lines


def _wrapped(label: str) -> str:
    return textwrap.fill(label, _LABEL_WIDTH, max_lines=2, placeholder="…")
