"""Reaching a stored study, and the workers that make runs."""

from pathlib import Path

from dstt_cli.formats.files.source import FileName
from dstt_cli.model.errors import InputError
from dstt_cli.study.running.cluster import ClusterPool
from dstt_cli.study.running.pool import Pool, ThreadPool
from dstt_cli.study.running.store import FILE_NAME


def store_in(study: FileName) -> Path:
    """The store in a study's folder."""
    if not (path := Path(study) / FILE_NAME).is_file():
        raise InputError(f"{study}: no {FILE_NAME} here; `dstt run-grid --out {study}` makes one")
    return path


def open_pool(jobs: int, scheduler: str | None) -> Pool:
    """Local threads, or the workers of a Dask scheduler."""
    return ThreadPool(jobs) if scheduler is None else ClusterPool(scheduler)
