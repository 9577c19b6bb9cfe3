"""The manual's commands and examples work as printed."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from dstt_cli import read_instance, solve
from tests.support import EXAMPLES, ROOT, read_csv

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def run_lines(page, folder):
    """Runs a page's `dstt` commands. Its `make` commands are what CI runs."""
    lines = [
        line
        for block in blocks(page, "sh")
        for line in block.splitlines()
        if line.startswith("dstt")
    ]
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    }
    for line in lines:
        done = subprocess.run(
            line,
            shell=True,
            cwd=folder,
            env=environment,
            capture_output=True,
            text=True,
            check=False,
        )
        assert done.returncode == 0, f"{line}\n{done.stderr}"
    return len(lines)


def test_the_guide(tmp_path):
    shutil.copytree(EXAMPLES, tmp_path, dirs_exist_ok=True)
    assert run_lines("docs/guide.md", tmp_path) == 10
    assert (tmp_path / "template.csv").read_text().startswith("equipment,49m")
    assert (tmp_path / "week.png").read_bytes().startswith(b"\x89PNG")
    freed = [
        row | {"equipment": "", "value": ""}
        if "09:00" <= row["start"] <= "15:00" and row["id"] != "Digital test"
        else row
        for row in read_csv(tmp_path / "plan.csv")
    ]
    assert freed == read_csv(tmp_path / "replan.csv")


def test_the_readme(tmp_path):
    shutil.copytree(ROOT / "configs", tmp_path / "configs")
    assert run_lines("README.md", tmp_path) >= 3
    assert (tmp_path / "results" / "quick" / "report.html").exists()
    targets = re.findall(r"\bmake (\w+)", "".join(blocks("README.md", "sh")))
    assert (
        {"study", "test"}
        <= set(targets)
        <= set(re.findall(r"(?m)^(\w+):", (ROOT / "Makefile").read_text()))
    )


def test_the_python_example(dstt, capsys):
    (code,) = blocks("docs/commands.md", "python")
    exec(code, {})
    assert capsys.readouterr().out.startswith("optimal 2405 0.0")


def test_the_json_example(tmp_path):
    (tmp_path / "i.json").write_text(*blocks("docs/formats.md", "json"))
    assert solve(read_instance(tmp_path / "i.json")).value == 55.5 + 1.5 * 40


def test_the_example_day_is_the_example_tables():
    tables = (EXAMPLES / f"{name}.csv" for name in ("tasks", "values", "outages"))
    assert read_instance(*tables) == read_instance(EXAMPLES / "station_day.json")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
