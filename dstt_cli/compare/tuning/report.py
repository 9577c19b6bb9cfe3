"""A tuning in words and tables: for the terminal, a notebook, Markdown, LaTeX and CSV."""

import html
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from dstt_cli.compare import size_table
from dstt_cli.compare.size_table import Panel, Row, SizeTable
from dstt_cli.compare.tuning.race import DROPPED, FAILED, FINISHED, Race
from dstt_cli.compare.user_methods.keywords import is_word, keywords_text
from dstt_cli.compare.user_methods.loading import UserMethod
from dstt_cli.files import csv_writing
from dstt_cli.model.errors import counted, listed
from dstt_cli.study.analysis.outcomes import StoredOutcomes
from dstt_cli.study.analysis.statistics import LEVEL
from dstt_cli.study.instance_sets import iteration_span
from dstt_cli.study.report.text import gap_text, markdown_text, rounded, wrapped

_COLUMNS = [
    "size",
    "runs",
    "success_rate",
    "mean_gap",
    "rank",
    "status",
    "p_against_best",
    "like_best",
    "mean_shortfall",
]


class TuningSummary:
    """A tuning's table, and what it says.

    Attributes:
        settings: By name, each setting as a method.
        vary: The values of each key.
        rows: For each setting, the best first: its row for each size, and then for all together.
        overall: The last of those rows of each setting.
        table: The CSV file as a frame.
    """

    def __init__(
        self,
        race: Race,
        settings: Mapping[str, UserMethod],
        vary: Mapping[str, Sequence[object]],
        study: StoredOutcomes,
    ) -> None:
        self.race = race
        self.settings = settings
        self.vary = vary
        self.study = study
        standings = race.standings()
        by_setting: dict[str, list[Row]] = {}
        for row in standings.to_dict("records"):
            by_setting.setdefault(row["method"], []).append(row)
        self.rows = [[*by_size, overall] for overall, *by_size in by_setting.values()]
        self.overall = [row[-1] for row in self.rows]
        self.best = settings[self.overall[0]["method"]]
        self.is_relative = not pd.isna(self.overall[0]["mean_gap"])
        self.measure = "mean gap" if self.is_relative else "mean shortfall"
        self.cost_column = "mean_gap" if self.is_relative else "mean_shortfall"
        values = {
            # A key may well be called `size`, as one of our columns is.
            f"{self.best.name}.{key}" if key in _COLUMNS else key: pd.Series(
                [settings[name].keywords[key] for name in standings["method"]], dtype=object
            )
            for key in vary
        }
        self.table = pd.concat([pd.DataFrame(values), standings[_COLUMNS]], axis=1)

    @property
    def findings(self) -> list[str]:
        """The best setting, and what became of the others."""
        return [self._winner(), *self._others()]

    def caption(self, marked: str) -> str:
        """All that a reader needs to know about the table. `marked` is how its marks look."""
        return " ".join(self._caption_sentences(marked))

    def plain(self) -> str:
        """For the terminal, which gets the gaps alone."""
        table = self._size_table()
        caption = self.caption("starred")
        return "\n\n".join(
            [wrapped(*self.findings), wrapped(caption), table.plain(table.panels[0])]
        )

    def html(self) -> str:
        """For a notebook. The classes keep MathJax from reading a name as a formula."""
        texts = [*self.findings, self.caption("bold")]
        paragraphs = "".join(f"<p>{html.escape(text)}</p>" for text in texts)
        table = self._size_table().html()
        return f'<div class="tex2jax_ignore mathjax_ignore">{paragraphs}{table}</div>'

    def text_files(self, stem: str) -> dict[str, bytes]:
        """The files that need no drawing, by name."""
        table = self._size_table()
        caption = self.caption("bold")
        paragraphs = [markdown_text(text) for text in [*self.findings, caption]]
        return {
            f"{stem}.csv": self._csv(),
            f"{stem}.md": "\n\n".join([*paragraphs, f"{table.markdown()}\n"]).encode(),
            f"{stem}.tex": table.latex(caption, f"tuning-{stem}").encode(),
        }

    def _winner(self) -> str:
        best, *others = (row for row in self.overall if row["status"] != FAILED)
        cost = gap_text(best[self.cost_column], self.is_relative)
        if not others:
            return f"{best['method']} is the only setting left, with a {self.measure} of {cost}."
        sentences = [
            f"The best of {len(others) + 1:,} settings is {best['method']}, with a {self.measure} "
            f"of {cost}."
        ]
        tied = sum(row["status"] == FINISHED and row["above_best"] == 0 for row in others)
        if tied:
            sentences.append(f"It ties with {counted(tied, 'other')}, and was given first.")
        worse = sum(not row["like_best"] for row in others)
        if worse == 0:
            sentences.append("No other setting is significantly worse.")
        else:
            verb = "is" if worse == 1 else "are"
            sentences.append(f"{counted(worse, 'setting')} {verb} significantly worse.")
        return " ".join(sentences)

    def _others(self) -> Iterator[str]:
        if self.race.has_dropped:
            ranked = [row for row in self.overall if row["status"] != FAILED]
            dropped = counted(sum(row["status"] == DROPPED for row in ranked), "setting")
            share = sum(row["runs"] for row in ranked) / (len(ranked) * ranked[0]["runs"])
            yield f"The race dropped {dropped}, and took {share:.0%} of the whole grid's runs."
        for reason, count in Counter(self.race.declined.values()).items():
            combinations = counted(count, "combination")
            yield f"{self.best.name} declined {combinations}: {reason.rstrip('.')}."
        if self.race.failed:
            yield f"These failed in a run, and were stopped: {listed(self.race.failed, 4)}."

    def _caption_sentences(self, marked: str) -> Iterator[str]:
        config = self.study.config
        if config.instances:
            where = f"in {counted(config.sequences, 'run')} on each of the study's files"
        else:
            where = f"on the study's {counted(config.sequences, 'sequence')} of each size"
        fixed = {key: v for key, v in self.best.keywords.items() if key not in self.vary}
        function = f"{self.best.name}({keywords_text(fixed)})" if fixed else self.best.name
        budget = iteration_span(config.budget, self.study.instance_sets)
        yield f"Settings of {function} {where}, at a budget of {budget}, the best first."
        unproven = listed(each.instance_set.title for each in self.study.columns if not each.proven)
        if unproven:
            yield (
                f"At {unproven} the optimum is not proven, so the best value that DPSO or any "
                "setting found stands in."
            )
        if self.is_relative and not all(each.reference.all() for each in self.study.columns):
            yield "Runs whose best value is 0 have no gap, and play no part in the ranking."
        tests = f"paired tests at the level {LEVEL}, corrected for the number of settings"
        if self.race.has_dropped:
            yield (
                f"A setting whose last {self.measure} is {marked} is not significantly worse than "
                f"the best ({tests} and stages). A setting with fewer runs was dropped for being "
                "behind, which takes less evidence. It ranks below all that ran longer, and its "
                "figures compare only with those of as many runs."
            )
        else:
            yield (
                f"A {marked} {self.measure} is not significantly worse than the best in its column "
                f"({tests})."
            )

    def _size_table(self) -> SizeTable:
        by = "file" if self.study.config.instances else "size"
        decimals = size_table.gap_decimals(self.overall)
        is_proven = all(column.proven for column in self.study.columns)
        gaps = Panel(
            size_table.gap_title([each for row in self.rows for each in row], by),
            [[size_table.gap_cell(each, decimals) for each in row] for row in self.rows],
        )
        rates = Panel(
            size_table.rate_title(is_proven, by),
            [[size_table.rate_cell(each) for each in row] for row in self.rows],
        )
        name_headers = list(self.vary)
        names = [self.values_of(row) for row in self.overall]
        if self.race.has_dropped:
            name_headers.append("runs")
            for texts, row in zip(names, self.overall, strict=True):
                texts.append(f"{row['runs']:,}")
        headers = size_table.size_headers(self.study.instance_sets)
        return SizeTable(name_headers, names, headers, [gaps, rates])

    def values_of(self, row: Row) -> list[str]:
        """A setting's value of each key that is varied."""
        return [value_text(self.settings[row["method"]].keywords[key]) for key in self.vary]

    def _csv(self) -> bytes:
        rows: list[list[csv_writing.Cell]] = [list(self.table.columns)]
        for row in self.table.itertuples(index=False):
            values = row[: len(self.vary)]
            figures = row[len(self.vary) :]
            cells = [v if isinstance(v, int | float) else value_text(v) for v in values]
            rows.append([*cells, *map(_csv_cell, figures)])
        return csv_writing.csv_bytes(rows)


def value_text(value: object) -> str:
    """A keyword's value in a table or on an axis, where a word needs no quotes."""
    return value if isinstance(value, str) and is_word(value) else repr(value)


def _csv_cell(figure: csv_writing.Cell) -> csv_writing.Cell:
    if pd.isna(figure):
        return None
    return rounded(figure) if isinstance(figure, float) else figure
