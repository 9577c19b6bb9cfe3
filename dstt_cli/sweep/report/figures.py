"""The figures of a sweep, and of a search."""

import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from dstt_cli.files.canvas import BLUE, ORANGE
from dstt_cli.study.instance_sets import iteration_span

# isort: split
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from dstt_cli.study.analysis.claims import UNTESTED
from dstt_cli.study.analysis.tables import FACTORS
from dstt_cli.study.paper import CLAIMS
from dstt_cli.study.report.drawing import TRIANGLE_INCHES, show_gap, triangle
from dstt_cli.study.report.verdicts import COMPATIBLE, CONFIRMED, DIFFERS, UNDECIDED
from dstt_cli.sweep.effects import ANOTHER_SEED, Safety
from dstt_cli.sweep.report.claims import MARKS
from dstt_cli.sweep.results import LENGTHS, Results
from dstt_cli.sweep.search import Confirmation

_COLOURS = {
    CONFIRMED: BLUE,
    COMPATIBLE: "#9ecae1",
    DIFFERS: ORANGE,
    UNDECIDED: "#c9c9c9",
    UNTESTED: "#f7f7f7",
}
_ROW_INCHES = 0.28
# Beyond these, text in the cells would not fit, or would take long to draw.
_MOST_LETTERED_SEEDS = 5
_MOST_LETTERED_ROWS = 60
_MOST_GROUPS = 66
# Rows beyond this many share its height, which bounds a picture's memory.
_MOST_FULL_ROWS = 120
_LONGEST_LABEL = 90


def sweep_figures(
    results: Results, effects: pd.DataFrame, safeties: Mapping[str, Safety]
) -> Iterator[tuple[str, str, Figure]]:
    """The name, caption and figure of all that the sweep has data for."""
    caption = "Each variant's agreement with each claim. A cell has one part for each seed."
    yield "claims_map", caption, _claims_map(results)
    if len(effects.drop(ANOTHER_SEED, errors="ignore")):
        yield (
            "effects",
            "How far each change moves the verdicts and the ranks.",
            _effects(results, effects),
        )
    for length, safety in safeties.items():
        caption = f"The groups' ranks in {length} runs, the safest first; brighter is better."
        yield f"ranks_{length}", caption, _ranks(results, length, safety)


def closest_figure(confirmation: Confirmation) -> tuple[str, str, Figure]:
    """The groups' gaps under the baseline and under the closest variant, side by side."""
    results = confirmation.results
    closest = confirmation.leader.variant
    budget = confirmation.budget_of(confirmation.leader)
    baseline = results.design.variants[0]
    roles = {
        baseline.name: "The baseline" if baseline.config.reading.changes else "The default reading",
        closest.name: "The closest fit",
    }
    width, height = TRIANGLE_INCHES
    figure = Figure(figsize=(width * len(roles), height + 0.4))
    grids = {variant.name: variant.config.grid for variant in results.design.variants}
    parts = figure.subfigures(1, len(roles), squeeze=False)[0]
    at_the_budget = results.groups[results.groups["budget"] == budget]
    scale, unit = (100, " (%)") if results.relative else (1, "")
    for part, (name, role) in zip(parts, roles.items(), strict=True):
        rows = at_the_budget[at_the_budget["variant"] == name]
        gaps = scale * rows.groupby(FACTORS, sort=False)["mean_gap"].mean().to_numpy()
        largest = max(results.instance_sets[name], key=lambda each: each.tasks)
        title = f"{role}\nmean gap{unit} after up to {iteration_span(budget, [largest])}"
        triangle(grids[name], gaps, int(gaps.argmin()), title, show_gap, panel=part)
        if name != baseline.name:
            part.supxlabel(textwrap.fill(_labels([name], results)[0], 70), size=9)
    caption = (
        f"Each group's mean gap at the sizes above 7, on {baseline.config.sequences:,} fresh "
        "sequences of each size and seed. Brighter is better, and the paper's groups are ringed."
    )
    return "closest", caption, figure


def _labels(names: Iterable[str], results: Results) -> list[str]:
    """Names of variants or changes, with a remark on those that depart from the paper's text."""
    departures = results.design.departures.keys()
    return [
        f"{name} (departs from the text)" if departures & name.split() else name for name in names
    ]


def _rows(labels: Sequence[str], width: float, margin: float, panels: int = 1) -> list[Axes]:
    """Panels side by side, with a labelled row for each of `labels` from the top."""
    shrink = min(1, _MOST_FULL_ROWS / len(labels))
    labels = [t if len(t) <= _LONGEST_LABEL else f"{t[: _LONGEST_LABEL - 1]}…" for t in labels]
    width += 0.08 * shrink * max(map(len, labels))
    size = width, margin + _ROW_INCHES * shrink * len(labels)
    figure = Figure(size, layout="constrained")
    axes = list(figure.subplots(1, panels, sharey=True, squeeze=False)[0])
    axes[0].set_yticks(np.arange(len(labels)) + 0.5, labels, fontsize=max(2, 10 * shrink))
    axes[0].set_ylim(len(labels), 0)
    return axes


