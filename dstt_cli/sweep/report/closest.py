"""In words: which variants come closest to the paper, and what fresh sequences show of them."""

from dstt_cli.study import paper
from dstt_cli.study.phrases import joined
from dstt_cli.study.report.verdicts import VerdictTable, as_verb
from dstt_cli.sweep import fit
from dstt_cli.sweep.report.section import Answer, Columns, frame_table
from dstt_cli.sweep.results import Closest, Results
from dstt_cli.sweep.search import Confirmation
from dstt_cli.sweep.variants import BASELINE

_ONLY_A_FIT = (
    "This is a fit. It is evidence about what the authors may have run, and not their method or an "
    "independent replication: other assumptions, tried or not, may fit as well."
)
_NAMES = dict(zip(fit.PARTS, (claim.name for claim in paper.CLAIMS.values()), strict=True))
_FIT_COLUMNS: Columns = {
    "fit": ("fit", "{:.3f}".format),
    "iterations": ("iterations", "{:,.0f}".format),
    **{part: (name, "{:.2f}".format) for part, name in _NAMES.items()},
    "lead_over_greedy": ("lead over greedy", "{:.1%}".format),
}


def which_variant(results: Results) -> Answer:
    """The closest variants, and a table of all."""
    question = "Which variant comes closest to the paper?"
    closest = results.closest(within_text=False)
    if closest is None:
        return Answer(question, ["That needs a variant in which the paper's claims are tested."])
    points = [f"The closest is {_with_its_fit(closest, results)}. {_ONLY_A_FIT}"]
    within_text = results.closest(within_text=True)
    if within_text and within_text != closest:
        points.append(f"Within the text, the closest is {_with_its_fit(within_text, results)}.")
    for number, claim in paper.CLAIMS.items():
        if results.best_on(number) is None:
            points.append(f"No variant agrees at all with “{claim.name}”.")
    rows = results.by_fit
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
    untested = [each.name for each in results.design.variants if each.name not in rows.index]
    if untested:
        note += f" These also ran, and could not be tested: {', '.join(untested)}."
    return Answer(question, points, frame_table(rows, "variant", _FIT_COLUMNS), note)


def confirmed_verdicts(confirmation: Confirmation, chosen: Closest) -> VerdictTable:
    """A variant's claims on the fresh seeds. Only what holds on all of them counts."""
    return _verdicts(confirmation.results, chosen.variant.name, confirmation.budget_of(chosen))


def headline(confirmation: Confirmation) -> list[str]:
    """What a search opens with: its one closest variant, and how many claims that reproduces."""
    leader = confirmation.leader
    role = "The closest variant"
    if confirmation.within_text:
        role += " within the paper's text"
    return [
        f"{role} is {leader.variant.name}.",
        f"It was run again on {_fresh_sequences(confirmation.results)}, which took no part in the "
        f"search. {confirmed_verdicts(confirmation, leader).count}",
    ]


def confirmed(confirmation: Confirmation) -> list[Answer]:
    """What else the fresh sequences show: of the fit, of the baseline and of other variants."""
    results = confirmation.results
    leader = confirmation.leader
    answers = [
        Answer(
            "How well does that variant fit?",
            [_fit_again(confirmation, leader), _ONLY_A_FIT],
            pictures=["closest"],
        )
    ]
    if leader.variant.name != BASELINE:
        answers.append(
            Answer(
                "What does the baseline show on the same sequences?",
                [],
                verdicts=_verdicts(results, BASELINE, confirmation.budget_of(leader)),
            )
        )
    closest = confirmation.closest
    if closest != leader:
        answers.append(
            Answer(
                "Does a variant that departs from the paper's text come closer?",
                [
                    f"The closest of all is {closest.variant.name}.",
                    _fit_again(confirmation, closest),
                ],
                verdicts=confirmed_verdicts(confirmation, closest),
            )
        )
    if confirmation.specialists:
        points = [_specialist(confirmation, claim) for claim in confirmation.specialists]
        answers.append(Answer("Does any variant give the claims that are left?", points))
    return answers


def _verdicts(results: Results, name: str, budget: str) -> VerdictTable:
    own = results.claims[results.claims["variant"] == name]
    by_seed = {
        seed: VerdictTable.of(own[own["seed"] == seed], results.instance_sets[name], budget)
        for seed in own["seed"].unique().tolist()
    }
    return VerdictTable.over_seeds(by_seed)


def _fresh_sequences(results: Results) -> str:
    config = results.design.baseline
    seeds = [str(config.seed + offset) for offset in range(results.design.seeds)]
    on_seeds = f"seed {seeds[0]}" if len(seeds) == 1 else f"each of the seeds {joined(seeds)}"
    return f"{config.sequences:,} fresh sequences of each size from {on_seeds}"


def _fit_again(confirmation: Confirmation, chosen: Closest) -> str:
    fits = confirmation.results.fits
    own = fits[fits["variant"] == chosen.variant.name]
    again = own.loc[own["budget"] == confirmation.budget_of(chosen), "fit"]
    in_the_search = f"On a scale from 0 to 1, its fit was {chosen.fit:.2f} in the search"
    if again.empty:
        return f"{in_the_search}. The fresh sequences test no claim."
    return f"{in_the_search}, and is {again.mean():.2f} on the fresh sequences."


def _specialist(confirmation: Confirmation, claim: int) -> str:
    chosen = confirmation.specialists[claim]
    table = confirmed_verdicts(confirmation, chosen)
    sentences = [
        f"“{paper.CLAIMS[claim].statement}” The variant that agreed with this best is "
        f"{chosen.variant.name}. On the fresh sequences the claim {as_verb(table.word(claim))}."
    ]
    if table.seven:
        sentences += [table.seven[claim - 1].ours, table.count]
    return " ".join(sentences)


def _with_its_fit(closest: Closest, results: Results) -> str:
    name = closest.variant.name
    iterations = results.by_fit["iterations"][name]
    return f"{name}, with a fit of {closest.fit:.2f} of 1 after up to {iterations:,} iterations"
