import json
import signal
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

from dstt_cli import Instance, write_instance
from dstt_cli.commands import SUMMARIES, cli
from dstt_cli.commands.solve import _ProgressLine
from tests.support import ROOT, TRICKY_NAMES, posix_only, read_csv, start_process


def test_json_output(dstt):
    result = json.loads(
        dstt("solve - --format json --seed 4", stdin=Path("station_day.json").read_bytes()).stdout
    )
    expected = {
        "status": "optimal",
        "value": 2356,
        "bound": 2356,
        "gap": 0,
        "method": "auto",
        "seed": 4,
    }
    assert {key: result[key] for key in expected} == expected
    assert len(result["assignment"]) == 23
    assert result["seconds"] >= 0


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_names_come_back_unchanged_through_check(dstt, suffix):
    tasks = [
        {"id": name, "start": 0, "end": 1, "band": k, "equipment": k}
        for k, name in enumerate(TRICKY_NAMES)
    ]
    write_instance(
        Instance([[1] * len(tasks)] * len(tasks), tasks, TRICKY_NAMES, TRICKY_NAMES), "named.json"
    )
    dstt(f"solve named.json --output plan.{suffix}")
    assert dstt(f"check named.json plan.{suffix}").stdout == "valid: value 10\n"
    if suffix == "xlsx":
        cells = [
            row[0] for row in openpyxl.load_workbook("plan.xlsx")["schedule"].iter_rows(min_row=2)
        ]
        assert [(cell.value, cell.data_type) for cell in cells] == [
            (name, "s") for name in TRICKY_NAMES
        ]
    if suffix == "csv":
        assert not [
            cell for row in read_csv(Path("plan.csv")) for cell in row.values() if cell[0] in "=+-@"
        ]


@pytest.mark.parametrize(
    ("old", "new", "violation"),
    [
        (
            "01:30,41m,TX2",
            "01:30,41m,tx1",
            "Night news and Sea weather overlap on TX1 (00:30 to 01:30)",
        ),
        ("01:30,41m,TX2", "01:30,41m,TX9", "row 3: Sea weather is on unknown equipment 'TX9'"),
        ("01:30,41m,TX2", "01:30,41m,", "Sea weather has no equipment"),
        (
            "00:30,01:30",
            "00:45,01:30",
            "the start of Sea weather is '00:45' here, but 00:30 in the instance",
        ),
        ("Sea weather", "Night news", "row 3: Night news is also in row 2"),
        ("Sea weather", "Quiz", "row 3: the instance has no task 'Quiz'"),
    ],
)
def test_check_finds_what_an_edit_broke(dstt, old, new, violation):
    plan = dstt("solve station_day.json --format csv").stdout
    assert (
        violation in dstt("check station_day.json -", stdin=plan.replace(old, new), code=1).stdout
    )


def test_check_takes_a_sorted_and_restyled_plan_and_adds_it_up_afresh(dstt):
    header, *rows = dstt("solve station_day.json --format csv").stdout.splitlines()
    plan = "\r\n".join([header.upper(), *sorted(rows)]).replace(
        "01:30,41m,TX2", "1:30:00 AM,41 m,TX4"
    )
    edited = plan.replace(",", ";").encode("utf-16")
    assert (
        dstt("check station_day.json -", stdin=edited).stdout == f"valid: value {2356 - 80 + 66}\n"
    )


def test_exit_codes_and_tasks_left_out(dstt):
    Path("one.csv").write_text("equipment,49m,41m,31m,25m,19m\nTX4,1,1,1,1,1\n", encoding="utf-8")
    files = "tasks.csv --values one.csv"
    assert "in 00:30 to 01:30: Night news, Sea weather" in dstt(f"solve {files}", code=3).stderr
    assert (
        "\n  Sea weather: 00:30 to 01:30, 41m"
        in dstt(f"solve {files} --allow-unassigned -o plan.csv").stdout
    )
    assert "with --allow-unassigned it passes" in dstt(f"check {files} plan.csv", code=1).stdout
    assert "left out: Sea weather" in dstt(f"check {files} plan.csv --allow-unassigned").stdout
    write_instance(
        Instance([[9, 1], [1, None]], [{"start": k, "end": k + 2, "band": k} for k in (0, 1)]),
        "trap.json",
    )
    assert "does not prove" in dstt("solve trap.json --method greedy", code=4).stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--irf 0.5", "must sum to 1, but 0.5 + 0.2 + 0.6 = 1.3"),
        ("--irf -0.2 --pbf 0.6", "irf: must be between 0 and 1"),
        ("--time-limit nan", "time_limit: expected a finite number"),
        ("--time-limit 0", "must be above 0"),
        ("--iterations soon", "iterations: expected tasks, scan, rescan"),
        ("--method dpso --particles 999999999", "the limit is 50,000,000"),
        ("--output nowhere/plan.csv", f"{Path('nowhere/plan.csv')}: cannot write"),
        ("--output station_day.json", "also uses that file"),
        ("--plot plan.gif", "a chart is written as .png, .svg, .pdf"),
        ("--method dpso --trace a.csv -o a.csv", "also uses that file"),
        ("--method dpso --trace a.csv --iterations 99999", "Pass --iterations 33333 or fewer"),
        ("--values values.csv", "holds its own values"),
    ],
)
def test_bad_usage_exits_2(dstt, flags, message):
    assert message in dstt(f"solve station_day.json {flags}", code=2).stderr


def test_a_flag_that_the_method_does_not_use_gets_a_note_even_at_its_default(dstt):
    notes = dstt("solve station_day.json --irf 0.2 --pbf 0.2 --gbf 0.6 --particles 9").stderr
    assert "auto does not use --irf, --pbf, --gbf; --method dpso does." in notes
    assert "auto does not use --particles; --method dpso or genetic does." in notes
    assert "does not use" not in dstt("solve station_day.json --method greedy").stderr


def test_the_status_line_is_redrawn_without_escape_codes(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    progress = _ProgressLine()
    progress.due = 0
    progress(12345, 23456)
    progress(7, None)
    progress.clear()
    _, long, short, blank, rest = capsys.readouterr().err.split("\r")
    assert long.isprintable() and long.endswith("gap 47.37%")
    assert len(short) == len(long) and short.rstrip().endswith("value 7")
    assert (blank, rest) == (" " * len(short.rstrip()), "")


@posix_only("signals")
@pytest.mark.parametrize("method", ["auto", "exact", "dpso --iterations 999999999"])
def test_ctrl_c_prints_the_best_schedule_so_far(dstt, method):
    week = ROOT / "benchmarks" / "data" / "week.json"
    flags = f"--format json --time-limit 600 --method {method}".split()
    with start_process("solve", week, *flags) as process:
        next(line for line in process.stderr if " s  value " in line)
        process.send_signal(signal.SIGINT)
        plan = process.stdout.read()
    assert (process.returncode, json.loads(plan)["stopped_by"]) == (130, "interrupt")
    assert (
        dstt("check", week, "-", stdin=plan).stdout == f"valid: value {json.loads(plan)['value']}\n"
    )


def test_help_loads_no_heavy_library():
    command = [sys.executable, "-X", "importtime", "-m", "dstt_cli", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "click" in loaded
    assert not loaded & {"numba", "pandas", "scipy", "matplotlib", "numpy"}


def test_the_list_of_commands_has_the_first_line_of_each_ones_help(dstt):
    assert {name: each.help.splitlines()[0] for name, each in cli.commands.items()} == SUMMARIES
    listing = " ".join(dstt("--help").stdout.split())
    assert all(f"{name} {summary}" in listing for name, summary in SUMMARIES.items())