def _as_map(axes: Axes, title: str) -> Figure:
    axes.set_title(title, loc="left")
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)
    return _figure(axes)


def _figure(axes: Axes) -> Figure:
    assert isinstance(axes.figure, Figure)
    return axes.figure


def _claims_map(results: Results) -> Figure:
    names = list(results.tables)
    seeds = results.design.seeds
    # A row for each variant, and a column for each claim and seed.
    words = np.hstack([list(results.words(claim).values()) for claim in CLAIMS])
    codes = np.select([words == word for word in _COLOURS], range(len(_COLOURS)))
    x = np.arange(len(CLAIMS) * seeds + 1) / seeds
    y = np.arange(len(names) + 1)

    (axes,) = _rows(_labels(names, results), 7.5, 1.6)
    colours = ListedColormap(list(_COLOURS.values()))
    axes.pcolormesh(x, y, codes, cmap=colours, vmin=0, vmax=len(_COLOURS) - 1)
    axes.vlines(range(len(CLAIMS) + 1), 0, len(names), color="white", linewidth=4)
    if len(names) <= _MOST_LETTERED_ROWS:
        axes.hlines(y, 0, len(CLAIMS), color="white", linewidth=2)
    if len(names) <= _MOST_LETTERED_ROWS and seeds <= _MOST_LETTERED_SEEDS:
        for (row, column), word in np.ndenumerate(words):
            colour = "white" if word == CONFIRMED else "black"
            place = (column + 0.5) / seeds, row + 0.5
            axes.text(*place, MARKS[word], ha="center", va="center", size=8, color=colour)
    labels = [textwrap.fill(claim.name, 13) for claim in CLAIMS.values()]
    axes.set_xticks(np.arange(len(CLAIMS)) + 0.5, labels, size=9)

    figure = _as_map(axes, "The paper's claims, by variant and seed")
    legend = [
        Patch(facecolor=colour, edgecolor="#888", linewidth=0.5, label=f"{MARKS[word]} {word}")
        for word, colour in _COLOURS.items()
        if word in words
    ]
    figure.legend(handles=legend, loc="outside lower right", ncols=len(legend), frameon=False)
    return figure


def _effects(results: Results, effects: pd.DataFrame) -> Figure:
    titles = {
        "verdicts_changed": "Verdicts changed",
        **{f"rank_shift_{length}": f"Mean shift in rank, {length} runs" for length in LENGTHS},
    }
    panels = _rows(_labels(effects.index, results), 8.5, 0.9, len(titles))
    colours = np.where(effects.index == ANOTHER_SEED, "#999999", BLUE).tolist()
    for axes, (column, title) in zip(panels, titles.items(), strict=True):
        axes.barh(np.arange(len(effects)) + 0.5, effects[column], 0.7, color=colours)
        if effects[column].isna().all():
            axes.text(0.5, 0.5, UNTESTED, ha="center", transform=axes.transAxes)
        axes.set_title(title, loc="left", size=10)
        axes.set_xlim(0, np.fmax(1.0, 1.05 * effects[column].max()))
        axes.tick_params(axis="y", length=0)
    return _figure(panels[0])


def _ranks(results: Results, length: str, safety: Safety) -> Figure:
    ranks, groups = safety.ranks.iloc[:, :_MOST_GROUPS], safety.ranks.shape[1]
    (axes,) = _rows(_labels(ranks.index, results), max(5, 1.2 + 0.24 * ranks.shape[1]), 2.1)
    mesh = axes.pcolormesh(ranks.to_numpy(), cmap="viridis_r", vmin=1, vmax=max(groups, 2))
    if len(ranks) <= _MOST_LETTERED_ROWS:
        for (row, column), rank in np.ndenumerate(ranks.to_numpy()):
            style = {"size": 7, "color": "black" if rank <= (groups + 1) / 2 else "white"}
            axes.text(column + 0.5, row + 0.5, f"{rank:.0f}", style, ha="center", va="center")
    axes.set_xticks(np.arange(ranks.shape[1]) + 0.5, ranks.columns, rotation=90, size=8)
    shown = f"the {_MOST_GROUPS} safest of {groups:,}" if groups > _MOST_GROUPS else "safest first"
    axes.set_xlabel(f"(IRF, PBF, GBF), {shown}")
    budget = iteration_span(safety.budget, [results.largest])
    figure = _as_map(axes, f"Mean rank over the seeds, {length} runs of up to {budget}")
    figure.colorbar(mesh, label="rank", fraction=0.03, pad=0.01).ax.invert_yaxis()
    return figure
