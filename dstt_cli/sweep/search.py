"""A search for the variant that is closest to the paper: a sweep in stages, then a confirmation."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

from dstt_cli.model.errors import FieldError, in_file, quoted
from dstt_cli.model.tasks import require_keys
from dstt_cli.model.validation import whole
from dstt_cli.solvers.options import BUDGET_RULES
from dstt_cli.study.paper import CLAIMS
from dstt_cli.sweep.results import Closest, Results
from dstt_cli.sweep.variants import Design, Variant, changed, require_few, values_by_key

CONFIRMING_SEQUENCES = 1000
_MOST_CONFIRMED = 3 + len(CLAIMS)
"""The baseline, the two closest variants, and the best variant on each claim."""

RunDesign = Callable[[Design], Results]


class Confirmation(NamedTuple):
    """The baseline and the closest variants, run again on seeds that did not choose them."""

    results: Results
    closest: Closest
    within_text: Closest | None
    """The closest of the variants that do not depart from the paper's text."""
    specialists: dict[int, Closest]
    """For each claim that holds under none of those: the variant that agreed with it best."""

    @property
    def leader(self) -> Closest:
        """The variant that reports open with. The authors cannot have run one that departs."""
        return self.within_text or self.closest

    def budget_of(self, chosen: Closest) -> str:
        """The rule at which a variant fitted best, or the longest that the confirmation covers."""
        return min(chosen.budget, self.results.budgets["long"], key=list(BUDGET_RULES).index)


@dataclass(frozen=True)
class Search:
    """What a sweep does after its first variants. A plain sweep does nothing more."""

    stages: Sequence[Mapping[str, list[object]]]
    confirm: Mapping[str, Any] | None
    """The confirmation's `seed` and `sequences`, and its `seeds` and `budget` if they are given."""

    @classmethod
    def of(cls, design: Design, stages: object = (), confirm: object = None) -> Self:
        """Check what the user gave, as far as that can be done before any run."""
        if isinstance(stages, str) or not isinstance(stages, Sequence):
            cause = f"expected a list of tables like `vary`, not {quoted(stages)}"
            raise FieldError(cause, "stages")
        checked = []
        for number, stage in enumerate(stages, 1):
            with in_file(f"stage {number}"):
                checked.append(_checked_stage(stage, design))
        if confirm is None:
            return cls(checked, None)
        with in_file("confirm"):
            return cls(checked, _checked_confirm(confirm, design))

    def as_dict(self) -> dict[str, object]:
        """The keys that the search adds to a sweep's manifest."""
        if not (self.stages or self.confirm):
            return {}
        stages = [{key: list(map(str, own)) for key, own in each.items()} for each in self.stages]
        return {"stages": stages, "confirm": self.confirm}

    def run(self, design: Design, run: RunDesign) -> tuple[Results, Confirmation | None]:
        """Run the design, and cross each stage with the closest variants that came before it."""
        results = run(design)
        for stage in self.stages:
            design = design.crossed(_finalists(results) or design.variants[:1], stage)
            results = run(design)
        return results, self._confirmation(results, run)

    def _confirmation(self, results: Results, run: RunDesign) -> Confirmation | None:
        closest = results.closest(within_text=False)
        if self.confirm is None or closest is None:
            return None
        chosen = [results.design.variants[0], *_finalists(results)]
        held = _claims_that_hold(run(_on_fresh_seeds(chosen, self.confirm)))
        specialists = {}
        for claim in CLAIMS:
            best = results.best_on(claim)
            if best and claim not in held:
                specialists[claim] = best
        chosen += [each.variant for each in specialists.values()]
        confirmed = run(_on_fresh_seeds(chosen, self.confirm))
        return Confirmation(confirmed, closest, results.closest(within_text=True), specialists)


def _finalists(results: Results) -> list[Variant]:
    """The closest variant within the paper's text, and the closest of all."""
    found = [results.closest(within_text=True), results.closest(within_text=False)]
    return [closest.variant for closest in found if closest]


def _claims_that_hold(results: Results) -> set[int]:
    """The claims that hold on every seed, under some variant and at some budget."""
    claims = results.claims.assign(holds=results.claims["verdict"] == "holds")
    always = claims.groupby(["variant", "claim", "budget"])["holds"].transform("all")
    return set(claims.loc[always, "claim"])


def _on_fresh_seeds(variants: Sequence[Variant], confirm: Mapping[str, Any]) -> Design:
    keys = {"seed": confirm["seed"], "sequences": confirm["sequences"]}
    if "budget" in confirm:
        keys["budget"] = keys["longest_budget"] = confirm["budget"]
    fresh = [replace(variant, config=changed(variant.config, keys)) for variant in variants]
    return Design(tuple(dict.fromkeys(fresh)), confirm.get("seeds", 1))


def _checked_stage(given: Any, design: Design) -> dict[str, list[object]]:
    stage = values_by_key(given)
    if "seed" in stage:
        raise FieldError("a search may not choose among seeds", "seed")
    design.crossed(design.variants[:1], stage)  # Refuses a value that is not valid.
    return stage


def _checked_confirm(given: object, design: Design) -> dict[str, Any]:
    keys = require_keys(given, ["seed"], ["seeds", "sequences", "budget"])
    sequences = keys.get("sequences", CONFIRMING_SEQUENCES)
    config = changed(design.baseline, {"seed": keys["seed"], "sequences": sequences})
    confirm: dict[str, Any] = {"seed": config.seed, "sequences": config.sequences}
    if "seeds" in keys:
        confirm["seeds"] = whole(keys["seeds"], "seeds", least=1)
        require_few(_MOST_CONFIRMED, confirm["seeds"])
    if "budget" in keys:
        if keys["budget"] not in list(BUDGET_RULES):
            cause = f"expected tasks, scan or rescan, not {quoted(keys['budget'])}"
            raise FieldError(cause, "budget")
        confirm["budget"] = keys["budget"]
    for seed in range(config.seed, config.seed + confirm.get("seeds", 1)):
        if any(0 <= seed - each.config.seed < design.seeds for each in design.variants):
            raise FieldError(f"{seed} takes part in the search; give another", "seed")
    return confirm
