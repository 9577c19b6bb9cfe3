"""`dstt verify` on true folders, and on folders in which one figure was changed."""

import json
import re
import shutil
from pathlib import Path

import pytest

from dstt_cli import InputError, report_study, run_study, run_sweep, verify_study
from tests.support import ROOT

STUDY = {"sizes": "4,8", "sequences": 3, "particles": 4, "max_iterations": 20, "step": 0.25}
STUDY |= {"longest_budget": "scan"}
SEARCH = {"sequences": 10, "particles": 3, "max_iterations": 10, "prove_up_to": 7}
SEARCH |= {"budget": "tasks", "longest_budget": "tasks"}


@pytest.fixture(scope="module")
def true_study(tmp_path_factory):
    return run_study(STUDY, tmp_path_factory.mktemp("study")).folder


@pytest.fixture
def study(true_study, tmp_path):
    """A copy without the store and the page, as a repository would hold it."""
    left_out = shutil.ignore_patterns("*.sqlite", "report.html", ".*")
    return shutil.copytree(true_study, tmp_path / "kept", ignore=left_out)


def change_a_digit(path, pattern=r"\d(?=\D*$)"):
    text = path.read_text("utf-8")
    changed = re.sub(pattern, lambda digit: str((int(digit[0]) + 1) % 10), text, count=1)
    assert changed != text
    path.write_text(changed, "utf-8", newline="")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_true_folder_passes_and_is_left_as_it_was(dstt, study):
    (study / "notes.txt").write_text("mine")
    before = contents(study)
    output = dstt(f"verify {study.as_posix()}").stdout
    assert "is reproduced" in output
    assert output.endswith("Not checked: figures/, notes.txt\n")
    assert contents(study) == before


def test_a_changed_figure_in_any_text_file_is_found(true_study, tmp_path):
    kept = shutil.copytree(true_study, tmp_path / "kept")
    assert verify_study(kept).unchecked == ["figures/", "study.sqlite"]
    texts = [path for path in kept.iterdir() if path.suffix in (".csv", ".md", ".tex")]
    for path in texts:
        change_a_digit(path)
    change_a_digit(kept / "report.html", r"(?<=>)\d(?=\.\d{4}<)")
    change_a_digit(kept / "manifest.json", r'(?<="particles": )\d')
    found = verify_study(kept)
    assert not found
    assert set(found.differences) == {"report.html", "manifest.json", *(p.name for p in texts)}
    assert found.same == ["resolved_config.json"]


def test_the_first_cell_that_differs_is_named(dstt, study):
    path = study / "table4_best_value.csv"
    lines = path.read_text().splitlines()
    true_cell = lines[2].rpartition(",")[2]
    lines[2] = lines[2].removesuffix(true_cell) + "1.5"
    path.write_text("\n".join(lines) + "\n")
    output = dstt(f"verify {study.as_posix()}", code=1).stdout
    assert f"{path}: line 3, column 8 has '1.5', where a new run has '{true_cell}'" in output
    assert "is not reproduced" in output


def test_missing_cut_and_lengthened_files_differ(study):
    (study / "claims.csv").unlink()
    (study / "runs.csv").unlink()
    (study / "selection.csv").write_text((study / "selection.csv").read_text().split("\n")[0])
    with (study / "findings.md").open("a") as file:
        file.write("All seven claims hold.\n")
    differences = verify_study(study).differences
    assert differences["claims.csv"] == "the file is missing"
    assert differences["selection.csv"].startswith("it ends before line 2")
    assert "'All seven claims hold.', where a new run has no more" in differences["findings.md"]
    assert len(differences) == 3


def test_line_ends_timings_and_versions_do_not_count(study):
    for path in study.glob("*.*"):
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    manifest = json.loads((study / "manifest.json").read_bytes())
    (study / "manifest.json").write_text(json.dumps(manifest | {"seconds": 1e6, "versions": {}}))
    assert verify_study(study)


def test_a_report_at_another_budget_passes(true_study, tmp_path):
    assert verify_study(report_study(true_study, 7, tmp_path, pictures=False).folder)


def test_a_search_is_run_again_with_its_stages_and_its_confirmation(tmp_path):
    stages = [{"load": [0.75], "acceptance": "not_worse"}]
    confirm = {"seed": 5, "sequences": 10}
    run_sweep(SEARCH, tmp_path, vary={}, seeds=1, stages=stages, confirm=confirm, pictures=False)
    change_a_digit(tmp_path / "sweep_confirmation.csv")
    found = verify_study(tmp_path)
    assert list(found.differences) == ["sweep_confirmation.csv"]
    assert {"findings.md", "sweep_fit.csv"} < set(found.same)


def test_a_sweep_is_rebuilt_from_the_names_of_its_variants(tmp_path):
    vary = {"sizes": ["4-5", "4,6", 5], "include_zero": True, "budget": ["tasks", 9], "load": 0.7}
    run_sweep(STUDY, tmp_path, vary=vary, seeds=2, pictures=False)
    assert verify_study(tmp_path)


def test_a_study_of_files_needs_its_files(dstt):
    shutil.copy(ROOT / "configs" / "examples" / "station_day.json", "my day.json")
    keys = {"instances": ["my day.json"], "sequences": 2, "particles": 3, "step": 0.25}
    run_study(keys, "out", pictures=False)
    assert verify_study("out")
    Path("my day.json").unlink()
    assert "my day.json" in dstt("verify out", code=2).stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (None, "no resolved_config.json here"),
        ("{", "resolved_config.json, line 1"),
        ("[]", "expected an object with the study's settings"),
        ('{"format": 9, "config": {}}', "format"),
        ('{"config": {"particles": 0}}', "resolved_config.json: particles"),
        ('{"config": {"partciles": 3}}', "did you mean 'particles'"),
        ('{"config": {"variants": [], "seeds": 1}}', "starting with baseline"),
        ('{"config": {"variants": ["baseline", "x=1"], "seeds": 1}}', "'x' is not a study key"),
        ('{"config": {"variants": ["baseline"], "seeds": 1, "stages": [3]}}', "stages: expected"),
    ],
)
def test_a_folder_without_valid_settings_is_refused(tmp_path, text, message):
    if text is not None:
        (tmp_path / "resolved_config.json").write_text(text)
    with pytest.raises(InputError, match=message):
        verify_study(tmp_path)
