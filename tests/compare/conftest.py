import os
from pathlib import Path

import pytest

from dstt_cli import StudyConfig, run_study
from dstt_cli.compare.user_methods.execution import Workers


@pytest.fixture(scope="session")
def small(tmp_path_factory):
    """The folder of a study with 8 sequences and 100 evaluations a run. Do not change it."""
    config = StudyConfig(sizes=[4, 7], sequences=4, particles=5, budget=20, step=0.25)
    return run_study(config, tmp_path_factory.mktemp("small"), pictures=False).folder


class LastingWorkers(Workers):
    """Workers that outlive a comparison, and follow the tests from folder to folder."""

    def close(self):
        pass

    def _borrow(self):
        worker, is_new = super()._borrow()
        worker.call(os.chdir, Path.cwd())
        return worker, is_new


@pytest.fixture(scope="module")
def lasting_workers():
    workers = LastingWorkers()
    yield workers
    Workers.close(workers)


@pytest.fixture
def shared_workers(lasting_workers, monkeypatch):
    """A module's comparisons share their worker processes, which are slow to start."""
    monkeypatch.setattr("dstt_cli.compare.running.Workers", lambda: lasting_workers)
