import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser

import numpy as np
import pytest

from dstt_cli import StudyConfig, run_study
from dstt_cli.study.paper import CLAIMS
from dstt_cli.study.report.columns import FigureColumn
from tests.support import EXAMPLES, read_csv


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = [], [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def test_the_page_opens_with_the_tables_and_ends_with_the_statistics(study):
    html = (study.folder / "report.html").read_text("utf-8")
    marks = [f'id="table{number}"' for number in (2, 3, 4, 5)]
    marks += ['id="claims"', "For short runs", "<img", "<h2>Statistics", "<details>"]
    places = [html.index(mark) for mark in marks]
    assert places == sorted(places)
    assert "<details open" not in html
    assert html.count('<tr class="paper">') == 3 * 5
    assert all(claim.quotation in html for claim in CLAIMS.values())
    table4 = html[html.index('id="table4"') : html.index('id="table5"')]
    assert re.findall(r'<td colspan="4">(\w+)', table4) == ["optimum", "greedy"]


def test_a_better_value_has_a_darker_shade():
    values = np.array([5.0, 1000, 6, 5, 7])
    assert FigureColumn("", values, "g").shades.tolist() == [0, 1, 0.5, 0, 0.75]
    costs = FigureColumn("", values, "g", lower_is_better=True)
    assert costs.shades.argsort().tolist() == [1, 4, 2, 0, 3]
    assert not FigureColumn("", np.ones(3), "g").shades.any()


def test_the_page_needs_no_network(study):
    page = Page(study.folder / "report.html")
    assert page.tags.count("img") == 7
    assert all(link.startswith(("data:", "#")) for link in page.links)
    for kind, mark in (("png", b"\x89PNG"), ("pdf", b"%PDF")):
        assert [path.read_bytes()[:4] for path in study.folder.glob(f"figures/*.{kind}")] == [
            mark
        ] * 7


@pytest.fixture(scope="module")
def named_study(tmp_path_factory):
    if sys.platform == "win32":
        pytest.skip("Windows allows no <, > or | in a file's name")
    folder = tmp_path_factory.mktemp("named")
    for name in ("=1+1", "<b>", "$x^$", "a_b&c|#%"):
        shutil.copy(EXAMPLES / "station_day.json", folder / f"{name}.json")
    return run_study(StudyConfig(instances=[folder], sequences=2, step=0.25), folder / "out").folder


def test_file_names_stay_text_in_a_study(named_study):
    page = Page(named_study / "report.html")
    assert "b" not in page.tags
    assert "<b>" in page.text
    assert list(read_csv(named_study / "table4_best_value.csv")[0])[3:] == [
        "$x^$",
        "<b>",
        "'=1+1",
        "a_b&c|#%",
    ]
    assert r"a\_b\&c\textbar{}\#\%" in (named_study / "table4_best_value.tex").read_text("utf-8")
    assert r"a\_b&amp;c\|#%" in (named_study / "table4_best_value.md").read_text("utf-8")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_tables_compile_and_fit(study, named_study, tmp_path):
    large = StudyConfig(
        sizes="2-16",
        sequences=1,
        step=0.05,
        particles=2,
        prove_up_to=7,
        max_iterations=5,
        budget=5,
        longest_budget="tasks",
    )
    folders = study.folder, named_study, run_study(large, tmp_path / "large", pictures=False).folder
    tables = [path for folder in folders for path in folder.glob("*.tex")]
    body = "\\clearpage\n".join(path.read_text("utf-8") for path in tables)
    (tmp_path / "t.tex").write_text(
        f"\\documentclass{{article}}\\begin{{document}}{body}\\end{{document}}"
    )
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "t.tex"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout
    assert "Float too large" not in done.stdout


def test_latex_tables_have_a_label_and_a_heading_over_the_sizes(study):
    texts = [path.read_text("utf-8") for path in sorted(study.folder.glob("table*.tex"))]
    assert [text.count(r"\label{tab:") for text in texts] == [1] * 4
    spans = [re.findall(r"multicolumn\{(\d+)\}\{c\}\{size\}", text) for text in texts]
    assert spans == [["4"], ["4"], ["9"], []]
