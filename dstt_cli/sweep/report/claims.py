"""In words: how the paper's seven claims fare over a sweep's variants and seeds.

Each study counts once, at its own budget. The other budgets are in `sweep_claims.csv`.
"""

from collections import Counter
from collections.abc import Mapping, Sequence

from dstt_cli.model.errors import listed
from dstt_cli.study.analysis.claims import UNTESTED
from dstt_cli.study.paper import CLAIMS
from dstt_cli.study.phrases import joined
from dstt_cli.study.report.verdicts import (
    COMPATIBLE,
    CONFIRMED,
    DIFFERS,
    MEANINGS,
    NOT_TESTED,
    UNDECIDED,
    as_verb,
)
from dstt_cli.sweep.report.section import Answer
from dstt_cli.sweep.results import Results
from dstt_cli.sweep.variants import BASELINE

MARKS = {CONFIRMED: "✓", COMPATIBLE: "≈", DIFFERS: "✗", UNDECIDED: "?", UNTESTED: "–"}
_MOST_NAMES = 14


def overview(results: Results) -> list[list[str]]:
    """Headers, and a row for each claim. It is empty if no study tested any."""
    if words_used(results) == {UNTESTED}:
        return []
    baseline = results.tables[BASELINE][0].seven
    first_seed = results.design.baseline.seed
    rows = [["the paper says", f"the baseline finds (seed {first_seed})", "agreement, by study"]]
    for number, claim in CLAIMS.items():
        counts = Counter(_all_words(results.words(number)))
        agreement = ", ".join(f"{word} in {counts[word]:,}" for word in MEANINGS if counts[word])
        ours = baseline[number - 1].ours if baseline else "It tests no claim."
        rows.append([claim.statement, ours, agreement])
    return rows


def words_used(results: Results) -> set[str]:
    """The words for the agreement that occur in the sweep."""
    return {word for claim in CLAIMS for word in _all_words(results.words(claim))}


def standings(results: Results) -> list[str]:
    """A sentence for each way in which claims fare over the whole sweep."""
    if words_used(results) == {UNTESTED}:
        return [NOT_TESTED]
    names: dict[str, list[str]] = {}
    for number, claim in CLAIMS.items():
        standing = _standing(set(_all_words(_tested(results, number))))
        names.setdefault(standing, []).append(claim.name)
    return [f"{standing}: {'; '.join(each)}." for standing, each in names.items()]


def which_claims(results: Results) -> Answer:
    """For each claim, the variants and seeds that change its word, and a table of them all."""
    points = []
    for number, claim in CLAIMS.items():
        by_variant = _tested(results, number)
        if by_variant:
            points.append(f"“{claim.statement}” {_account(by_variant)}")
    by_claim = [results.words(number) for number in CLAIMS]
    table = [["variant", *(claim.name for claim in CLAIMS.values())]]
    for name in results.tables:
        table.append([name, *(" ".join(MARKS[word] for word in words[name]) for words in by_claim)])
    key = ", ".join(f"{mark} {word}" for word, mark in MARKS.items())
    return Answer(
        "Which assumptions does each claim depend on?",
        [*(points or [NOT_TESTED]), *_on_full_stations(results)],
        table,
        f"Every variant that ran, with a mark for each seed: {key}.",
        ["claims_map"],
    )


def _all_words(by_variant: Mapping[str, Sequence[str]]) -> list[str]:
    return [word for by_seed in by_variant.values() for word in by_seed]


def _tested(results: Results, claim: int) -> dict[str, list[str]]:
    """By variant, the words of those seeds that tested a claim."""
    by_variant = {
        name: [word for word in words if word != UNTESTED]
        for name, words in results.words(claim).items()
    }
    return {name: words for name, words in by_variant.items() if words}


def _standing(words: set[str]) -> str:
    if not words:
        return "Not tested"
    if len(words) == 1:
        return f"{words.pop().capitalize()} in every study that tested it"
    if DIFFERS not in words:
        return "Never differs, but is sometimes undecided"
    if words == {DIFFERS, UNDECIDED}:
        return "Never agrees, but is sometimes undecided"
    return "Agrees in some studies and differs in others"


def _account(by_variant: Mapping[str, Sequence[str]]) -> str:
    """How one claim fares: in all, at the baseline, and where that changes."""
    everywhere = _all_words(by_variant)
    if len(set(everywhere)) == 1:
        where = f"all {len(everywhere):,} studies" if len(everywhere) > 1 else "the one study"
        return f"It {as_verb(everywhere[0])} in {where} that tested it."

    sentences = []
    baseline = by_variant.get(BASELINE, [])
    if len(set(baseline)) == 1:
        sentences.append(f"At the baseline it {as_verb(baseline[0])}.")
    elif baseline:
        sentences.append(f"At the baseline it {_by_seed(baseline)}.")
    others = {name: set(words) for name, words in by_variant.items() if name != BASELINE}
    for word in MEANINGS:
        names = [name for name, words in others.items() if words == {word}]
        if names and set(baseline) != {word}:
            sentences.append(f"It {as_verb(word)} with {listed(names, _MOST_NAMES)}.")
    unsteady = [name for name, words in others.items() if len(words) > 1]
    if unsteady:
        sentences.append(f"The seed decides with {listed(unsteady, _MOST_NAMES)}.")
    return " ".join(sentences)


def _by_seed(words: Sequence[str]) -> str:
    """Such as `is confirmed on 2 of 3 seeds and differs on 1`."""
    counts = Counter(words)
    first, *rest = (f"{as_verb(word)} on {counts[word]:,}" for word in MEANINGS if counts[word])
    return joined([f"{first} of {len(words):,} seeds", *rest])


def _on_full_stations(results: Results) -> list[str]:
    """Why `conflict=skip` may be missing from the verdicts, if the sweep tries it."""
    stuck = [variant.name for variant in results.design.variants if variant not in results.moving]
    if stuck:
        return [
            f"No particle can move with {listed(stuck)}: on a full station no target is ever "
            "free. No verdict, effect or rank is drawn from that."
        ]
    if any(variant.config.conflict == "skip" for variant in results.moving):
        return [
            "On a full station conflict=skip can never move a task, since no target is ever "
            "free. So skip is judged only where particles move."
        ]
    return []
