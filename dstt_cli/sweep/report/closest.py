"""In words: which variants come closest to the paper, and what fresh sequences show of them."""

from dstt_cli.study import paper
from dstt_cli.study.report.verdicts import VerdictTable, after, show_chance
from dstt_cli.sweep import fit
from dstt_cli.sweep.report.answers import Answer, Columns, frame_table
from dstt_cli.sweep.results import Closest, Results
from dstt_cli.sweep.search import Confirmation
from dstt_cli.sweep.variants import BASELINE

_ONLY_A_FIT = (
    "This is a fit. It is evidence about what the authors may have run, and not their method or an "
    "independent replication: other assumptions, tried or not, may fit as well."
)
_BEST_FIRST = {"holds": 0, "inconclusive": 1, "fails": 2}
_NAMES = dict(zip(fit.PARTS, (claim.name for claim in paper.CLAIMS.values()), strict=True))
_FIT_COLUMNS: Columns = {
    "fit": ("fit", "{:.3f}".format),
    "iterations": ("iterations", "{:,.0f}".format),
    **{part: (name, "{:.2f}".format) for part, name in _NAMES.items()},
    "lead_over_greedy": ("lead over greedy", "{:.1%}".format),
}


def which_variant(results: Results) -> Answer:
    """The closest variants, the best on each claim, and a table of all."""
    question = "Which variant comes closest to the paper?"
    if (closest := results.closest(within_text=False)) is None:
        return Answer(question, ["That needs a variant in which the paper's claims are tested."])
    rows, within_text = results.by_fit, results.closest(within_text=True)
    points = [f"The closest is {_with_its_fit(closest, results)}. {_ONLY_A_FIT}"]
    if within_text and within_text != closest:
        points.append(f"Within the text, the closest is {_with_its_fit(within_text, results)}.")
    means = fit.over_seeds(results.fits)
    for number, claim in paper.CLAIMS.items():
        most, best = means[f"claim_{number}"].max(), results.best_on(number)
        points.append(
            f"On “{claim.name}”, the best agreement is {most:.2f}. The plainest variant that comes "
            f"near it is {best.variant.name}."
            if best
            else f"No variant agrees at all with “{claim.name}”."
        )
    nearest = str(rows["lead"].idxmax())
    points.append(
        f"The paper's lead over greedy is up to {paper.LEAD_OVER_GREEDY:.2%}. The nearest is "
        f"{rows['lead_over_greedy'][nearest]:.2%}, with {nearest}."
    )
    note = (
        "Every variant whose claims could be tested, as means over the seeds. Each is at the "
        "budget at which it fits best, in iterations at its largest size. Agreement with a claim "
        "runs from 0 to 1. The fit is the mean of those and of the agreement with the lead over "
        "greedy, with the two claims that name groups counted twice. Of the variants within "
        f"{fit.AS_GOOD} of the best fit, the one with the fewest changes is called the closest."
    )
    if untested := [v.name for v in results.design.variants if v.name not in rows.index]:
        note += f" These also ran, and could not be tested: {', '.join(untested)}."
    return Answer(question, points, frame_table(rows, "variant", _FIT_COLUMNS), note)


def what_reproduces(confirmation: Confirmation) -> list[list[str]]:
    """Headers, and for each claim the best that any confirmed variant shows on fresh sequences."""
    results, names = confirmation.results, {BASELINE: "the baseline"}
    for role, chosen in (
        ("the closest variant within the text", confirmation.within_text),
        ("the closest variant", confirmation.closest),
    ):
        names |= {chosen.variant.name: role} if chosen else {}
    rows = [["the paper's claim", "verdict", "chance", "under", "ours", "the paper's"]]
    for number, claim in paper.CLAIMS.items():
        own = results.claims[(results.claims["claim"] == number) & results.claims["tested"]]
        # The variants are in order of preference, starting with the baseline.
        if found := sorted(own.to_dict("records"), key=lambda row: _BEST_FIRST[row["verdict"]]):
            best = found[0]
            when = after(number, best["budget"], results.instance_sets[best["variant"]])
            under = ", ".join(filter(None, (names.get(best["variant"], best["variant"]), when)))
            verdict = best["verdict"] + (f" ({best['caveat']})" if best["caveat"] else "")
            chance = show_chance(best["chance"])
            rows.append([claim.statement, verdict, chance, under, best["ours"], claim.figure])
    return rows


def confirmed(confirmation: Confirmation) -> list[Answer]:
    """The verdicts on fresh sequences: of the closest variants, and of the baseline."""
    results = confirmation.results
    answers: list[Answer] = []
    config = results.design.baseline
    fresh = f"{config.sequences:,} fresh sequences of each size (seed {config.seed})"
    roles = {
        "the closest variant": confirmation.closest,
        "the closest variant within the text": confirmation.within_text,
    }
    shown = set()
    for role, chosen in roles.items():
        if chosen and (name := chosen.variant.name) not in shown:
            shown.add(name)
            again = results.fits.set_index(["variant", "budget"])["fit"].get((name, chosen.budget))
            points = [
                f"It is {name}. Its fit was {chosen.fit:.2f} in the search, and is "
                f"{again or 0:.2f} on {fresh}, which took no part in the search."
            ]
            first = not answers
            answers.append(
                Answer(
                    f"What does {role} show?",
                    [*points, _ONLY_A_FIT] if first else points,
                    pictures=["closest"] if first else [],
                    verdicts=_verdicts(results, name),
                )
            )
    if BASELINE not in shown:
        own = results.by_fit["fit"].get(BASELINE, 0)
        point = f"Its fit is {own:.2f} on the same {fresh}."
        verdicts = _verdicts(results, BASELINE)
        answers.append(Answer("What does the baseline show?", [point], verdicts=verdicts))
    for number, chosen in confirmation.specialists.items():
        name = chosen.variant.name
        question = f"What does the best variant on “{paper.CLAIMS[number].name}” show?"
        point = f"It is {name}, which was run on the same fresh sequences for this claim alone."
        answers.append(Answer(question, [point], verdicts=_verdicts(results, name)))
    return answers


def _verdicts(results: Results, name: str) -> VerdictTable:
    own = results.claims[results.claims["variant"] == name]
    return VerdictTable.of(own, results.instance_sets[name])


def _with_its_fit(closest: Closest, results: Results) -> str:
    name = closest.variant.name
    budget = f"{results.by_fit['iterations'][name]:,} iterations ({closest.budget})"
    return f"{name}, with a fit of {closest.fit:.2f} at a budget of up to {budget}"
