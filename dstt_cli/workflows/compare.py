"""The follow-up comparison of a stored study."""

from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from dstt_cli.formats.files.source import FileName
from dstt_cli.formats.files.writing import write_files
from dstt_cli.report.study import folder
from dstt_cli.report.study.frames_csv import frames_csv
from dstt_cli.solvers.options import job_count
from dstt_cli.study.analysis.outcomes import load_outcomes
from dstt_cli.study.analysis.tables import select_groups
from dstt_cli.study.config import StudyConfig
from dstt_cli.study.running.store import Store
from dstt_cli.study.subjects import require_affordable
from dstt_cli.workflows.access import open_pool, store_in


@dataclass(frozen=True)
class Comparison:
    """The follow-up comparison and where its file is."""

    path: Path
    by_size: pd.DataFrame
    overall: pd.DataFrame
    config: StudyConfig


def compare_study(
    study: FileName,
    out: FileName | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Comparison:
    """Try Table 5's groups, the paper's and the baselines on fresh sequences."""
    path, out, jobs = store_in(study), Path(out or study), job_count(jobs)
    with folder.locked(out), closing(open_pool(jobs, scheduler)) as pool:
        with closing(Store(path)) as store:
            config, subjects = store.config(), store.subjects()
            config = replace(config, budget=folder.reported_budget(path.parent) or config.budget)
            chosen = select_groups(load_outcomes(store, config, subjects))
        from dstt_cli.study.comparison.contest import Terms, compare, method_names
        from dstt_cli.study.running.trial import set_up

        ours = [config.grid.groups[group] for group in chosen]
        runs = config.sequences * len(method_names(ours))
        require_affordable(config, subjects, [runs * s.iterations(config.budget) for s in subjects])
        setups = [set_up(config.sequence_settings, subject) for subject in subjects]
        terms = Terms(config.swarm_settings, config.budget, config.sequences)
        by_size, overall = compare(pool, setups, terms, ours, progress)
        write_files({out / folder.COMPARISON: frames_csv([by_size])})
    return Comparison(out / folder.COMPARISON, by_size, overall, config)
