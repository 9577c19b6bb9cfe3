"""The right form of each key of a JSON instance, to show beneath an error."""

from dstt_cli.model.errors import FieldError

SMALLEST_INSTANCE = """\
  {
    "equipment": ["TX1", "TX2"],
    "bands": ["49m", "31m"],
    "value_matrix": [[90, 70], [60, 80]],
    "tasks": [{"id": "News", "start": "06:00", "end": "07:00", "band": "49m"}]
  }"""

_OUTAGE = '{"equipment": "TX1", "start": "06:00", "end": "07:00"}'
_TIMES: tuple[str, ...] = (
    '"start": "23:00", "end": "01:00"',
    '"start": "2026-07-20T23:00", "end": "2026-07-21T01:00"',
    '"start": 3, "end": 5',
)

INSTANCE_EXAMPLES = {
    "equipment": ('"equipment": ["TX1", "TX2"]',),
    "bands": ('"bands": ["49m", "31m"]',),
    "value_matrix": ('"value_matrix": [[90, 70], [60, null]]',),
    "outages": (f'"outages": [{_OUTAGE}]',),
    "origin": ('"origin": "00:00"', '"origin": "2026-07-20T00:00"'),
    "cycle": ('"cycle": "day"', '"cycle": "week"', '"cycle": 1440'),
    "changeover": ('"changeover": 5',),
    "continuous": ('"continuous": true',),
    "equipment_power": ('"equipment_power": [100, 250]',),
    "unit": ('"origin": "00:00", "unit": "second"',),
    "site": ('"site": "North Hill"',),
    "time_zone": ('"time_zone": "UTC"',),
}
TASK_EXAMPLES = {
    "start": _TIMES,
    "end": _TIMES,
    "band": ('"band": "49m"',),
    "id": ('"id": "News"',),
    "weight": ('"weight": 1.5',),
    "equipment": ('"equipment": "TX1"', '"allowed": ["TX1", "TX2"]'),
    "frequency": ('"frequency": 5950',),
    "series": ('"series": "News"',),
    "power": ('"power": 100',),
    "required": ('"required": true',),
    "allowed": ('"allowed": ["TX1", "TX2"]',),
    "details": ('"details": {"Antenna": "A3"}',),
    "days": ('"days": "Mo-Fr"', '"days": "Sa,Su"', '"days": "daily"'),
}

_REMARKS = {
    "value_matrix": "It has a row for each equipment and a column for each band, as in:",
    "frequency": "It is a number of kHz, as in:",
    "changeover": "It is a number of minutes or periods, as in:",
}


def example_for(error: FieldError) -> str:
    """Lines that show the right form of the key that an error is about; none for a repeat."""
    if error.cause.endswith("is repeated"):
        return ""
    if error.cause.startswith(("unknown band", "unknown equipment")):
        names = INSTANCE_EXAMPLES["bands"] + INSTANCE_EXAMPLES["equipment"]
        return _lines("Names are listed at the top of the instance, as in:", names)
    match error.path:
        case ["tasks", _] | ["outages", _] if error.cause.startswith("the end"):
            key, examples = "end", _TIMES
        case ["tasks", _, str(key), *_]:
            examples = TASK_EXAMPLES[key]
        case ["outages", _, "start" | "end" as key]:
            examples = _TIMES
        case [str(key), *_] if key in INSTANCE_EXAMPLES:
            examples = INSTANCE_EXAMPLES[key]
        case _:
            return f"A whole instance looks like this:\n{SMALLEST_INSTANCE}"
    usual = "For example:" if len(examples) == 1 else "For example, one of:"
    return _lines(_REMARKS.get(key, usual), examples)


def _lines(remark: str, examples: tuple[str, ...]) -> str:
    return "\n  ".join([remark, *examples])
