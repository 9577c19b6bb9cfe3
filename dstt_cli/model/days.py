"""Days of the week as schedules write them: `Mo-Fr`, `SaSu`, `Mon, Wed`, `daily`, `.23456.`."""

import re
import unicodedata
from collections.abc import Iterable

from dstt_cli.model.clock import WEEKDAYS
from dstt_cli.model.errors import FieldError, quoted

Days = tuple[int, ...]
"""Weekdays in order, with 0 for Monday."""

EVERY_DAY: Days = tuple(range(7))
DAY_ONE = {"mon": 0, "sun": 6}
"""The weekday that the digit 1 can stand for."""

DAY_WORDS: dict[str, Days] = {
    **dict.fromkeys(("daily", "dly", "every day", "everyday", "all", "täglich", "每天"), EVERY_DAY),
    **dict.fromkeys(("weekdays", "weekday", "mtwtf"), (0, 1, 2, 3, 4)),
    "mtwtfs": (0, 1, 2, 3, 4, 5),
    **dict.fromkeys(("weekends", "weekend"), (5, 6)),
}
DAY_NAMES = {
    "English": "mondays tuesdays wednesdays thursdays fridays saturdays sundays",
    "German": "montags dienstags mittwochs donnerstags freitags samstags sonntags",
    "French": "lundi mardi mercredi jeudi vendredi samedi dimanche",
    "Spanish": "lunes martes miércoles jueves viernes sábado domingo",
    "Chinese": "一 二 三 四 五 六 日",
}
"""A name may be cut short to two letters or more. One cell is in one language."""

_MORE_ENGLISH = {"m": 0, "w": 2, "weds": 2, "f": 4}
_INITIALS = dict(zip("mtwrfsu", range(7), strict=True))
"""As in `TR`, `TTh` and `MTWRF`. Only their order shows that T is not Thursday, nor S Sunday."""
_DIGITS = {str(digit): digit - 1 for digit in range(1, 8)}
_GAP = "[-._ 0*]"
_MASKS = {"mtwtfss": 0, "smtwtfs": 6}
_LONGEST = 100


def _plain(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold())
    text = re.sub("[\u0300-\u036f]|周|週|星期", "", letters).replace("·", ".")
    return re.sub("[–—−~至]", "-", " ".join(text.split()))


def _spellings(language: str) -> dict[str, int]:
    names = enumerate(_plain(DAY_NAMES[language]).split())
    short = {name[:n]: day for day, name in names for n in range(2, len(name) + 2)}
    return short | (_MORE_ENGLISH if language == "English" else {})


_LANGUAGES = [_spellings(language) for language in DAY_NAMES]
_WORDS = {_plain(word): days for word, days in DAY_WORDS.items()}


def parse_days(text: str, day_one: str = "mon", *path: str | int) -> Days:
    """The days that a text names; all seven if it is empty. `day_one` is what the digit 1 is."""
    plain = _plain(text).removesuffix(" only")
    found: set[Days] = set()
    if len(plain) <= _LONGEST:
        kept, *dropped = re.split(r",? ?\b(?:except|excl?|ex|not)\b\.? ?", plain, maxsplit=1)
        found = _meanings(kept, DAY_ONE[day_one]) if kept else {EVERY_DAY}
        for exceptions in (_meanings(part, DAY_ONE[day_one]) for part in dropped):
            found = {tuple(d for d in days if d not in out) for days in found for out in exceptions}
    if len(found) > 1:
        meanings = " or ".join(map(show_days, sorted(found)))
        raise FieldError(f"{quoted(str(text))} could be {meanings}; write one of those", *path)
    if not any(found):
        cause = "expected days of the week, such as Mo-Fr, SaSu, daily or .23456."
        raise FieldError(f"{cause}, not {quoted(str(text))}", *path)
    return found.pop()


def depends_on_day_one(text: str) -> bool:
    """Whether valid days would be others if the digits counted from another day."""
    return parse_days(text, "mon") != parse_days(text, "sun")


def show_days(days: Iterable[int]) -> str:
    """`daily`, `Mo-Fr` or `Mo,We,Sa,Su`: names, which no spreadsheet takes for a number."""
    runs: list[list[str]] = []
    chosen = sorted(set(days))
    for day in chosen:
        if day - 1 not in chosen:
            runs.append([])
        runs[-1].append(WEEKDAYS[day][:2])
    if len(chosen) == len(WEEKDAYS):
        return "daily"
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 2 else ",".join(run) for run in runs)


def _meanings(text: str, day_one: int) -> set[Days]:
    """What the text means in each notation that it is valid in."""
    if text in _WORDS:
        return {_WORDS[text]}
    if re.search(r"\d", text):
        # A spreadsheet makes a number of `135` or `.234567`.
        digits = re.sub(r"^0(?=\.2)|(?<=\d)\.0$", "", text)
        if digits.startswith("."):
            digits = digits.ljust(7)
        # The dash of `12-45` could be a range or a day left out.
        in_list = None if re.search(r"\d\d-|-\d\d", digits) else _listed(digits, _DIGITS)
        found = [(_by_place(digits, "1234567", "1111111") or in_list, day_one)]
    else:
        found = [(_by_place(text, mask), first) for mask, first in _MASKS.items()]
        if not any(places for places, _ in found):
            found = [(_listed(text, names), 0) for names in _LANGUAGES]
        if not any(places for places, _ in found) and text not in ("t", "s", "u"):
            # Where R is Thursday, SU is Saturday and Sunday.
            pairs = {} if "r" in text else {"tu": 1, "th": 3, "sa": 5, "su": 6}
            days = _listed(text, _INITIALS | pairs) or []
            week = days[1:] if days[:1] == [6] else days
            found = [(days if week == sorted(week) else None, 0)]
    return {tuple(sorted((p + first) % 7 for p in places)) for places, first in found if places}


def _by_place(text: str, *masks: str) -> list[int] | None:
    """The days of `1.3.5..` or `MTWTF--`, where each day has its place."""
    for mask in masks:
        if re.fullmatch("".join(f"(?:{mark}|{_GAP})" for mark in mask), text):
            return [place for place in range(7) if text[place] == mask[place]]
    return None


def _listed(text: str, names: dict[str, int]) -> list[int] | None:
    """The days of a list of names and ranges, with or without marks between them."""
    name = "|".join(sorted(names, key=len, reverse=True))
    item = re.compile(
        rf"[ ,;/&+、]*(?:and )?({name})(?:\.? ?(?:-|to|thru|through|bis) ?({name}))?\.?"
    )
    days: list[int] = []
    at = 0
    while found := item.match(text, at):
        first, last = names[found[1]], names[found[2] or found[1]]
        if found[2] and first == last:
            return None
        days += [(first + k) % 7 for k in range((last - first) % 7 + 1)]
        at = found.end()
    # A day that comes twice shows some other notation, such as a date or a count.
    return days if not text[at:].strip(",;") and len(set(days)) == len(days) else None
