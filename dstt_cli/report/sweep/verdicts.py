"""In words: which verdicts hold across a sweep, and what the others depend on."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from dstt_cli.model.errors import listed
from dstt_cli.study.analysis.claims import FEWEST_SEQUENCES, STATEMENTS
from dstt_cli.study.sweep.results import UNTESTED, Results
from dstt_cli.study.sweep.variants import BASELINE

VERDICTS = ("holds", "fails", "inconclusive")
LETTERS = {"holds": "H", "fails": "F", "inconclusive": "?", UNTESTED: "–"}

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


def standings(results: Results) -> list[str]:
    """A sentence for each way in which claims fare over the whole sweep."""
    claims: dict[str, list[str]] = {standing: [] for standing in _STANDINGS.values()}
    for claim in STATEMENTS:
        found = {
            budget: {verdict for seeds in by_variant.values() for verdict in seeds}
            for budget, by_variant in _by_budget(results, claim).items()
        }
        overall = _standing(set().union(*found.values()))
        claims[overall].append(str(claim))
        for firm in _FIRM:
            if firm != overall and (budgets := [b for b in found if _standing(found[b]) == firm]):
                claims[firm].append(f"{claim} (at the budget {_either(budgets)})")
    if len(claims["Not tested"]) == len(STATEMENTS):
        need = f"{FEWEST_SEQUENCES} or more sequences of its sizes, and particles that can move"
        return [f"The paper's claims are not tested: they need {need}."]
    return [
        f"{standing}: {_claims(numbers)}."
        for standing, numbers in claims.items()
        if numbers or standing in _FIRM
    ]


def dependences(results: Results) -> list[str]:
    """For each tested claim: its verdicts, and the variants and seeds that change them."""
    lines = []
    for claim, statement in STATEMENTS.items():
        budgets: dict[str, list[str]] = defaultdict(list)
        for budget, by_variant in _by_budget(results, claim).items():
            if by_variant:
                budgets[_account(by_variant)].append(budget)
        accounts = [
            f"It {text}" if names == ["any"] else f"At the budget {_either(names)} it {text}"
            for text, names in budgets.items()
        ]
        if accounts:
            lines.append(f"Claim {claim}: “{statement}” {' '.join(accounts)}")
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


def _claims(numbers: Sequence[str]) -> str:
    if not numbers:
        return "no claim"
    return f"claim{'s' * (len(numbers) > 1)} {_either(numbers, 'and')}"


def _either(words: Sequence[str], joint: str = "or") -> str:
    return f"{', '.join(words[:-1])} {joint} {words[-1]}" if len(words) > 1 else words[0]
