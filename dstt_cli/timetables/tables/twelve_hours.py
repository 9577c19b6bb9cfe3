"""Times with no AM or PM that may be on a 12-hour clock.

An hour from 1 to 12 takes its half of the day from the other end of its row, so that `1:00` to
`2:15 PM` is 75 minutes. A row with no AM or PM at all is on a 24-hour clock, unless its table gives
a reason to doubt that, and then the reader asks.
"""

from collections.abc import Iterator, Sequence

from dstt_cli.model.errors import InputError
from dstt_cli.timetables.tables.time_columns import TimeColumns
from dstt_cli.timetables.tables.times import DAY_MS, HOUR_MS, NOON_MS, Hour, Moment

Ends = tuple[Moment | None, Moment | None]
"""A row's start and end."""

_MORNING = 7 * HOUR_MS


def on_24_hour_clock(
    columns: TimeColumns,
    rows: list[Ends],
    hours: str | None,
    tables: Sequence[TimeColumns],
    stored: bool,
) -> list[Ends]:
    """A table's rows with AM and PM settled. `hours` is what `--times` says, `tables` are all the
    instance's, and the tasks are `stored` if dstt wrote them."""
    kinds = {moment.hour for moment in columns.moments.values() if not moment.half}
    unpadded, said = Hour.UNPADDED in kinds, columns.legend.hours
    looks_24 = Hour.ONLY_24 in kinds or (Hour.PADDED in kinds and not unpadded)
    # The tables that dstt writes with no settings have these headers, and pad every hour.
    is_own = {"id", "weight", "equipment"} <= {*columns.table.header_row[1]} and not unpadded
    is_24 = is_own or Hour.ONLY_24 in kinds or (stored and not columns.is_outages)
    if hours == "12-hour" and not (columns.is_outages and looks_24):
        return [*map(_on_12_hour_clock, rows)]
    if "24-hour" in (hours, said) or (is_24 and not columns.has_halves):
        return rows
    if columns.has_halves or (unpadded and any(each.has_halves for each in tables)):
        return [*_beside_halves(columns, rows)]
    doubtful = _first_past_noon(rows, unpadded, has_outages=tables[-1].is_outages)
    if said == "12-hour" or (said == "late" and unpadded):
        doubtful = next((k for k, (start, _) in enumerate(rows) if _is_open(start)), None)
    if doubtful is not None:
        raise _question(columns, doubtful)
    return rows


def _question(columns: TimeColumns, record: int) -> InputError:
    return columns.error(
        record,
        f"{columns.quoted(record)} could be on a 12-hour clock. Write AM and PM; or give --times "
        "24-hour; or give --times 12-hour to read a start from 7:00 to 11:59 as AM, and any other "
        "as PM",
    )


def _on_12_hour_clock(row: Ends) -> Ends:
    """The row, as short as it can be. With nothing else to go by, it starts in the daytime."""
    start, end = row
    if start is None or start.time is None:
        return row
    first, last, one_day = start.time, _time(end), _is_one_day(start, end)
    if _is_open(start):
        is_anchored = one_day and end and end.hour and not _is_open(end)
        first = (last - _gap(first, last)) % DAY_MS if is_anchored else _in_daytime(first)
    if end and _is_open(end):
        end = end._replace(
            time=(first + _gap(first, last)) % DAY_MS if one_day else _in_daytime(last)
        )
    return start._replace(time=first), end


def _beside_halves(columns: TimeColumns, rows: Sequence[Ends]) -> Iterator[Ends]:
    """The rows, where some times have AM or PM."""
    moments = [moment for row in rows for moment in row if moment]
    is_24 = any(moment.hour is Hour.ONLY_24 and not moment.half for moment in moments)
    # A leading zero shows a 24-hour clock, unless the times with AM or PM have one too.
    zero_tells = not any(moment.hour is Hour.PADDED and moment.half for moment in moments)
    last_half = None
    for k, row in enumerate(rows):
        halves = [moment.half for moment in row if moment and moment.half]
        if any(map(_is_open, row)):
            inferred = _on_12_hour_clock(row)
            padded = zero_tells and any(m and m.hour is Hour.PADDED for m in row)
            if halves and _is_one_day(*row):
                is_clear = inferred == row or is_24 == padded
                row = row if is_24 else inferred
            else:
                # A listing may write PM once, for all the rows after it.
                is_clear = is_24 or padded or (inferred == row and last_half != "pm")
            if not is_clear:
                raise _question(columns, k)
        last_half = halves[-1] if halves else last_half
        yield row


def _first_past_noon(rows: Sequence[Ends], unpadded: bool, has_outages: bool) -> int | None:
    """The first row in which the clock seems to have gone from 12 to 1, if no hour is above 12.

    Where no hour is `unpadded`, as 1:30 is and 01:30 is not, it takes more to show that.
    """
    earliest = DAY_MS
    latest_ends = [0] * (len(rows) + 1)
    for k in reversed(range(len(rows))):
        latest_ends[k] = max(latest_ends[k + 1], *map(_time, rows[k]))
    for k, (start, end) in enumerate(rows):
        first, last = _time(start), _time(end)
        following = rows[k + 1][0] if k + 1 < len(rows) else None
        same_day = _is_one_day(start, following)
        resumes = _time(following) if _is_open(following) else DAY_MS
        falls_back = resumes < min(first, _MORNING if same_day else _MORNING - HOUR_MS)
        earliest = min(earliest, first) if first >= _MORNING else earliest
        if _is_open(end) and _is_one_day(start, end) and last < first < last + NOON_MS:
            if unpadded or (falls_back and same_day and resumes >= last):
                return k
        elif unpadded and falls_back and first >= _MORNING:
            # Otherwise the rows may just be out of order, which matters only if they meet others.
            from_noon = same_day and max(first, last) >= NOON_MS - HOUR_MS and resumes < 6 * HOUR_MS
            if from_noon or has_outages or latest_ends[k + 1] > earliest:
                return k + 1
    return None


def _time(moment: Moment | None) -> int:
    return (moment and moment.time) or 0


def _is_open(moment: Moment | None) -> bool:
    """Whether a time could be in either half of the day."""
    return moment is not None and not moment.half and moment.hour not in (None, Hour.ONLY_24)


def _is_one_day(one: Moment | None, other: Moment | None) -> bool:
    """Whether the second names no other day than the first."""
    return not (one and other) or (
        other.dates in (None, one.dates) and other.days in (None, one.days)
    )


def _gap(first: int, last: int) -> int:
    return (last - first) % NOON_MS or NOON_MS


def _in_daytime(time: int) -> int:
    return (time - _MORNING) % NOON_MS + _MORNING
