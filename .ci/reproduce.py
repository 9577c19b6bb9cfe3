"""The part of `make reproduce` that `dstt verify` leaves: the comparison, the sweep and the search.

The comparison and a slice of the sweep are run again. The whole sweep and search take too long for
that, so their files are held to the checksums that `make reproduce-sweeps` records with `--record`.
"""

import sys
import tempfile
from hashlib import sha256
from pathlib import Path

from dstt_cli import compare_study, run_study, run_sweep

ROOT = Path(__file__).resolve().parents[1]
RESULTS = ROOT / "results"
CHECKSUMS = RESULTS / "checksums.txt"
PAPER = ROOT / "configs" / "paper.toml"
COMPARISON = (
    "comparison.md",
    "comparison.tex",
    "comparison_statistics.csv",
    "comparison_pairs.csv",
)
# Another reading, runs that are shared with the baseline, and other data.
SLICE = {"acceptance": ["not_worse"], "max_iterations": [50], "min_value": [60]}
OF_BOTH = (
    "findings.md",
    "resolved_config.json",
    "sweep_claims.csv",
    "sweep_fit.csv",
    "sweep_paper.csv",
)
COMMITTED = {
    "sweep": (*OF_BOTH, "sweep_groups.csv", "sweep_effects.csv"),
    "search": (*OF_BOTH, "sweep_confirmation.csv"),
}


def lines_of(path: Path) -> list[str]:
    return path.read_text("utf-8").splitlines()


def checksum_lines() -> list[str]:
    names = [f"{folder}/{name}" for folder, files in COMMITTED.items() for name in files]
    return [f"{sha256((RESULTS / name).read_bytes()).hexdigest()}  {name}" for name in names]


def check_checksums() -> None:
    recorded = lines_of(CHECKSUMS)
    for line in checksum_lines():
        if line not in recorded:
            name = line.split()[1]
            sys.exit(f"results/{name} has changed since `make reproduce-sweeps` last passed.")
    print("results/sweep and results/search are unchanged since they were last run in full.")


def check_comparison(scratch: Path) -> None:
    study = run_study(PAPER, scratch, pictures=False)
    anneal = ROOT / "configs" / "examples" / "anneal.py"
    compare_study(study, methods=[f"{anneal}:anneal"], pictures=False)
    for name in COMPARISON:
        if lines_of(scratch / name) != lines_of(RESULTS / "paper" / name):
            sys.exit(f"results/paper/{name} differs from that of a new comparison.")
    print("The comparison in results/paper is reproduced.")


def check_slice_of_sweep(scratch: Path) -> None:
    run_sweep(PAPER, scratch, vary=SLICE, seeds=1, pictures=False)
    for name in ("sweep_claims.csv", "sweep_groups.csv", "sweep_paper.csv", "sweep_fit.csv"):
        committed = set(lines_of(RESULTS / "sweep" / name))
        for line in lines_of(scratch / name):
            if line not in committed:
                sys.exit(f"results/sweep/{name} lacks this line of a new run: {line}")
    print("Four of the studies in results/sweep are reproduced.")


if sys.argv[1:] == ["--record"]:
    CHECKSUMS.write_text("\n".join(checksum_lines()) + "\n", "utf-8", newline="\n")
else:
    check_checksums()
    for check in (check_comparison, check_slice_of_sweep):
        with tempfile.TemporaryDirectory() as folder:
            check(Path(folder))
