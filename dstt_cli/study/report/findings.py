"""What a study found, in a few sentences."""

from collections.abc import Sequence

import numpy as np

from dstt_cli.model.errors import listed
from dstt_cli.model.problem import Floats
from dstt_cli.solvers.options import BUDGET_RULES, Budget
from dstt_cli.study.analysis import statistics
from dstt_cli.study.analysis.claims import FEWEST_SEQUENCES
from dstt_cli.study.analysis.outcomes import Column, Outcomes, StoredOutcomes
from dstt_cli.study.analysis.ranking import Selection, best_group, p_against_best
from dstt_cli.study.analysis.tables import mean_gaps
from dstt_cli.study.grid import PAPER_GROUPS, group_name
from dstt_cli.study.instance_sets import describe_budget
from dstt_cli.study.report.text import gap_text


def scope(columns: Sequence[Column]) -> str:
    """`sizes 8–12`, `size 4`, or the names of files."""
    sizes = [column.instance_set.size for column in columns if column.instance_set.size]
    if len(sizes) < 2:
        return listed((column.instance_set.title for column in columns), 3)
    unbroken = sizes[-1] - sizes[0] == len(sizes) - 1
    return f"sizes {sizes[0]}–{sizes[-1]}" if unbroken else f"sizes {listed(sizes, 6)}"


def short_and_long(outcomes: Outcomes) -> tuple[Budget, Budget]:
    """The shortest and the longest budget rule that the runs cover."""
    rules = [budget for budget in outcomes.budgets if budget in BUDGET_RULES]
    return rules[0], rules[-1]


def findings(outcomes: StoredOutcomes, selection: Selection) -> list[str]:
    """Which parameters to use, what they are measured against, and how firm that is."""
    reading = outcomes.config.reading.describe_changes()
    notes = [f"These runs follow another reading of the paper: {reading}."] if reading else []
    if outcomes.immobile:
        return [
            _immobile(outcomes.columns),
            *notes,
            "Every run ends on its best starting schedule, so the tables say nothing about the "
            "groups, and no verdict is drawn. Try a load below 1.",
        ]
    if immobile := [column for column in outcomes.columns if column.immobile]:
        notes.append(_immobile(immobile))
    if not outcomes.relative:
        notes.append("An optimum is 0, so all gaps are differences in value, and not percentages.")
    columns, settings = outcomes.large, outcomes.settings
    short, long = short_and_long(outcomes)
    p_short, p_long = p_against_best(columns, short), p_against_best(columns, long)
    # A group that is best at both budgets has two chances to be called worse.
    turns = np.minimum(p_short, p_long).max() < statistics.LEVEL / 2
    reference = "optimum" if all(c.proven for c in columns) else "best value known"
    lines = [
        f"At {scope(columns)}, the best (IRF, PBF, GBF) depends on the iteration budget."
        if turns
        else f"At {scope(columns)}, the best (IRF, PBF, GBF) is not shown to depend on the budget.",
        *notes,
        _advice(outcomes, "short", short, p_short, reference),
    ]
    if long != short:
        lines.append(_advice(outcomes, "long", long, p_long, reference))
    if (named := settings.grid.find(PAPER_GROUPS[0])) is not None:
        gaps = ", ".join(
            f"{gap_text(mean_gaps(columns, budget)[named], outcomes.relative)} after "
            + _iterations(columns, budget)
            for budget in outcomes.budgets
        )
        lines.append(f"The paper's {group_name(PAPER_GROUPS[0])} has a mean gap of {gaps}.")
    if len(greedy := [c.greedy_gap for c in columns if c.greedy_gap is not None]) == len(columns):
        gap = gap_text(float(np.mean(greedy)), outcomes.relative)
        lines.append(f"Greedy has a mean gap of {gap}.")
    return [*lines, _firmness(selection, settings.sequences)]


def _iterations(columns: Sequence[Column], budget: Budget) -> str:
    return describe_budget(budget, [column.instance_set for column in columns])


def _immobile(columns: Sequence[Column]) -> str:
    return f"At {scope(columns)}, no particle can move: conflict = skip finds no free equipment."


def _firmness(selection: Selection, sequences: int) -> str:
    if sequences < FEWEST_SEQUENCES:
        return (
            f"With {sequences} {'run' if sequences == 1 else 'runs'} of each group, Table 5 and "
            "these choices may well be chance: that is too few for resampling to tell."
        )
    firm = selection.same_share >= 1 - statistics.LEVEL
    shares = ", ".join(f"{share:.0%}" for share in selection.own_shares)
    return (
        f"Table 5 is {'firm' if firm else 'not firm'}: resampling the sequences selects the same "
        f"groups {selection.same_share:.1%} of the time. One by one, they stay in {shares}."
    )


def _advice(outcomes: Outcomes, length: str, budget: Budget, p: Floats, reference: str) -> str:
    columns = outcomes.large
    best = best_group(columns, budget)
    gap = gap_text(mean_gaps(columns, budget)[best], outcomes.relative)
    peers = int((p >= statistics.LEVEL).sum()) - 1
    name = group_name(outcomes.settings.grid.groups[best])
    return (
        f"For {length} runs of {_iterations(columns, budget)}, use {name}: "
        f"it ends {gap} below the {reference} on average. "
        + (
            f"{peers} of the other groups cannot be told from it."
            if peers
            else "Every other group is significantly worse."
        )
    )
