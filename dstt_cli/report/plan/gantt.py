"""A schedule as a Gantt chart: a row for each equipment, coloured by band."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from wcwidth import wcswidth

from dstt_cli.model.instance import Instance
from dstt_cli.model.result import Solution
from dstt_cli.report.canvas import drawing, image_bytes
from dstt_cli.report.plan.axis import Panel, panels_of
from dstt_cli.report.plan.timetable import headline, shortened

# Mostly Paul Tol's muted and light schemes, made for colour-blind readers.
_COLOURS = (
    *("#88CCEE", "#882255", "#DDCC77", "#117733", "#EE8866", "#332288", "#BBCC33", "#AA4499"),
    *("#BBBBBB", "#CC6677", "#44AA99", "#FFAABB", "#999933", "#663311", "#EEDD88", "#555555"),
)
_OUTAGE: dict[str, Any] = {
    "facecolor": "white",
    "edgecolor": "0.35",
    "hatch": "////",
    "linewidth": 0.5,
}
_WIDTH = 15.0
_MOST_ROWS = 260
_MOST_LABELS = 2500
_LABEL_POINTS = 7


def gantt_bytes(instance: Instance, result: Solution, kind: str) -> bytes:
    """The chart as `png`, `svg` or `pdf`."""
    ids = (str(task.id) for task in instance.tasks[:_MOST_LABELS])
    with drawing([*instance.equipment, *instance.bands, *ids]):
        return image_bytes(gantt_figure(instance, result), kind, dpi=110)


def gantt_figure(instance: Instance, result: Solution) -> Figure:
    """One panel for a day; for longer, several below each other."""
    rows = len(instance.equipment)
    panels = panels_of(instance, max(1, min(7, _MOST_ROWS // rows)))
    row_height = min(0.34 if rows * len(panels) <= 30 else 0.19, 0.19 * _MOST_ROWS / rows)
    names = [shortened(name, 24) for name in instance.equipment]
    left, top, block = 0.35 + 0.085 * max(map(wcswidth, names)), 1.0, rows * row_height + 0.65
    height = top + len(panels) * block
    figure = Figure(figsize=(_WIDTH, height))
    figure.text(left / _WIDTH, 1 - 0.3 / height, headline(result), size=12)

    used = sorted({task.band for task in instance.tasks})
    colours = {band: _COLOURS[k % len(_COLOURS)] for k, band in enumerate(used)}
    for k, panel in enumerate(panels):
        bottom, inches = height - top - k * block - rows * row_height - 0.1, _WIDTH - left - 0.4
        axes = figure.add_axes(
            (left / _WIDTH, bottom / height, inches / _WIDTH, rows * row_height / height)
        )
        _draw(axes, instance, result, panel, colours, inches if row_height > 0.12 else 0)
        shown = range(0, rows, 1 + int(0.12 / row_height))
        axes.set_yticks(shown, [names[e] for e in shown], size=9)

    handles, labels = [Patch(facecolor="none")], [f"{len(used)} bands; colours repeat"]
    if len(used) <= len(_COLOURS):
        handles = [Patch(facecolor=colour) for colour in colours.values()]
        labels = [shortened(instance.bands[band], 14) for band in used]
    if instance.outages:
        handles, labels = [*handles, Patch(**_OUTAGE)], [*labels, "outage"]
    if handles:
        columns = len(labels) if sum(map(wcswidth, labels)) < 80 else 9
        place: dict[str, Any] = {
            "loc": "upper left",
            "bbox_to_anchor": (left / _WIDTH - 0.005, 1 - 0.35 / height),
        }
        legend = figure.legend(
            handles,
            ["band"] * len(labels),
            ncols=columns,
            frameon=False,
            fontsize=9,
            columnspacing=1.2,
            handlelength=1.4,
            **place,
        )
        # Given at once, a name that starts with an underscore would be dropped.
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)
    return figure


def _draw(
    axes: Axes,
    instance: Instance,
    result: Solution,
    panel: Panel,
    colours: dict[int, str],
    inches: float,
) -> None:
    def bar(e: int, start: int, end: int) -> list[tuple[float, float]]:
        left, right = panel.share(start), panel.share(end)
        return [(left, e - 0.42), (right, e - 0.42), (right, e + 0.42), (left, e + 0.42)]

    outages = [o for o in instance.outages if o.start < panel.end and o.end > panel.start]
    axes.add_collection(
        PolyCollection([bar(o.equipment, o.start, o.end) for o in outages], **_OUTAGE)
    )
    placed = [
        (task, e)
        for task, e in zip(instance.tasks, result.assignment, strict=True)
        if e is not None and task.start < panel.end and task.end > panel.start
    ]
    bars = [bar(e, task.start, task.end) for task, e in placed]
    fills = [colours[task.band] for task, _ in placed]
    edge = 0.6 if len(placed) < 60 * len(instance.equipment) else 0
    axes.add_collection(PolyCollection(bars, facecolors=fills, edgecolors="w", linewidths=edge))
    for (task, e), corners, fill in zip(placed, bars, fills, strict=True):
        left, right = corners[0][0], corners[1][0]
        letters = int((right - left) * inches * 72 / (0.63 * _LABEL_POINTS))
        if letters >= min(4, wcswidth(str(task.id))) and len(instance.tasks) <= _MOST_LABELS:
            red, green, blue = to_rgb(fill)
            ink = "k" if 0.3 * red + 0.59 * green + 0.11 * blue > 0.5 else "w"
            text = _label(str(task.id), letters)
            axes.text(
                (left + right) / 2, e, text, size=_LABEL_POINTS, color=ink, ha="center", va="center"
            )
    ticks = panel.ticks(max(2, min(24, 100 // len(str(panel.end)))))
    axes.set_xticks(
        [panel.share(period) for period, _ in ticks], [label for _, label in ticks], size=8
    )
    axes.set(xlim=(0, 1), ylim=(len(instance.equipment) - 0.5, -0.5), axisbelow=True)
    axes.set_title(panel.title, loc="left", size=10, pad=3)
    axes.grid(axis="x", color="0.9")
    axes.tick_params(axis="y", length=0)


def _label(name: str, letters: int) -> str:
    """Whole words if any fit: half a frequency would read as another frequency."""
    words = name.split()
    while words and wcswidth(" ".join(words)) > letters:
        words.pop()
    return " ".join(words) or shortened(name, letters)
