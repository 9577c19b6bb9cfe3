"""A search for the variant that is closest to the paper: a sweep in stages, then a confirmation."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from dstt_cli.model.errors import FieldError, in_file, quoted
from dstt_cli.model.tasks import require_keys
from dstt_cli.study.paper import CLAIMS
from dstt_cli.sweep.results import Closest, Results
from dstt_cli.sweep.variants import Design, Variant, changed, values_by_key

CONFIRMING_SEQUENCES = 1000


class Confirmation(NamedTuple):
    """The baseline and the closest variants, run again on a seed that did not choose them."""

    results: Results
    closest: Closest
    within_text: Closest | None
    """The closest of the variants that do not depart from the paper's text."""
    specialists: dict[int, Closest]
    """For each claim that holds under none of those: the variant that agreed with it best."""


@dataclass(frozen=True)
class Search:
    """What a sweep does after its first variants. A plain sweep does nothing more."""

    stages: Sequence[Mapping[str, list[object]]]
    confirm: Mapping[str, int] | None
    """The `seed` and the `sequences` of the confirmation."""

    @classmethod
    def of(cls, design: Design, stages: object = (), confirm: object = None) -> Self:
        """Check what the user gave, as far as that can be done before any run."""
        if isinstance(stages, str) or not isinstance(stages, Sequence):
            cause = f"expected a list of tables like `vary`, not {quoted(stages)}"
            raise FieldError(cause, "stages")
        checked = []
        for number, stage in enumerate(stages, 1):
            with in_file(f"stage {number}"):
                checked.append(values_by_key(stage))
                if "seed" in checked[-1]:
                    raise FieldError("a search may not choose among seeds", "seed")
                design.crossed(design.variants[:1], checked[-1])
        return cls(checked, None if confirm is None else _fresh_sequences(confirm, design))

    def as_dict(self) -> dict[str, object]:
        """The keys that the search adds to a sweep's manifest."""
        if not (self.stages or self.confirm):
            return {}
        stages = [{key: list(map(str, own)) for key, own in each.items()} for each in self.stages]
        return {"stages": stages, "confirm": self.confirm}

    def run(
        self, design: Design, run: Callable[[Design], Results]
    ) -> tuple[Results, Confirmation | None]:
        """Run the design, and cross each stage with the closest variants that came before it."""
        results = run(design)
        for stage in self.stages:
            starts = [each.variant for each in _finalists(results) if each] or design.variants[:1]
            results = run(design := design.crossed(starts, stage))
        within_text, closest = _finalists(results)
        if not (self.confirm and closest):
            return results, None
        chosen = [design.variants[0], *(each.variant for each in (within_text, closest) if each)]
        verdicts = run(_again(chosen, self.confirm)).claims
        held = set(verdicts.loc[verdicts["verdict"] == "holds", "claim"])
        specialists = {n: best for n in CLAIMS if n not in held and (best := results.best_on(n))}
        chosen += [each.variant for each in specialists.values()]
        confirmed = run(_again(chosen, self.confirm))
        return results, Confirmation(confirmed, closest, within_text, specialists)


def _again(variants: Sequence[Variant], keys: Mapping[str, int]) -> Design:
    fresh = (replace(variant, config=changed(variant.config, keys)) for variant in variants)
    return Design(tuple(dict.fromkeys(fresh)), seeds=1)


def _finalists(results: Results) -> tuple[Closest | None, Closest | None]:
    return results.closest(within_text=True), results.closest(within_text=False)


def _fresh_sequences(given: object, design: Design) -> dict[str, int]:
    with in_file("confirm"):
        keys = {"sequences": CONFIRMING_SEQUENCES, **require_keys(given, ["seed"], ["sequences"])}
        config = changed(design.baseline, keys)
        if any(0 <= config.seed - each.config.seed < design.seeds for each in design.variants):
            raise FieldError(f"{config.seed} takes part in the search; give another", "seed")
    return {"seed": config.seed, "sequences": config.sequences}
