"""A plan as a Gantt chart, with a row for each equipment and a colour for each band."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TypedDict

from dstt_cli.files.canvas import drawing, image_bytes  # First: it loads Matplotlib safely.
from dstt_cli.model.instance import Instance
from dstt_cli.model.lines import lines_of
from dstt_cli.model.rules import changeover_between, in_cycle
from dstt_cli.model.schedule import Solution
from dstt_cli.planning.plans.rows import caption, left_out_lines
from dstt_cli.planning.report.axis import Panel, panels_of, pieces
from dstt_cli.planning.report.summary import describe_left_out, headline
from dstt_cli.planning.report.text import shortened

# isort: split
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from wcwidth import wcswidth

# Mostly Paul Tol's muted and light schemes, made for colour-blind readers.
_COLOURS = (
    *("#88CCEE", "#882255", "#DDCC77", "#117733", "#EE8866", "#332288", "#BBCC33", "#AA4499"),
    *("#BBBBBB", "#CC6677", "#44AA99", "#FFAABB", "#999933", "#663311", "#EEDD88", "#555555"),
)


class _Style(TypedDict):
    facecolor: str
    edgecolor: str
    linewidth: float
    hatch: str


_RED = "#D00000"
_OUTAGE = _Style(facecolor="white", edgecolor="0.35", linewidth=0.5, hatch="////")
# The edge keeps a changeover of a few minutes visible on the scale of a day.
_CHANGEOVER = _Style(facecolor="k", edgecolor="k", linewidth=0.4, hatch="")
_MOVED = _Style(facecolor="none", edgecolor=_RED, linewidth=1.8, hatch="")
_PALENESS = 0.5
_WIDTH = 15.0
_DPI = 110
_MOST_ROWS = 260
_MOST_LABELS = 2500
_MOST_LEFT_OUT_ROWS = 6
_MOST_NOTES = 8
_NOTE_HEIGHT = 0.17
_LETTERS_IN_A_NOTE = 200
_LABEL_POINTS = 7
_LOWEST_LABELLED_ROW = 0.12

_Rgb = tuple[float, float, float]


@dataclass(frozen=True, slots=True)
class _Bar:
    """Periods [start, end) in a row of the chart. It may reach beyond the panels."""

    row: int
    start: int
    end: int
    band: int = 0
    label: str = ""
    moved: bool = False


class _Chart(Figure):
    """A notebook shows a plain Figure only once pyplot has been loaded."""

    names: Iterable[str] = ()

    def _repr_png_(self) -> bytes:
        with drawing(self.names):
            return image_bytes(self, "png", dpi=_DPI)


def gantt_bytes(instance: Instance, result: Solution, kind: str, source: str = "") -> bytes:
    """The chart as `png`, `svg` or `pdf`. Its title has `source` if the site has no name."""
    with drawing(_names(instance, source)):
        return image_bytes(_chart(instance, result, source), kind, dpi=_DPI)


def gantt_figure(instance: Instance, result: Solution) -> Figure:
    """One panel for a day; for longer, several below each other."""
    with drawing(_names(instance)):
        return _chart(instance, result)


def _names(instance: Instance, source: str = "") -> list[str]:
    """The user's texts, for which there must be fonts."""
    ids = (str(task.id) for task in instance.tasks[:_MOST_LABELS])
    labels = instance.site or source, instance.time_zone or ""
    return [*instance.equipment, *instance.bands, *ids, *labels]


