"""`python -m benchmarks [study] [peers] [kinds] [reading]`; all four by default."""

import sys
import tempfile
from pathlib import Path

from benchmarks import reading, solving, study

PARTS = {
    "study": study.run,
    "peers": solving.beside_peers,
    "kinds": solving.other_kinds,
    "reading": reading.run,
}

if unknown := set(sys.argv[1:]) - set(PARTS):
    raise SystemExit(f"unknown: {', '.join(unknown)}; the parts are {', '.join(PARTS)}")
for part in sys.argv[1:] or PARTS:
    with tempfile.TemporaryDirectory() as scratch:
        PARTS[part](Path(scratch))
