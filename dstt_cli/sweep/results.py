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
from dstt_cli.study.analysis.claims import UNTESTED, judge_claims
from dstt_cli.study.analysis.outcomes import StoredOutcomes
from dstt_cli.study.analysis.ranking import group_ranks
from dstt_cli.study.analysis.tables import FACTORS
from dstt_cli.study.instance_sets import InstanceSet
from dstt_cli.sweep import fit
from dstt_cli.sweep.variants import Design, Variant

LENGTHS = ("short", "long")


class StudyResults(NamedTuple):
    """One study's rows of a sweep's frames. They are small, so a sweep can hold all of them."""

    variant: Variant
    frames: tuple[pd.DataFrame, ...]
    instance_sets: list[InstanceSet]
    immobile: bool
    relative: bool

    @classmethod
    def of(cls, variant: Variant, outcomes: StoredOutcomes) -> Self:
        """Analyse the study."""
        claims = judge_claims(outcomes)
        figures = pd.DataFrame([fit.paper_figures(outcomes, claims)])
        frames = claims, group_ranks(outcomes), figures, fit.fits(outcomes, claims)
        for frame in frames:
            frame.insert(0, "variant", variant.name)
            frame.insert(1, "seed", outcomes.config.seed)
        return cls(variant, frames, outcomes.instance_sets, outcomes.immobile, outcomes.relative)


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
    """Then what `judge_claims` gives."""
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
    relative: bool = True
    """Whether every study's gaps are shares, so that they can be set against each other."""

    @classmethod
    def of(cls, design: Design, studies: Sequence[StudyResults]) -> Self:
        """Join the studies, which are in the design's order."""
        claims, groups, paper, fits = (
            pd.concat([frame for frame in frames if len(frame)] or frames, ignore_index=True)
            for frames in zip(*(study.frames for study in studies), strict=True)
        )
        names = {study.variant.name for study in studies if not study.immobile}
        moving = [variant for variant in design.variants if variant.name in names]
        instance_sets = {study.variant.name: study.instance_sets for study in studies}
        relative = all(study.relative for study in studies)
        return cls(design, claims, groups, paper, fits, moving, instance_sets, relative)

    @cached_property
    def by_fit(self) -> pd.DataFrame:
        """By variant, the best first: its fit and the parts of it, at its best budget."""
        return fit.by_variant(self.fits)

    def closest(self, within_text: bool) -> Closest | None:
        """The variant with the fewest changes, of those that fit about as well as the best."""
        rows = self.by_fit[~self.by_fit["departs"].astype(bool)] if within_text else self.by_fit
        if rows.empty:
            return None
        variants = {variant.name: variant for variant in self.design.variants}
        near = rows.index[rows["fit"] >= rows["fit"].max() - fit.AS_GOOD]
        name = min(near, key=lambda each: len(variants[each].changes))
        return Closest(variants[name], rows["budget"][name], rows["fit"][name])

    def best_on(self, claim: int) -> Closest | None:
        """The variant that agrees best with one claim. Of nearly equal ones, the plainest."""
        rows = fit.over_seeds(self.fits).sort_values(
            part := f"claim_{claim}", ascending=False, kind="stable"
        )
        variants = {variant.name: variant for variant in self.design.variants}
        near = rows[(rows[part] > 0) & (rows[part] >= rows[part].max() - fit.AS_GOOD)]
        if not (found := near.to_dict("records")):
            return None
        row = min(found, key=lambda each: (each["departs"], len(variants[each["variant"]].changes)))
        return Closest(variants[row["variant"]], row["budget"], row["fit"])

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
