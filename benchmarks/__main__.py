"""`python -m benchmarks [PART]...`; all the parts by default."""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from benchmarks import calibration, first_run, own_algorithm, reading, repeating, solving, study

PARTS: dict[str, Callable[[Path], None]] = {
    "study": study.run,
    "readings": lambda scratch: study.run_readings(),
    "sweep": study.run_sweep,
    "calibration": lambda scratch: calibration.calibration(),
    "own": own_algorithm.run,
    "race": own_algorithm.race,
    "first": first_run.run,
    "peers": solving.beside_peers,
    "hard": solving.hard_stations,
    "kinds": solving.other_kinds,
    "repeating": repeating.run,
    "short": repeating.short_of_transmitters,
    "files": reading.run,
}

parts = sys.argv[1:] or list(PARTS)
unknown = set(parts) - set(PARTS)
if unknown:
    raise SystemExit(f"unknown: {', '.join(unknown)}; the parts are {', '.join(PARTS)}")
if len(parts) == 1:
    with tempfile.TemporaryDirectory() as scratch:
        PARTS[parts[0]](Path(scratch))
else:
    # A child's peak memory is never less than its parent's, so no part may follow another here.
    for part in parts:
        subprocess.run([sys.executable, "-m", "benchmarks", part], check=True)
