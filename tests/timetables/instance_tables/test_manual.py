"""`docs/tables.md` lists the words and spellings that the readers know, and its examples work."""

import re

import pytest

from dstt_cli.model.days import DAY_WORDS, parse_days
from dstt_cli.model.names import normalized
from dstt_cli.timetables.tables import headers
from dstt_cli.timetables.tables.headers import parse_header
from dstt_cli.timetables.tables.times import SPELLINGS
from dstt_cli.timetables.tables.zones import ZONES
from tests.support import ROOT

PAGE = (ROOT / "docs" / "tables.md").read_text("utf-8")


def section(title):
    return re.search(rf"^#+ {title}\n(.*?)(?=^#|\Z)", PAGE, re.DOTALL | re.MULTILINE)[1]


def first_table(title):
    lines = re.search(r"(?:^\|.*\n)+", section(title), re.MULTILINE)[0].splitlines()[2:]
    return [[cell.strip() for cell in line.split("|")[1:-1]] for line in lines]


def in_code(cell):
    return re.findall("`(.*?)`", cell)


def test_header_words():
    listed = {key.strip("`"): tuple(cell.split(", ")) for key, cell in first_table("Header words")}
    assert listed == headers.HEADER_WORDS
    for meaning, words in listed.items():
        assert {parse_header(header.upper()).meaning for header in words} == {meaning}
    explained = [key for row in first_table("Columns") for key in in_code(row[0])]
    assert sorted(explained) == sorted(listed)


def test_words_of_other_columns():
    assert [tuple(row[2].split(", ")) for row in first_table("Other columns")] == [
        headers.STOPPED_WORDS,
        headers.SCHEDULING_WORDS,
        headers.SWITCH_WORDS,
        headers.PROSE_WORDS,
        headers.HARMLESS_WORDS,
    ]


def test_time_spellings():
    listed = {row[0]: in_code(row[1]) for row in first_table("Times")}
    assert listed == {kind: list(spellings) for kind, spellings in SPELLINGS.items()}
    for kind, spellings in SPELLINGS.items():
        match = re.search if kind == "between two times" else re.fullmatch
        assert [
            text for text, pattern in spellings.items() if not match(pattern, normalized(text))
        ] == []


def test_zones():
    listed = first_table("Time zones")[2][0].split(", ")
    assert listed == [name.upper() for name, zone in ZONES.items() if isinstance(zone, int)]


def test_days():
    rows = [in_code(row[1]) for row in first_table("Repeating weeks")]
    assert rows[1] == list(DAY_WORDS)
    assert all(parse_days(example) for row in rows for example in row)


@pytest.mark.parametrize("line", re.findall("^dstt (.*)", PAGE, re.MULTILINE))
def test_commands(dstt, line):
    assert "optimal" in dstt(line).stdout


def test_the_written_table(read):
    instance = read(re.search("```text\n(.*?)```", PAGE, re.DOTALL)[1])
    assert (len(instance.tasks), instance.cycle) == (5, 10080)
