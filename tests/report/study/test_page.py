import shutil
import subprocess
from html.parser import HTMLParser

import pytest

from dstt_cli import StudyConfig, run_study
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


def test_the_page_needs_no_network_and_opens_with_the_findings(study):
    page = Page(study.folder / "report.html")
    assert page.tags.count("img") == 7
    assert all(link.startswith("data:") for link in page.links)
    assert (
        page.text.index("For short runs")
        < page.text.index("For long runs")
        < page.text.index("Figures")
    )
    for kind, mark in (("png", b"\x89PNG"), ("pdf", b"%PDF")):
        assert [path.read_bytes()[:4] for path in study.folder.glob(f"figures/*.{kind}")] == [
            mark
        ] * 7


@pytest.fixture(scope="module")
def named_study(tmp_path_factory):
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
    assert r"a\_b\&c\textbar{}\#\%" in (named_study / "table4_best_value.tex").read_text()
    assert r"a\_b&amp;c\|#%" in (named_study / "table4_best_value.md").read_text()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_tables_compile_and_fit(study, named_study, tmp_path):
    tables = [*study.folder.glob("*.tex"), *named_study.glob("*.tex")]
    body = "\\clearpage\n".join(path.read_text() for path in tables)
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
    assert (done.returncode, "Overfull" in done.stdout) == (0, False), done.stdout
