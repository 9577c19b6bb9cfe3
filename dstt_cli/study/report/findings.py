"""What a study found, in a few sentences."""

from collections.abc import Sequence

import numpy as np

from dstt_cli.model.errors import counted
from dstt_cli.model.problem import Floats
from dstt_cli.solvers.options import BUDGET_RULES, Budget
from dstt_cli.study.analysis import statistics
from dstt_cli.study.analysis.claims import FEWEST_SEQUENCES
from dstt_cli.study.analysis.outcomes import Column, Outcomes, StoredOutcomes
from dstt_cli.study.analysis.ranking import Selection, best_group, p_against_best
from dstt_cli.study.analysis.tables import mean_gaps
from dstt_cli.study.grid import PAPER_GROUPS, group_name
from dstt_cli.study.instance_sets import iteration_span
from dstt_cli.study.phrases import chance_text
from dstt_cli.study.report.tables import scope, target
from dstt_cli.study.report.text import gap_text


def short_and_long(outcomes: Outcomes) -> tuple[Budget, Budget]:
    """The shortest and the longest budget rule that the runs cover."""
    rules = [budget for budget in outcomes.budgets if budget in BUDGET_RULES]
    return rules[0], rules[-1]


def findings(outcomes: StoredOutcomes, selection: Selection) -> list[str]:
    """Which group to use, how it compares with the paper's and greedy, and how firm that is."""
    if outcomes.immobile:
        return [
            _immobile(outcomes.columns),
            *_reading(outcomes),
            "Every run ends on its best starting schedule, so the tables say nothing about the "
            "groups, and no verdict is drawn. Try a load below 1.",
        ]
    headline, *advice = _advice(outcomes)
    return [
        headline,
        *_reading(outcomes),
        *_cautions(outcomes),
        *advice,
        *_at_the_own_budget(outcomes),
        _firmness(selection, outcomes.settings.sequences),
    ]


def _reading(outcomes: StoredOutcomes) -> list[str]:
    changes = outcomes.config.reading.describe_changes()
    return [f"These runs follow another reading of the paper: {changes}."] if changes else []


def _cautions(outcomes: Outcomes) -> list[str]:
    cautions = []
    immobile = [column for column in outcomes.columns if column.immobile]
    if immobile:
        cautions.append(_immobile(immobile))
    if not outcomes.relative:
        cautions.append(
            "An optimum is 0, so all gaps are differences in value, and not percentages."
        )
    return cautions


def _immobile(columns: Sequence[Column]) -> str:
    return f"At {scope(columns)}, no particle can move: conflict = skip finds no free equipment."


def _advice(outcomes: Outcomes) -> list[str]:
    """A headline, and the best group for short and for long runs."""
    columns = outcomes.large
    where = f"At {scope(columns)}"
    short, long = short_and_long(outcomes)
    p_short = p_against_best(columns, short)
    for_short_runs = _best_for(outcomes, "short", short, p_short)
    if long == short:
        return [f"{where}, this study has only short runs.", for_short_runs]
    p_long = p_against_best(columns, long)
    # A group that is best at both budgets has two chances to be called worse, so each test gets
    # half of the significance level.
    may_be_best_at_both = np.minimum(p_short, p_long) >= statistics.LEVEL / 2
    verb = "is not shown to depend" if may_be_best_at_both.any() else "depends"
    headline = f"{where}, the best group {verb} on how long the runs are."
    return [headline, for_short_runs, _best_for(outcomes, "long", long, p_long)]


def _best_for(outcomes: Outcomes, length: str, budget: Budget, p_values: Floats) -> str:
    columns = outcomes.large
    best = best_group(columns, budget)
    name = group_name(outcomes.settings.grid.groups[best])
    gap = gap_text(mean_gaps(columns, budget)[best], outcomes.relative)
    peers = int((p_values >= statistics.LEVEL).sum()) - 1
    if peers == 0:
        others = "Every other group is significantly worse."
    elif peers == 1:
        others = "One other group is not significantly worse."
    else:
        others = f"{peers:,} other groups are not significantly worse."
    return (
        f"For {length} runs of {_iterations(columns, budget)}, use {name}: "
        f"it ends {gap} below the {target(columns)} on average. {others}"
    )


def _at_the_own_budget(outcomes: Outcomes) -> list[str]:
    """The gaps of our best group, of the paper's first group and of greedy."""
    columns = outcomes.large
    grid = outcomes.settings.grid
    budget = outcomes.settings.budget
    gaps = mean_gaps(columns, budget)
    best = best_group(columns, budget)
    sentences = [
        f"After Table 4's {_iterations(columns, budget)}, the best group is "
        f"{group_name(grid.groups[best])}, which ends {gap_text(gaps[best], outcomes.relative)} "
        f"below the {target(columns)}."
    ]
    papers = grid.find(PAPER_GROUPS[0])
    if papers is not None and papers != best:
        gap = gap_text(gaps[papers], outcomes.relative)
        sentences.append(f"The paper's {group_name(PAPER_GROUPS[0])} ends {gap} below it.")
    greedy_gaps = [column.greedy_gap for column in columns if column.greedy_gap is not None]
    if len(greedy_gaps) == len(columns):
        of_greedy = float(np.mean(greedy_gaps))
        side = "below" if of_greedy >= 0 else "above"
        sentences.append(f"Greedy ends {gap_text(abs(of_greedy), outcomes.relative)} {side} it.")
    return [" ".join(sentences)]


def _firmness(selection: Selection, sequences: int) -> str:
    if sequences < FEWEST_SEQUENCES:
        return (
            f"With {counted(sequences, 'run')} of each group, Table 5 and these choices may well "
            "be chance: that is too few for resampling to tell."
        )
    share = chance_text(selection.same_share)
    if selection.same_share >= 1 - statistics.LEVEL:
        return f"Table 5 is firm: {share} of resampled studies select the same groups."
    return (
        "Table 5 is not firm, since nearly equal groups take turns: "
        f"{share} of resampled studies select the same groups."
    )


def _iterations(columns: Sequence[Column], budget: Budget) -> str:
    return iteration_span(budget, [column.instance_set for column in columns])
