"""Reaching a stored study, and the workers that make runs."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from dstt_cli.formats.files.source import FileName
from dstt_cli.model.errors import InputError
from dstt_cli.solvers.compiled.loading import load_kernels
from dstt_cli.study.running.cluster import ClusterPool
from dstt_cli.study.running.pool import Pool, ThreadPool
from dstt_cli.study.running.resume import Backlog
from dstt_cli.study.running.store import FILE_NAME

if TYPE_CHECKING:
    from dstt_cli.study.running.runner import Work


def store_in(study: FileName) -> Path:
    """The store in a study's folder."""
    if not (path := Path(study) / FILE_NAME).is_file():
        raise InputError(f"{study}: no {FILE_NAME} here; `dstt run-grid --out {study}` makes one")
    return path


def open_pool(jobs: int, scheduler: str | None) -> Pool:
    """Local threads, or the workers of a Dask scheduler."""
    return ThreadPool(jobs) if scheduler is None else ClusterPool(scheduler)


def prepare(backlogs: Sequence[Backlog], local_jobs: int | None) -> "Work":
    """The work, with its kernels loaded unless a cluster will do it. No store is touched yet."""
    # Numba loads only here, once nothing that is quick to refuse is left.
    from dstt_cli.study.running.runner import Work

    work = Work(backlogs)
    if local_jobs is not None:
        load_kernels(work.kernels(), local_jobs)
    return work
