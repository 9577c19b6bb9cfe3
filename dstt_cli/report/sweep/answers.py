"""A reader's four questions to a sweep, each answered in sentences and a table."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from dstt_cli.model.errors import listed
from dstt_cli.report.sweep.verdicts import LETTERS, dependences, standings
from dstt_cli.study.grid import PAPER_GROUPS, group_name
from dstt_cli.study.sweep.effects import ANOTHER_SEED
from dstt_cli.study.sweep.paper_fit import PUBLISHED, distances, nearness
from dstt_cli.study.sweep.results import LENGTHS, Results
from dstt_cli.study.sweep.safety import Safety

_SAFEST_SHOWN = 5

_Columns = Mapping[str, tuple[str, Callable[[float], str]]]
"""By a frame's column: its header, and how to show a cell."""

_EFFECT_COLUMNS: _Columns = {
    "verdicts_changed": ("verdicts changed", "{:.1f}".format),
    "verdicts_reversed": ("of these, reversed", "{:.1f}".format),
    **{f"rank_shift_{n}": (f"rank shift, {n} runs", "{:.1f}".format) for n in LENGTHS},
    **{f"gap_change_{n}": (f"mean gap, {n} runs", lambda x: _points(x)) for n in LENGTHS},
}
_PAPER_COLUMNS: _Columns = {
    "claims_held": ("claims that hold", "{:.2g}".format),
    "lead_over_greedy": ("largest lead over greedy", "{:.2%}".format),
    "highest_success": ("highest success rate", "{:.1%}".format),
    "paper_groups_selected": ("paper's groups in Table 5", "{:.2g}".format),
}


@dataclass(frozen=True)
class Answer:
    """A section of the report."""

    question: str
    points: Sequence[str]
    table: Sequence[Sequence[str]] = ()
    """Its first row has the headers."""
    note: str = ""
    """How to read the table."""
    pictures: Sequence[str] = ()


def which_claims(results: Results) -> Answer:
    """The verdicts of every variant and seed."""
    points = dependences(results) or standings(results)
    if stuck := [v.name for v in results.design.variants if v not in results.moving]:
        points.append(
            f"No particle can move with {listed(stuck)}: on a full station no target is ever "
            "free. No verdict, effect or rank is drawn from that."
        )
    elif any(variant.config.conflict == "skip" for variant in results.moving):
        points.append(
            "On a full station conflict=skip can never move a task, since no target is ever "
            "free. No verdict is drawn from that case; skip is judged only where particles move."
        )
    headers = [f"{claim} {budget}".removesuffix(" any") for claim, budget in results.tests]
    rows = [
        [name, *("".join(LETTERS[verdict] for verdict in seeds) for seeds in verdicts.T)]
        for name, verdicts in results.verdicts.items()
    ]
    return Answer(
        "Which claims hold or fail in every variant and seed, and which depend on what?",
        points,
        [["variant", *headers], *rows],
        "Every variant that ran, by claim. A letter for each seed: H holds, F fails, "
        "? inconclusive, – not tested.",
        ["claims_map"],
    )


def which_assumption(effects: pd.DataFrame) -> Answer:
    """The largest effect by each measure."""
    question = "Which assumption moves the result most?"
    if (changes := effects.drop(ANOTHER_SEED, errors="ignore")).empty:
        return Answer(question, ["No two variants can be compared in one assumption."])
    measures = [
        ("verdicts_changed", "the verdicts", "it changes {:.1f} of them on average"),
        *(
            (
                f"rank_shift_{n}",
                f"the ranking in {n} runs",
                "a group moves {:.1f} places on average",
            )
            for n in LENGTHS
        ),
    ]
    points = []
    for column, what, amount in measures:
        if (most := changes[column].max()) > 0:
            names = listed(changes.index[changes[column] == most], 4)
            seed = effects[column].get(ANOTHER_SEED, math.nan)
            beside = "" if math.isnan(seed) else f", against {seed:.1f} for another seed"
            doubt = " That is no more than chance does." if most <= seed else ""
            points.append(f"Most for {what}: {names}; {amount.format(most)}{beside}.{doubt}")
        elif most == 0:
            points.append(f"No assumption changes {what}.")
    if (size := changes["gap_change_long"].abs()).max() > 0:
        amount = _points(changes["gap_change_long"][change := str(size.idxmax())])
        points.append(f"Most for the mean gap in long runs: {change}, by {amount}.")
    note = (
        "Means over the pairs of studies that differ in that change alone. A verdict is reversed "
        "if it goes from holds to fails, or back."
    )
    return Answer(question, points, _table(effects, "change", _EFFECT_COLUMNS), note, ["effects"])


