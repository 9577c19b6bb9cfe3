"""Users' functions on a real Dask scheduler, on loopback."""

import shutil
import signal
from pathlib import Path

from tests.compare.user_methods.test_fairness import STUCK, stuck_worker
from tests.compare.user_methods.test_loading import write_project
from tests.runtime.test_cluster import cluster  # noqa: F401
from tests.support import posix_only, start_process, wait_until_gone


@posix_only("signals")
def test_workers_need_no_copy_of_the_files(dstt, small, cluster, monkeypatch):  # noqa: F811
    from dstt_cli.compare import running

    cluster.workers(1)
    methods, make = write_project(), running.MissingRuns.make
    dstt("compare --out here -q --jobs 1 --no-pictures", small, *methods)

    tune = "tune -q --no-pictures --no-compare --race --method anneal.py:anneal --vary heat=0,9"
    dstt(f"{tune} --out here --jobs 1", small)
    dstt(f"{tune} --out there", small, "--scheduler", cluster.address)
    assert (
        Path("there/tuning/anneal.csv").read_bytes() == Path("here/tuning/anneal.csv").read_bytes()
    )

    def without_the_files(*arguments):
        for folder in ("lab", "other", "package"):
            shutil.rmtree(folder)
        return make(*arguments)

    monkeypatch.setattr(running.MissingRuns, "make", without_the_files)
    dstt("compare --out there -q --no-pictures", small, *methods, "--scheduler", cluster.address)
    for name in ("comparison_runs.csv", "comparison_statistics.csv"):
        assert Path("there", name).read_bytes() == Path("here", name).read_bytes()

    Path("mine.py").write_text(STUCK.replace('f"{', f'f"{Path.cwd()}/{{') % 9, "utf-8")
    flags = "--out", "out", "--method", "mine.py:stuck", "--scheduler", cluster.address
    with start_process("compare", small, *flags) as process:
        worker = stuck_worker(process)
        process.send_signal(signal.SIGINT)
        process.communicate(timeout=60)
    assert process.returncode == 130
    wait_until_gone(worker)
