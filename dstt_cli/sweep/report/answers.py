"""A reader's questions to a sweep, each answered in sentences and a table."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from dstt_cli.model.errors import listed
from dstt_cli.study.analysis.claims import UNTESTED
from dstt_cli.study.grid import PAPER_GROUPS, group_name
from dstt_cli.study.instance_sets import describe_budget
from dstt_cli.study.paper import CLAIMS
from dstt_cli.study.report.verdicts import NOT_TESTED, VerdictTable, show_chance
from dstt_cli.sweep.effects import ANOTHER_SEED, Safety
from dstt_cli.sweep.results import LENGTHS, Results
from dstt_cli.sweep.variants import BASELINE

VERDICTS = ("holds", "fails", "inconclusive")
LETTERS = {"holds": "H", "fails": "F", "inconclusive": "?", UNTESTED: "–"}

Columns = Mapping[str, tuple[str, Callable[[float], str]]]
"""By a frame's column: its header, and how to show a cell."""

_VERBS = dict(zip(VERDICTS, ("holds", "fails", "is inconclusive"), strict=True))
# By whether a claim ever holds, ever fails, and is ever inconclusive.
_STANDINGS = {
    (True, False, False): "Holds in every variant and seed",
    (False, True, False): "Fails in every variant and seed",
    (True, True, True): "Holds in some studies and fails in others",
    (True, True, False): "Holds in some studies and fails in others",
    (True, False, True): "Never fails, but is not always shown",
    (False, True, True): "Never holds, but is not always refuted",
    (False, False, True): "Always inconclusive",
    (False, False, False): "Not tested",
}
_FIRM = _STANDINGS[True, False, False], _STANDINGS[False, True, False]
_MOST_NAMES = 14
_SAFEST_SHOWN = 5
_EFFECT_COLUMNS: Columns = {
    "verdicts_changed": ("verdicts changed", "{:.1f}".format),
    "verdicts_reversed": ("of these, reversed", "{:.1f}".format),
    **{f"rank_shift_{n}": (f"rank shift, {n} runs", "{:.1f}".format) for n in LENGTHS},
    **{f"gap_change_{n}": (f"mean gap, {n} runs", lambda x: _points(x)) for n in LENGTHS},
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
    verdicts: VerdictTable | None = None
    """One study's verdicts, which stand ahead of the table."""


def claim_name(results: Results, claim: int, budget: str) -> str:
    """Such as `the four winners after 24 iterations (tasks)`."""
    when = "" if budget == "any" else f" after {describe_budget(budget, [results.largest])}"
    return CLAIMS[claim].name + when


def overview(results: Results) -> list[list[str]]:
    """Headers, and a row for each tested claim: its verdicts and its chances over the sweep."""
    rows = []
    tested = results.claims[results.claims["tested"]]
    for claim, budget in results.tests:
        if (own := tested[(tested["claim"] == claim) & (tested["budget"] == budget)]).empty:
            continue
        statement, chances = CLAIMS[claim].statement, own.groupby("variant", sort=False)["chance"]
        if budget != "any":
            statement = f"{statement[:-1]}, after {describe_budget(budget, [results.largest])}."
        means, counts = chances.mean(), own["verdict"].value_counts()
        rows.append(
            [
                statement,
                ", ".join(
                    f"{verdict} in {counts[verdict]:,}" for verdict in VERDICTS if verdict in counts
                ),
                show_chance(means[BASELINE]) if BASELINE in means else "",
                show_chance(means.max()) + (f", with {means.idxmax()}" if means.max() else ""),
            ]
        )
    headers = ["the paper's claim", "verdicts", "baseline's chance", "highest chance"]
    return [headers, *rows] if rows else []


def standings(results: Results) -> list[str]:
    """A sentence for each way in which claims fare over the whole sweep."""
    claims: dict[str, list[str]] = {standing: [] for standing in _STANDINGS.values()}
    for claim in CLAIMS:
        found = {
            budget: {verdict for seeds in by_variant.values() for verdict in seeds}
            for budget, by_variant in _by_budget(results, claim).items()
        }
        overall = _standing(set().union(*found.values()))
        claims[overall].append(CLAIMS[claim].name)
        for budget, verdicts in found.items():
            if overall != (firm := _standing(verdicts)) and firm in _FIRM:
                claims[firm].append(claim_name(results, claim, budget))
    if len(claims["Not tested"]) == len(CLAIMS):
        return [NOT_TESTED]
    return [f"{standing}: {'; '.join(names)}." for standing, names in claims.items() if names]


def _dependences(results: Results) -> list[str]:
    """For each tested claim: its verdicts, and the variants and seeds that change them."""
    lines = []
    for number, claim in CLAIMS.items():
        budgets: dict[str, list[str]] = defaultdict(list)
        for budget, by_variant in _by_budget(results, number).items():
            if by_variant:
                when = budget if budget == "any" else describe_budget(budget, [results.largest])
                budgets[_account(by_variant)].append(when)
        accounts = [
            f"It {text}" if names == ["any"] else f"After {_either(names)} it {text}"
            for text, names in budgets.items()
        ]
        if accounts:
            lines.append(f"“{claim.statement}” {' '.join(accounts)}")
    return lines


def _standing(found: set[str]) -> str:
    holds, fails, inconclusive = (verdict in found for verdict in VERDICTS)
    return _STANDINGS[holds, fails, inconclusive]


def _by_budget(results: Results, claim: int) -> dict[str, dict[str, list[str]]]:
    """By budget and variant, the verdicts of those seeds that tested the claim."""
    return {
        budget: {
            name: tested
            for name, verdicts in results.verdicts.items()
            if (tested := [str(v) for v in verdicts[:, test] if v != UNTESTED])
        }
        for test, (number, budget) in enumerate(results.tests)
        if number == claim
    }


def _account(by_variant: Mapping[str, Sequence[str]]) -> str:
    everywhere = [verdict for seeds in by_variant.values() for verdict in seeds]
    if len(set(everywhere)) == 1:
        where = f"all {len(everywhere):,} studies" if len(everywhere) > 1 else "the one study"
        return f"{_VERBS[everywhere[0]]} in {where} that tested it."
    sentences = [f"{_tally(everywhere, 'in', 'studies')}."]
    usual = set(baseline := by_variant.get(BASELINE, ()))
    if len(usual) == 1:
        sentences.append(f"At the baseline it {_VERBS[baseline[0]]} on every seed.")
    elif usual:
        sentences.append(f"At the baseline it {_tally(baseline, 'on', 'seeds')}.")
    others = {name: set(seeds) for name, seeds in by_variant.items() if name != BASELINE}
    for verdict in VERDICTS:
        if usual != {verdict} and (names := [n for n in others if others[n] == {verdict}]):
            sentences.append(f"It always {_VERBS[verdict]} with {listed(names, _MOST_NAMES)}.")
    if names := [name for name in others if len(others[name]) > 1]:
        sentences.append(f"The seed decides with {listed(names, _MOST_NAMES)}.")
    return " ".join(sentences).replace("always is", "is always")


def _tally(verdicts: Sequence[str], preposition: str, noun: str) -> str:
    """`holds in 4 of 6 studies and fails in 2`."""
    counts = Counter(verdicts)
    first, *rest = (f"{_VERBS[v]} {preposition} {counts[v]:,}" for v in VERDICTS if counts[v])
    return _either([f"{first} of {len(verdicts):,} {noun}", *rest], "and")


def _either(words: Sequence[str], joint: str = "or") -> str:
    return f"{', '.join(words[:-1])} {joint} {words[-1]}" if len(words) > 1 else words[0]


def which_claims(results: Results) -> Answer:
    """The verdicts of every variant and seed."""
    points = _dependences(results) or standings(results)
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
    headers = [claim_name(results, *test) for test in results.tests]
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
    return Answer(
        question, points, frame_table(effects, "change", _EFFECT_COLUMNS), note, ["effects"]
    )


def which_group(results: Results, safeties: Mapping[str, Safety]) -> Answer:
    """The safest group for each length of run."""
    question = "Which group is safest across all variants, for short and for long runs?"
    if not safeties:
        return Answer(question, ["The variants have no group in common whose particles can move."])
    points, papers, seeds = [], group_name(PAPER_GROUPS[0]), results.design.seeds
    table = [["runs", "group", "worst rank", "mean rank", "largest regret"]]
    for length, safety in safeties.items():
        worst, mean = safety.ranks.max(), safety.ranks.mean()
        opening = f"For {length} runs of {describe_budget(safety.budget, [results.largest])},"
        safest = worst.index[0]
        if worst.max() == 1:
            points.append(f"{opening} no group differs from another.")
            continue
        text = (
            f"{opening} the safest is {safest}. It ranks {mean[safest]:.1f} of {len(worst)} on "
            f"average and {worst[safest]:.1f} at worst ({safety.ranks[safest].idxmax()})."
        )
        if results.relative:
            regret = _points(safety.regret[safest], "")
            text += f" Its gap is at most {regret} above a variant's best."
        if seeds > 1:
            doubt = "" if safety.seeds_agreeing == seeds else ", so the choice is not firm"
            text += f" Taken alone, {safety.seeds_agreeing} of the {seeds:,} seeds pick it{doubt}."
        if mean[usual := str(mean.idxmin())] < mean[safest]:
            text += f" On average {usual} is best, {_ranks_of(safety, usual)}."
        if worst[safest] > (len(worst) + 1) / 2:
            text += " So even this group is in the worse half somewhere: none is safe everywhere."
        if papers in worst.index and papers != safest:
            text += f" The paper's {papers} is {_ranks_of(safety, papers)}."
        points.append(text)
        table += [
            [
                length,
                group,
                f"{worst[group]:.1f}",
                f"{mean[group]:.1f}",
                _points(safety.regret[group], "") if results.relative else "",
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


def _ranks_of(safety: Safety, group: str) -> str:
    ranks = safety.ranks[group]
    return f"at mean rank {ranks.mean():.1f}, and {ranks.max():.1f} at worst"


def _points(change: float, sign: str = "+") -> str:
    """A difference of two gaps, in percentage points."""
    return f"{100 * change:{sign}z.2f} points"


def frame_table(frame: pd.DataFrame, first: str, columns: Columns) -> list[list[str]]:
    """Headers and rows of text. The first column is the frame's index."""
    rows = [
        [str(name), *("" if pd.isna(row[c]) else show(row[c]) for c, (_, show) in columns.items())]
        for name, row in frame.iterrows()
    ]
    return [[first, *(header for header, _ in columns.values())], *rows]
