"""The words of headers. `docs/tables.md` lists the same, and a test compares them."""


def _each(words: str) -> tuple[str, ...]:
    return tuple(words.split(", "))


HEADER_WORDS = {
    "id": _each("id, task id"),
    "title": _each(
        "title, name, task, programme, program, show, subject, summary, event, station, "
        "broadcaster, flight, sendung, 节目"
    ),
    "start": _each(
        "start, start time, starts, strt, begin, begins, from, on, time on, sign on, on air, "
        "time from, from time, dtstart, arrival, arrival time, arr, sta, beginn, von, début, "
        "inicio, 开始, 开始时间"
    ),
    "end": _each(
        "end, end time, ends, stop, stop time, finish, finish time, to, until, off, time off, "
        "sign off, off air, time to, to time, dtend, departure, departure time, dep, std, ende, "
        "bis, fin, 结束, 结束时间"
    ),
    "time": _each("time, times, utc, gmt, slot, time slot, zeit, heure, hora, 时间"),
    "duration": _each("duration, dur, length, minutes, mins, hours, dauer, durée, duración, 时长"),
    "date": _each(
        "date, start date, begin date, from date, date from, arrival date, datum, fecha, 日期"
    ),
    "end-date": _each("end date, stop date, finish date, to date, date to, departure date"),
    "all-day": _each("all day, all day event"),
    "zone": _each("time zone, tz, utc offset"),
    "days": _each(
        "days, day, weekdays, weekday, day of week, days of week, dow, days of operation, tage, "
        "wochentag, jours, días, 星期, su-w-sa, smtwtfs, mtwtfss"
    ),
    "band": _each("band, metre band, meter band, wave band, bande, banda, 波段"),
    "frequency": _each(
        "frequency, freq, khz, frequency khz, frequencies, fre, mhz, qrg, frequenz, fréquence, "
        "frecuencia, 频率"
    ),
    "power": _each(
        "power, powr, pow, pwr, kw, tx power, transmitter power, max power, rated power, "
        "leistung, 功率"
    ),
    "weight": _each("weight"),
    "equipment": _each("equipment, transmitter, tx, xmtr, gate, stand, émetteur, 发射机"),
    "series": _each("series"),
}
"""For each meaning, the headers that have it. Case, spaces and accents make no difference."""

PLAIN_WORDS = _each(
    "id, task id, start, start time, end, end time, date, band, frequency, freq, khz, "
    "frequency khz, weight, equipment, days, series, power"
)
"""These are taken at their word. The others yield to them, and must have cells that fit."""

FILLERS = _each(
    "in, at, scheduled, planned, assigned, pinned, no, nr, number, id, name, hhmm, hh, mm"
)
"""Words that a header may add, as it may a unit or a zone."""

DOUBTFUL_WORDS = _each(
    "date, dates, day, days, time, times, start, end, stop, until, valid, validity, fdate, tdate, "
    "week, weeks, month, months, repeat, repeats, recurrence, recurring, rrule, except, "
    "exceptions, changeover, setup, buffer, turnaround, equipment, transmitter, transmitters, tx, "
    "gate, gates, pin, outage, outages, skip, disabled, cancelled, canceled, max frequency, "
    "min frequency, frequency range"
)
"""A column with one of these in its header could change when or where a task runs."""

SWITCH_WORDS = _each("active, enabled, available, in service, in use")
"""So could one of these, unless all its cells say yes."""

HARMLESS_WORDS = _each(
    "language, lang, lng, country, itu, target, reminder, created, modified, updated, changed, "
    "timestamp, dtstamp, installed, built, commissioned, show time as"
)
"""A column with one of these in its header is passed over, whatever it holds."""

PROSE_WORDS = _each(
    "note, notes, remark, remarks, comment, comments, description, reason, site, location, type, "
    "model"
)
"""So is one of these, or a title, unless it holds nothing but times, days or equipment."""

YES_WORDS = _each("yes, y, true, x, 1, ja, wahr, ✓, ✔, •")
NO_WORDS = _each("no, n, false, 0, -, ., none, never, n/a, nein, falsch")

STOPPED_WORDS = _each(
    "cancelled, canceled, inactive, suspended, deleted, off air, out of service, out of order, "
    "unavailable, offline, down, broken, faulty, maintenance, under maintenance, retired"
)
"""Cells which say that a row is not in use."""
