"""A study's columns: their order, and how long their runs are."""

from pathlib import Path

import openpyxl
import pytest

from dstt_cli import InputError, Instance, StudyConfig, write_instance
from dstt_cli.study.instance_sets import describe_budget, instance_sets_of

ONE_TASK = Instance([[1]], [{"start": 0, "end": 1, "band": 0}])


def test_a_folder_has_the_same_order_where_paths_sort_without_case(tmp_path, monkeypatch):
    for name in ("alder", "Birch", "_cedar", "10", "9"):
        write_instance(ONE_TASK, tmp_path / f"{name}.json")
    monkeypatch.setattr(Path, "__lt__", lambda one, other: str(one).lower() < str(other).lower())
    columns = instance_sets_of(StudyConfig(instances=[tmp_path]))
    assert [column.label for column in columns] == ["10", "9", "Birch", "_cedar", "alder"]


@pytest.mark.parametrize(
    ("keys", "limits"),
    [
        ({}, [1000, 3600]),
        ({"longest_budget": "scan"}, [1000, 288]),
        ({"longest_budget": "tasks"}, [1000, 288]),
        ({"longest_budget": "tasks", "budget": "tasks", "max_iterations": 5}, [8, 24]),
    ],
)
def test_runs_last_as_long_as_any_table_needs(keys, limits):
    config = StudyConfig(sizes=[4, 12], **keys)
    assert [column.limit(config) for column in instance_sets_of(config)] == limits


def test_a_budget_is_described_by_its_iterations():
    columns = instance_sets_of(StudyConfig())
    assert describe_budget("rescan", columns) == "144–3,600 iterations (rescan)"
    assert describe_budget("tasks", columns[-1:]) == "24 iterations (tasks)"
    assert describe_budget(1, columns) == "1 iteration"


@pytest.mark.parametrize(
    ("name", "header", "cause"),
    [
        ("tasks.csv", None, "their values in one .json or .xlsx file"),
        ("tasks.xlsx", "Active", "it says whether a row is in use"),
        ("tasks.xlsx", "Gate", "unknown equipment 'no'"),
    ],
)
def test_an_error_advises_no_flag_that_a_study_lacks(tmp_path, name, header, cause):
    path = write_instance(ONE_TASK, tmp_path / name)[0]
    if header:
        book = openpyxl.load_workbook(path)
        book["tasks"]["F1"] = header
        book["tasks"]["F2"] = "no"
        book.save(path)
    with pytest.raises(InputError, match=cause) as refusal:
        instance_sets_of(StudyConfig(instances=[path]))
    assert " --" not in str(refusal.value)
    assert "read_instance" in str(refusal.value)
