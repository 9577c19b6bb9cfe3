"""EiBi's list, read as its README describes it."""

import pytest

from dstt_cli import InputError, read_instance

HEADER = (
    "kHz:75;Time(UTC):93;Days:59;ITU:49;Station:201;Lng:49;Target:62;Remarks:135;P:35;"
    "Start:60;Stop:60;\n"
)


def listing(*lines):
    """Each line is its station, days, P, start and stop."""
    rows = (line.split(";", 2) for line in lines)
    return HEADER + "".join(
        f"5950;0600-0700;{d};XMP;{name};E;Eu;a;{rest}\n" for name, d, rest in rows
    )


def ids(instance):
    return [task.id for task in instance.tasks]


def test_lines_that_are_not_on_the_air_are_left_out_with_a_note(read, caplog):
    lines = "A;Mo;1;0104;[0626]", "B;irr;8;;", "C;Mo;98;;", "D;harm;1;;", "E;Tu;90;;", "F;USB;2;;"
    assert ids(read(listing(*lines)))[:3] == ["A Mon", "E Tue", "F Mon"]
    assert "inactive (P = 8): row 3, 4" in caplog.text
    assert "harmonics (harm): row 5" in caplog.text


@pytest.mark.parametrize(
    ("week_of", "running"),
    [
        ("2026-07-20", ["Summer Mon", "Part Mon", "Part Fri"]),
        ("2026-07-29", ["Summer Mon", "Part Mon"]),
        ("2026-10-26", ["Winter Mon"]),
        ("2027-01-04", ["Winter Mon", "Yule Mon"]),
    ],
)
def test_seasons_and_dates_go_by_the_week(read, week_of, running):
    lines = (
        "Winter;Mo;4;;",
        "Summer;Mo;5;;",
        "Part;MoFr;6;0107;2807[0726]",
        "Yule;MoFr;96;2012;0401",
    )
    assert ids(read(listing(*lines), week_of=week_of)) == running


@pytest.mark.parametrize(
    ("line", "ignored"), [("A;Mo;4;;", ["P"]), ("A;Mo;6;0107;2807", ["Start", "Stop"])]
)
def test_without_a_week_it_asks(read, line, ignored):
    answers = [f"{column}=ignore" for column in ignored]
    with pytest.raises(InputError, match=f"row 2: .*--week-of DATE.*{' --column '.join(answers)}"):
        read(listing(line))
    assert ids(read(listing(line), columns=answers)) == ["A Mon"]


def test_the_name_of_the_file_gives_its_season(read, tmp_path):
    read(listing("A;Mo;1;;"))
    (path := tmp_path / "sked-b26.csv").write_text(listing("W;Mo;4;;", "S;Mo;5;;"), "utf-8")
    assert ids(read_instance(path, tmp_path / "values.csv")) == ["W Mon"]


@pytest.mark.parametrize("header", ["kHz,Time (UTC),ITU,P", "Frequency,UTC,ITU,p,Lng"])
def test_the_list_is_known_with_other_headers(read, header):
    assert len(read(f"{header}\n5950,0600-0700,XMP,1\n6000,0600-0700,XMP,8").tasks) == 1


@pytest.mark.parametrize("days", ["1.Su", "irr", "15Sep"])
def test_an_irregular_line_with_dates_is_refused_for_its_days(read, days):
    with pytest.raises(InputError, match=f"row 3, column days: .*{days}"):
        read(listing("A;;1;;", f"B;{days};6;2903;3108"), week_of="2026-07-20")
    out_of_date = read(listing("A;Mo;1;;", f"B;{days};6;2903;3004"), week_of="2026-07-20")
    assert ids(out_of_date) == ["A Mon"]