def which_group(safeties: Mapping[str, Safety], seeds: int) -> Answer:
    """The safest group for each length of run."""
    question = "Which group is safest across all variants, for short and for long runs?"
    if not safeties:
        return Answer(question, ["The variants have no group in common whose particles can move."])
    points, papers = [], group_name(PAPER_GROUPS[0])
    table = [["runs", "group", "worst rank", "mean rank", "largest regret"]]
    for length, safety in safeties.items():
        worst, mean = safety.ranks.max(), safety.ranks.mean()
        opening, safest = f"For {length} runs ({safety.budget})", worst.index[0]
        if worst.max() == 1:
            points.append(f"{opening} no group differs from another.")
            continue
        text = (
            f"{opening} the safest is {safest}. It ranks {mean[safest]:.1f} of {len(worst)} on "
            f"average and {worst[safest]:.1f} at worst ({safety.ranks[safest].idxmax()}), and its "
            f"gap is at most {_points(safety.regret[safest], '')} above a variant's best."
        )
        if seeds > 1:
            doubt = "" if safety.seeds_agreeing == seeds else ", so the choice is not firm"
            text += f" Taken alone, {safety.seeds_agreeing} of the {seeds:,} seeds pick it{doubt}."
        if mean[usual := str(mean.idxmin())] < mean[safest]:
            text += f" On average {usual} is best, {_standing(safety, usual)}."
        if worst[safest] > (len(worst) + 1) / 2:
            text += " So even this group is in the worse half somewhere: none is safe everywhere."
        if papers in worst.index and papers != safest:
            text += f" The paper's {papers} is {_standing(safety, papers)}."
        points.append(text)
        table += [
            [
                length,
                group,
                f"{worst[group]:.1f}",
                f"{mean[group]:.1f}",
                _points(safety.regret[group], ""),
            ]
            for group in worst.index[:_SAFEST_SHOWN]
        ]
    note = (
        "The safest group has the best worst rank. A rank is by mean gap over the sizes above 7, "
        "if there are any, and is averaged over the seeds. Regret is the gap above that of a "
        "variant's best group."
    )
    pictures = [f"ranks_{length}" for length in safeties]
    return Answer(question, points, table if len(table) > 1 else (), note, pictures)


def which_variant(results: Results) -> Answer:
    """The variants nearest to the paper, overall and on each figure."""
    question = "Which variant comes nearest to the paper's published figures?"
    if (near := nearness(results.paper)).empty:
        return Answer(question, ["That needs random sequences, and particles that can move."])
    nearest = near.index[near["mean_rank"] == near["mean_rank"].min()]
    points = [
        f"Over all figures together: {listed(nearest, 4)}. That makes it a possibility and no "
        "more: other assumptions, tried or not, may fit as well, and the nearest may still be far."
    ]
    for column, distance in distances(near).items():
        header, show = _PAPER_COLUMNS[str(column)]
        names = distance.index[distance == distance.min()]
        points.append(
            f"{header[0].upper()}{header[1:]}: the paper has {show(PUBLISHED[str(column)])}; "
            f"nearest, with {show(near[column][names[0]])}: {listed(names, 4)}."
        )
    published = pd.DataFrame(PUBLISHED, ["the paper"])
    columns = {**_PAPER_COLUMNS, "mean_rank": ("mean rank", "{:.1f}".format)}
    note = (
        "Means over the seeds, at the study's own budget. On each figure the variants are ranked "
        "by their distance from the paper's."
    )
    return Answer(question, points, _table(pd.concat([published, near]), "variant", columns), note)


def _standing(safety: Safety, group: str) -> str:
    ranks = safety.ranks[group]
    return f"at mean rank {ranks.mean():.1f}, and {ranks.max():.1f} at worst"


def _points(change: float, sign: str = "+") -> str:
    """A difference of two gaps, in percentage points."""
    return f"{100 * change:{sign}z.2f} points"


def _table(frame: pd.DataFrame, first: str, columns: _Columns) -> list[list[str]]:
    rows = [
        [str(name), *("" if pd.isna(row[c]) else show(row[c]) for c, (_, show) in columns.items())]
        for name, row in frame.iterrows()
    ]
    return [[first, *(header for header, _ in columns.values())], *rows]