def _chart(instance: Instance, result: Solution, source: str = "") -> _Chart:
    row_of = _rows_of_tasks(instance, result)
    rows = max(len(instance.equipment) - 1, *row_of, 0) + 1
    panels = panels_of(instance, max(1, min(7, _MOST_ROWS // rows)))
    row_height = min(0.34 if rows * len(panels) <= 30 else 0.19, 0.19 * _MOST_ROWS / rows)
    names = [shortened(name, 24) for name in instance.equipment]
    names += ["left out"] * (rows - len(names))
    left, block = 0.35 + 0.085 * max(map(wcswidth, names)), rows * row_height + 0.65
    notes = _left_out_notes(instance, result)
    key_top = 0.62 + len(notes) * _NOTE_HEIGHT
    top = key_top + 0.65
    height, inches = top + len(panels) * block, _WIDTH - left - 0.4
    figure = _Chart(figsize=(_WIDTH, height))
    figure.names = _names(instance, source)
    title = shortened(caption(instance, result, source), 130)
    figure.text(left / _WIDTH, 1 - 0.3 / height, title, size=13)
    figure.text(left / _WIDTH, 1 - 0.55 / height, headline(result), size=10)
    for k, note in enumerate(notes, 1):
        figure.text(left / _WIDTH, 1 - (0.57 + k * _NOTE_HEIGHT) / height, note, size=8, color=_RED)

    used = sorted({task.band for task in instance.tasks})
    colours = {band: _COLOURS[k % len(_COLOURS)] for k, band in enumerate(used)}
    tasks, outages = list(_task_bars(instance, result, row_of)), list(_outage_bars(instance))
    changeovers = list(_changeover_bars(instance, result))
    moved = [bar for bar in tasks if bar.moved]
    wraps = [bar for bar in tasks if instance.cycle and bar.start < 0]
    labelled = row_height > _LOWEST_LABELLED_ROW and len(instance.tasks) <= _MOST_LABELS
    for k, panel in enumerate(panels):
        bottom = height - top - k * block - rows * row_height - 0.1
        axes = figure.add_axes(
            (left / _WIDTH, bottom / height, inches / _WIDTH, rows * row_height / height)
        )
        _add_bars(axes, panel, outages).set(**_OUTAGE)
        shown = _within(panel, tasks)
        fills = [_fill(colours[bar.band], pale=bool(moved) and not bar.moved) for bar in shown]
        edge = 0.6 if len(shown) < 60 * rows else 0
        _add_bars(axes, panel, shown).set(facecolor=fills, edgecolor="w", linewidth=edge)
        for bars, style in ((moved, _MOVED), (changeovers, _CHANGEOVER)):
            if bars:
                _add_bars(axes, panel, bars).set(**style)
        for bar, fill in zip(shown, fills, strict=True) if labelled else ():
            _add_label(axes, panel, bar, fill, inches)
        _set_axes(axes, panel, names, len(instance.equipment), row_height)
    for axes, x in ((figure.axes[0], 0), (figure.axes[-1], 1)):
        axes.add_line(_arrowheads(x, [bar.row for bar in wraps]))

    key: list[tuple[Artist, str]] = [
        (Patch(facecolor=colour), shortened(instance.bands[band], 14))
        for band, colour in colours.items()
    ]
    if len(used) > len(_COLOURS):
        key = [(Patch(facecolor="none"), f"{len(used)} bands; colours repeat")]
    marks = (
        (outages, Patch(**_OUTAGE), "outage"),
        (changeovers, Patch(**_CHANGEOVER), "changeover"),
        (moved, Patch(**_MOVED), "moved"),
        (wraps, _arrowheads(0, []), "wraps round"),
    )
    key += [(handle, label) for bars, handle, label in marks if bars]
    if key:
        _add_legend(figure, key, (left / _WIDTH - 0.005, 1 - key_top / height))
    return figure


def _rows_of_tasks(instance: Instance, result: Solution) -> list[int]:
    """Each task's row. Those left out go below the equipment, in rows where they do not overlap."""
    first = len(instance.equipment)
    rows = [first if e is None else e for e in result.assignment]
    spans = {
        j: pieces(instance, task.start, task.end)
        for j, task in enumerate(instance.tasks)
        if result.assignment[j] is None
    }
    free_from: list[int] = []
    # The last piece of a task that wraps round is at the cycle's start, so those come first.
    for j in sorted(spans, key=lambda j: spans[j][-1]):
        start, end = spans[j][-1]
        k = next((k for k, free in enumerate(free_from) if free <= start), len(free_from))
        k = min(k, _MOST_LEFT_OUT_ROWS - 1)
        free_from[k : k + 1] = [max([end, *free_from[k : k + 1]])]
        rows[j] = first + k
    return rows


def _left_out_notes(instance: Instance, result: Solution) -> list[str]:
    lost = left_out_lines(instance, result)
    notes = [f"Left out: {'; '.join(describe_left_out(instance, x))}" for x in lost[:_MOST_NOTES]]
    rest = len(lost) - len(notes)
    if rest:
        notes.append(f"and {rest:,} more; the plan as a workbook has all")
    return [shortened(note, _LETTERS_IN_A_NOTE) for note in notes]


def _task_bars(instance: Instance, result: Solution, rows: list[int]) -> Iterator[_Bar]:
    """The tasks, each labelled with its line and frequency."""
    moved = set(result.moved)
    if result.once:
        moved |= {j for change in result.changes if (j := change.airing.task) is not None}
    for line in lines_of(instance):
        khz = instance.tasks[line.tasks[0]].frequency
        label = line.id if khz is None or str(khz) in line.id else f"{line.id} {khz}"
        for j in line.tasks:
            task = instance.tasks[j]
            for span in pieces(instance, task.start, task.end):
                yield _Bar(rows[j], *span, task.band, label, j in moved)


def _outage_bars(instance: Instance) -> Iterator[_Bar]:
    """The outages."""
    for outage in instance.outages:
        for span in pieces(instance, outage.start, outage.end):
            yield _Bar(outage.equipment, *span)


def _changeover_bars(instance: Instance, result: Solution) -> Iterator[_Bar]:
    """The time after each task that its equipment needs to get ready for the next."""
    hosted = defaultdict(list)
    for task, e in zip(instance.tasks, result.assignment, strict=True):
        if e is not None and instance.changeover:
            hosted[e].append(task)
    for e, tasks in hosted.items():
        tasks.sort(key=lambda task: in_cycle(instance, task.start))
        following = tasks[1:]
        if instance.cycle and following:
            following.append(tasks[0])
        for task, after in zip(tasks, following, strict=False):
            needed = changeover_between(instance, task, after)
            if needed:
                for span in pieces(instance, task.end, task.end + needed):
                    yield _Bar(e, *span)


def _fill(colour: str, pale: bool) -> _Rgb:
    """Beside moved tasks the others are pale, since not everyone can tell red from green."""
    red, green, blue = (part + (1 - part) * _PALENESS * pale for part in to_rgb(colour))
    return red, green, blue


def _within(panel: Panel, bars: list[_Bar]) -> list[_Bar]:
    return [bar for bar in bars if bar.start < panel.end and bar.end > panel.start]


def _add_bars(axes: Axes, panel: Panel, bars: list[_Bar]) -> PolyCollection:
    corners = []
    for bar in _within(panel, bars):
        left, right, e = panel.share(bar.start), panel.share(bar.end), bar.row
        corners.append([(left, e - 0.42), (right, e - 0.42), (right, e + 0.42), (left, e + 0.42)])
    drawn = PolyCollection(corners)
    axes.add_collection(drawn)
    return drawn


def _arrowheads(x: float, rows: list[int]) -> Line2D:
    return Line2D([x] * len(rows), rows, color="k", marker=">", ms=4, ls="none", clip_on=False)


def _add_label(axes: Axes, panel: Panel, bar: _Bar, fill: _Rgb, inches: float) -> None:
    left, right = panel.share(bar.start), panel.share(bar.end)
    letters = int((right - left) * inches * 72 / (0.63 * _LABEL_POINTS))
    if letters >= min(4, wcswidth(bar.label.split()[0])):
        red, green, blue = fill
        ink = "k" if 0.3 * red + 0.59 * green + 0.11 * blue > 0.5 else "w"
        place, text = ((left + right) / 2, bar.row), _label(bar.label, letters)
        axes.text(*place, text, size=_LABEL_POINTS, color=ink, ha="center", va="center")


def _set_axes(
    axes: Axes, panel: Panel, names: list[str], equipment: int, row_height: float
) -> None:
    ticks = panel.ticks(24 if panel.clock.origin else max(2, min(24, 100 // len(str(panel.end)))))
    axes.set_xticks(
        [panel.share(period) for period, _ in ticks], [label for _, label in ticks], size=8
    )
    named = [*range(0, equipment, 1 + int(_LOWEST_LABELLED_ROW / row_height))]
    if len(names) > equipment:
        named.append(equipment)
        axes.axhspan(equipment - 0.5, len(names) - 0.5, color="#FBE3E3", linewidth=0, zorder=0)
    axes.set_yticks(named, [names[row] for row in named], size=9)
    axes.set(xlim=(0, 1), ylim=(len(names) - 0.5, -0.5), axisbelow=True)
    axes.set_title(panel.title, loc="left", size=10, pad=3)
    axes.grid(axis="x", color="0.9")
    axes.tick_params(axis="y", length=0)


def _add_legend(figure: Figure, key: list[tuple[Artist, str]], at: tuple[float, float]) -> None:
    handles, labels = zip(*key, strict=True)
    legend = figure.legend(
        handles,
        ["band"] * len(labels),
        ncols=len(labels) if sum(wcswidth(label) + 6 for label in labels) < 170 else 10,
        frameon=False,
        fontsize=9,
        columnspacing=1.2,
        handlelength=1.4,
        loc="upper left",
        bbox_to_anchor=at,
    )
    # Given at once, a name that starts with an underscore would be dropped.
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)


def _label(name: str, letters: int) -> str:
    """Whole words if any fit: half a frequency would read as another frequency."""
    words = name.split()
    while words and wcswidth(" ".join(words)) > letters:
        words.pop()
    return " ".join(words) or shortened(name, letters)
