"""A tuning's figure: a line over the values of one key, or a heat map over those of two."""

import math
from collections.abc import Sequence

from dstt_cli.files.canvas import BLUE, VERMILION, Picture, drawing

# isort: split
# The canvas comes first, because it loads Matplotlib safely.
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from dstt_cli.compare.size_table import Row
from dstt_cli.compare.tuning.race import DROPPED, FAILED
from dstt_cli.compare.tuning.report import TuningSummary, value_text

_MOST_CELLS_WITH_TEXT = 14
"""Along either side of a heat map."""
_MOST_TICKS = 20
_LONGEST_TICK = 24
_CHARACTERS_ALONG_AN_AXIS = 60


def tuning_picture(summary: TuningSummary) -> Picture:
    """Of the first two keys that have several values, at the best values of any others."""
    keys = [key for key, values in summary.vary.items() if len(values) > 1] or [*summary.vary][:1]
    ticks = {key: _ticks(summary.vary[key]) for key in keys[:2]}
    # The rows come best first, so each place gets the best of its settings.
    by_place: dict[tuple[int, ...], Sequence[Row]] = {}
    for rows in summary.rows:
        keywords = summary.settings[rows[-1]["method"]].keywords
        place = tuple(texts.index(value_text(keywords[key])) for key, texts in ticks.items())
        by_place.setdefault(place, rows)
    title = summary.best.name
    if keys[2:]:
        title += f", each cell at its best {', '.join(keys[2:])}"
    with drawing([title, *ticks, *(text for texts in ticks.values() for text in texts)]):
        figure = Figure(figsize=(6.4, 4 if len(ticks) == 1 else 5.2), layout="constrained")
        axes = figure.subplots()
        axes.set_title(title)
        for axis, (key, texts) in zip((axes.xaxis, axes.yaxis), ticks.items(), strict=False):
            every = math.ceil(len(texts) / _MOST_TICKS)
            labels = [_shortened(text) for text in texts[::every]]
            axis.set_ticks(range(0, len(texts), every), labels)
            axis.set_label_text(key)
        if sum(len(each.get_text()) for each in axes.get_xticklabels()) > _CHARACTERS_ALONG_AN_AXIS:
            axes.tick_params("x", labelrotation=90)
        shape = [len(texts) for texts in ticks.values()]
        if len(shape) == 1:
            _draw_line(axes, summary, by_place, shape[0])
        else:
            _draw_heat_map(axes, summary, by_place, shape)
        return Picture.of(summary.best.name, f"The {summary.measure} of each setting.", figure)


def _ticks(values: Sequence[object]) -> list[str]:
    """Numbers rise. Other values stay as they were given."""
    numbers = [value for value in values if isinstance(value, int | float)]
    ordered: Sequence[object] = sorted(numbers) if len(numbers) == len(values) else values
    return [value_text(value) for value in ordered]


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_TICK else f"{text[: _LONGEST_TICK - 1]}…"


def _cost(summary: TuningSummary, row: Row) -> float:
    """After a race, means are over different sequences, so only paired differences compare."""
    column = "above_best" if summary.race.has_dropped else summary.cost_column
    return float(row[column]) * (100 if summary.is_relative else 1)


def _cost_label(summary: TuningSummary) -> str:
    unit = " (%)" if summary.is_relative else ""
    if summary.race.has_dropped:
        return f"{summary.measure}{unit} less the best setting's,\non the same sequences"
    return f"{summary.measure}{unit}"


def _draw_line(
    axes: Axes, summary: TuningSummary, by_place: dict[tuple[int, ...], Sequence[Row]], length: int
) -> None:
    costs = np.full((length, len(summary.rows[0])), np.nan)
    is_marked = np.zeros(length, bool)
    for (x,), rows in by_place.items():
        costs[x] = [_cost(summary, row) for row in rows]
        is_marked[x] = rows[-1]["like_best"]
    by_size = costs[:, :-1]
    overall = costs[:, -1]
    if by_size.shape[1] > 1 and not summary.race.has_dropped:
        lines = axes.plot(by_size, color="0.8", linewidth=0.8)
        lines[0].set_label("each file" if summary.study.config.instances else "each size")
    axes.plot(overall, "o-", color=BLUE, markerfacecolor="white", label="all together")
    marked = np.where(is_marked, overall, np.nan)
    axes.plot(marked, "o", color=BLUE, label="not significantly worse than the best")
    axes.set(xlim=(-0.5, length - 0.5), ylabel=_cost_label(summary))
    axes.figure.legend(loc="outside lower center", ncols=3, frameon=False, fontsize=9)


def _draw_heat_map(
    axes: Axes,
    summary: TuningSummary,
    by_place: dict[tuple[int, ...], Sequence[Row]],
    shape: Sequence[int],
) -> None:
    costs = np.full(shape, np.nan)
    for place, rows in by_place.items():
        costs[place] = _cost(summary, rows[-1])
    image = axes.imshow(costs.T, origin="lower", aspect="auto", cmap="viridis_r")
    axes.figure.colorbar(image, label=_cost_label(summary))
    best_x, best_y = next(iter(by_place))
    corner = best_x - 0.5, best_y - 0.5
    axes.add_patch(Rectangle(corner, 1, 1, fill=False, color=VERMILION, linewidth=3, clip_on=False))
    middle = (np.nanmin(costs) + np.nanmax(costs)) / 2
    decimals = 2 if np.nanmax(costs) >= 0.2 else 3
    for (x, y), (*_, row) in by_place.items():
        text = "failed" if row["status"] == FAILED else f"{costs[x, y]:.{decimals}f}"
        if row["status"] == DROPPED:
            text = f"({text})"
        if max(shape) > _MOST_CELLS_WITH_TEXT:
            text = ""
        if row["like_best"]:
            text += "*"
        is_dark = costs[x, y] > middle
        size = min(10, 72 / max(shape)) if len(text) > 1 else 8
        axes.text(x, y, text, ha="center", va="center", size=size, color="w" if is_dark else "k")
    key = ["framed: the best", "* not significantly worse"]
    if summary.race.has_dropped:
        key.append("( ) dropped")
    if summary.race.declined:
        key.append("blank: declined")
    axes.figure.supxlabel("     ".join(key), size=9)
