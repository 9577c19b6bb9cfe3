"""In words: which assumption moves a sweep's results most, and which group is safest."""

import math
from collections.abc import Mapping

import pandas as pd

from dstt_cli.model.errors import listed
from dstt_cli.study.grid import PAPER_GROUPS, group_name
from dstt_cli.study.instance_sets import iteration_span
from dstt_cli.sweep.effects import ANOTHER_SEED, Safety
from dstt_cli.sweep.report.section import Answer, Columns, frame_table
from dstt_cli.sweep.results import LENGTHS, Results

_SAFEST_SHOWN = 5
_MOST_NAMES = 4


def _points(change: float, sign: str = "+") -> str:
    """A difference of two gaps, in percentage points."""
    return f"{100 * change:{sign}z.2f} points"


_EFFECT_COLUMNS: Columns = {
    "verdicts_changed": ("verdicts changed", "{:.1f}".format),
    "verdicts_reversed": ("of these, reversed", "{:.1f}".format),
    **{f"rank_shift_{n}": (f"rank shift, {n} runs", "{:.1f}".format) for n in LENGTHS},
    **{f"gap_change_{n}": (f"mean gap, {n} runs", _points) for n in LENGTHS},
}


def which_assumption(effects: pd.DataFrame) -> Answer:
    """The largest effect by each measure."""
    question = "Which assumption moves the result most?"
    changes = effects.drop(ANOTHER_SEED, errors="ignore")
    if changes.empty:
        return Answer(question, ["No two variants can be compared in one assumption."])
    points = _largest(effects["verdicts_changed"], "the verdicts", "it changes {:.1f} of them")
    for length in LENGTHS:
        shifts = effects[f"rank_shift_{length}"]
        points += _largest(shifts, f"the ranking in {length} runs", "a group moves {:.1f} places")
    gap_changes = changes["gap_change_long"]
    if gap_changes.abs().max() > 0:
        change = str(gap_changes.abs().idxmax())
        points.append(
            f"Most for the mean gap in long runs: {change}, by {_points(gap_changes[change])}."
        )
    note = (
        "Means over the pairs of studies that differ in that change alone. A study has a verdict "
        "on each claim, and on the two claims about the best value it has one for each budget "
        "rule. A verdict is reversed if it goes from agreeing with the paper to differing, or back."
    )
    table = frame_table(effects, "change", _EFFECT_COLUMNS)
    return Answer(question, points, table, note, ["effects"])


def _largest(by_change: pd.Series, what: str, amount: str) -> list[str]:
    """A sentence on the change that has the largest effect, or none if nothing was measured."""
    changes = by_change.drop(ANOTHER_SEED, errors="ignore")
    most = changes.max()
    if math.isnan(most):
        return []
    if most == 0:
        return [f"No assumption changes {what}."]
    names = listed(changes.index[changes == most], _MOST_NAMES)
    sentence = f"Most for {what}: {names}; {amount.format(most)} on average"
    by_chance = by_change.get(ANOTHER_SEED, math.nan)
    if math.isnan(by_chance):
        return [f"{sentence}."]
    doubt = " That is no more than chance does." if most <= by_chance else ""
    return [f"{sentence}, against {by_chance:.1f} for another seed.{doubt}"]


def which_group(results: Results, safeties: Mapping[str, Safety]) -> Answer:
    """The safest group for each length of run."""
    question = "Which group is safest across all variants, for short and for long runs?"
    if not safeties:
        return Answer(question, ["The variants have no group in common whose particles can move."])
    points = []
    rows = []
    for length, safety in safeties.items():
        opening = f"For {length} runs of {iteration_span(safety.budget, [results.largest])},"
        worst = safety.ranks.max()
        if worst.max() == 1:
            points.append(f"{opening} no group differs from another.")
            continue
        points.append(f"{opening} {_the_safest(safety, results)}")
        for group in worst.index[:_SAFEST_SHOWN]:
            mean = safety.ranks[group].mean()
            regret = _points(safety.regret[group], "") if results.relative else ""
            rows.append([length, group, f"{worst[group]:.1f}", f"{mean:.1f}", regret])
    headers = ["runs", "group", "worst rank", "mean rank", "largest regret"]
    note = (
        "The safest group has the best worst rank. A rank is by mean gap over the sizes above 7, "
        "if there are any, and is averaged over the seeds. Regret is the gap above that of a "
        "variant's best group."
    )
    pictures = [f"ranks_{length}" for length in safeties]
    return Answer(question, points, [headers, *rows] if rows else (), note, pictures)


def _the_safest(safety: Safety, results: Results) -> str:
    worst = safety.ranks.max()
    mean = safety.ranks.mean()
    safest = worst.index[0]
    sentences = [
        f"the safest is {safest}. It ranks {mean[safest]:.1f} of {len(worst)} on average and "
        f"{worst[safest]:.1f} at worst ({safety.ranks[safest].idxmax()})."
    ]
    if results.relative:
        regret = _points(safety.regret[safest], "")
        sentences.append(f"Its gap is at most {regret} above a variant's best.")
    seeds = results.design.seeds
    if seeds > 1:
        agreeing = safety.seeds_agreeing
        doubt = "" if agreeing == seeds else ", so the choice is not firm"
        sentences.append(f"Taken alone, {agreeing} of the {seeds:,} seeds pick it{doubt}.")
    usually_best = str(mean.idxmin())
    if mean[usually_best] < mean[safest]:
        sentences.append(f"On average {usually_best} is best, {_ranks_of(safety, usually_best)}.")
    if worst[safest] > (len(worst) + 1) / 2:
        sentences.append(
            "So even this group is in the worse half somewhere: none is safe everywhere."
        )
    papers = group_name(PAPER_GROUPS[0])
    if papers in worst.index and papers != safest:
        sentences.append(f"The paper's {papers} is {_ranks_of(safety, papers)}.")
    return " ".join(sentences)


def _ranks_of(safety: Safety, group: str) -> str:
    ranks = safety.ranks[group]
    return f"at mean rank {ranks.mean():.1f}, and {ranks.max():.1f} at worst"
