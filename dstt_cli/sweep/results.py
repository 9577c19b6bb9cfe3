"""What a sweep keeps of each of its studies: the verdicts, the groups' gaps, and the fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from dstt_cli.model.problem import Floats
from dstt_cli.solvers.options import BUDGET_RULES, Factors
from dstt_cli.study.analysis.claims import UNTESTED, at_the_rules, judge_claims
from dstt_cli.study.analysis.outcomes import StoredOutcomes
from dstt_cli.study.analysis.ranking import group_ranks
from dstt_cli.study.analysis.tables import FACTORS
from dstt_cli.study.instance_sets import InstanceSet
from dstt_cli.study.report.verdicts import VerdictTable
from dstt_cli.sweep import fit
from dstt_cli.sweep.variants import Design, Variant

LENGTHS = ("short", "long")


class StudyResults(NamedTuple):
    """One study's rows of a sweep's frames. They are small, so a sweep can hold all of them."""

    variant: Variant
    claims: pd.DataFrame
    groups: pd.DataFrame
    paper: pd.DataFrame
    fits: pd.DataFrame
    verdicts: VerdictTable
    instance_sets: list[InstanceSet]
    immobile: bool
    relative: bool

    @classmethod
    def of(cls, variant: Variant, outcomes: StoredOutcomes) -> Self:
        """Analyse the study."""

        def labelled(frame: pd.DataFrame) -> pd.DataFrame:
            with_labels = frame.assign(variant=variant.name, seed=outcomes.config.seed)
            return with_labels[["variant", "seed", *frame.columns]]

        judged = judge_claims(outcomes)
        claims = at_the_rules(judged)
        return cls(
            variant=variant,
            claims=labelled(claims),
            groups=labelled(group_ranks(outcomes)),
            paper=labelled(pd.DataFrame([fit.paper_figures(outcomes, claims)])),
            fits=labelled(fit.fits(outcomes, claims)),
            verdicts=VerdictTable.of(judged, outcomes.instance_sets, outcomes.settings.budget),
            instance_sets=outcomes.instance_sets,
            immobile=outcomes.immobile,
            relative=outcomes.relative,
        )


class Closest(NamedTuple):
    """A variant that comes closest to the paper, and the budget rule at which it does."""

    variant: Variant
    budget: str
    fit: float


@dataclass(frozen=True)
class Results:
    """Each frame starts with `variant` and `seed`, and has the studies in the design's order."""

    design: Design
    claims: pd.DataFrame
    """Then what `judge_claims` gives at the budget rules."""
    groups: pd.DataFrame
    """Then `budget,irf,pbf,gbf,mean_gap,rank`."""
    paper: pd.DataFrame
    """Then what `fit.paper_figures` gives."""
    fits: pd.DataFrame
    """Then what `fit.fits` gives."""
    moving: list[Variant]
    """The variants in which particles can move. Nothing follows from the others."""
    instance_sets: dict[str, list[InstanceSet]]
    """By variant."""
    tables: dict[str, list[VerdictTable]]
    """By variant and seed: the seven claims in words, at the variant's own budget."""
    relative: bool = True
    """Whether every study's gaps are shares, so that they can be set against each other."""

    @classmethod
    def of(cls, design: Design, studies: Sequence[StudyResults]) -> Self:
        """Join the studies, which are in the design's order."""
        moving = {study.variant.name for study in studies if not study.immobile}
        tables: dict[str, list[VerdictTable]] = {}
        for study in studies:
            tables.setdefault(study.variant.name, []).append(study.verdicts)
        return cls(
            design=design,
            claims=_joined([study.claims for study in studies]),
            groups=_joined([study.groups for study in studies]),
            paper=_joined([study.paper for study in studies]),
            fits=_joined([study.fits for study in studies]),
            moving=[variant for variant in design.variants if variant.name in moving],
            instance_sets={study.variant.name: study.instance_sets for study in studies},
            tables=tables,
            relative=all(study.relative for study in studies),
        )

    def words(self, claim: int) -> dict[str, list[str]]:
        """By variant and seed: the word for its agreement with a claim, at its own budget."""
        return {
            name: [table.word(claim) for table in by_seed] for name, by_seed in self.tables.items()
        }

    @cached_property
    def by_fit(self) -> pd.DataFrame:
        """By variant, the best first: its fit and the parts of it, at its best budget."""
        return fit.by_variant(self.fits)

    def closest(self, within_text: bool) -> Closest | None:
        """The variant with the fewest changes, of those that fit about as well as the best."""
        rows = self.by_fit
        if within_text:
            rows = rows[~rows["departs"].astype(bool)]
        if rows.empty:
            return None
        near = rows.index[rows["fit"] >= rows["fit"].max() - fit.AS_GOOD]
        name = min(near, key=lambda each: len(self._variants[each].changes))
        return Closest(self._variants[name], rows["budget"][name], rows["fit"][name])

    def best_on(self, claim: int) -> Closest | None:
        """The variant that agrees best with one claim.

        Of nearly equal ones it takes one within the paper's text, and then the fewest changes.
        """
        part = f"claim_{claim}"
        rows = fit.over_seeds(self.fits).sort_values(part, ascending=False, kind="stable")
        near = rows[(rows[part] > 0) & (rows[part] >= rows[part].max() - fit.AS_GOOD)]
        if near.empty:
            return None
        row = min(
            near.to_dict("records"),
            key=lambda each: (each["departs"], len(self._variants[each["variant"]].changes)),
        )
        return Closest(self._variants[row["variant"]], row["budget"], row["fit"])

    @cached_property
    def _variants(self) -> dict[str, Variant]:
        return {variant.name: variant for variant in self.design.variants}

    @cached_property
    def tests(self) -> list[tuple[int, str]]:
        """The claim and budget of each of a study's verdicts."""
        return list(dict.fromkeys(zip(self.claims["claim"], self.claims["budget"], strict=True)))

    @cached_property
    def verdicts(self) -> dict[str, NDArray[np.str_]]:
        """For each variant, by seed and test: the verdict, or UNTESTED."""
        words = self.claims["verdict"].where(self.claims["tested"], UNTESTED).to_numpy(str)
        by_variant = words.reshape(len(self.design.variants), self.design.seeds, -1)
        return {v.name: each for v, each in zip(self.design.variants, by_variant, strict=True)}

    @cached_property
    def budgets(self) -> dict[str, str]:
        """For short and for long runs: the shortest and longest budget rule that all cover."""
        covered = self.groups.groupby("budget")["variant"].nunique()
        rules = [rule for rule in BUDGET_RULES if covered.get(rule) == len(self.design.variants)]
        return dict(zip(LENGTHS, (rules[0], rules[-1]), strict=True))

    @cached_property
    def largest(self) -> InstanceSet:
        """The baseline's largest instances, by which a report gives a budget in iterations."""
        return max(self.instance_sets[self.design.variants[0].name], key=lambda each: each.tasks)

    @cached_property
    def common_groups(self) -> list[Factors]:
        """The groups that every variant has, and that can so be compared across them."""
        common = set.intersection(*(set(v.config.grid.groups) for v in self.design.variants))
        return sorted(common)

    def gaps(self, length: str) -> dict[str, Floats]:
        """For each variant, by seed and common group: the mean gap in short or long runs."""
        rows = self.groups[self.groups["budget"] == self.budgets[length]]
        common = pd.MultiIndex.from_frame(rows[FACTORS]).isin(self.common_groups)
        shape = len(self.design.variants), self.design.seeds, len(self.common_groups)
        by_variant = rows["mean_gap"].to_numpy()[common].reshape(shape)
        return {v.name: each for v, each in zip(self.design.variants, by_variant, strict=True)}

    def ranks(self, length: str) -> dict[str, Floats]:
        """The same as ranks among the common groups. Equal gaps share the best of their ranks."""
        return {
            name: pd.DataFrame(gaps.round(14)).rank(axis=1, method="min").to_numpy()
            for name, gaps in self.gaps(length).items()
        }


def _joined(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """One below the other. Empty frames are left out, since they would change the types."""
    return pd.concat([frame for frame in frames if len(frame)] or frames, ignore_index=True)
