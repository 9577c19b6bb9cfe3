"""The default number of jobs, on a machine of 64 cores with every kind of limit."""

import os

import pytest

from dstt_cli.runtime import cores

V1 = "4:cpuset:/other\n3:cpu,cpuacct:/docker/abc\n"


def version_1(folder, quota):
    return {f"cpu/{folder}cpu.cfs_quota_us": quota, f"cpu/{folder}cpu.cfs_period_us": "100000\n"}


@pytest.fixture(autouse=True)
def large_machine(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    monkeypatch.setattr(cores, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(cores, "_CGROUP_ROOT", tmp_path)
    for name in ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"):
        monkeypatch.delenv(name, raising=False)


@pytest.mark.parametrize(
    ("files", "expected"),
    [
        ({}, 64),
        ({"own": "0::/\n", "cpu.max": "max 100000\n"}, 64),
        ({"own": "0::/\n", "cpu.max": "200000 100000\n"}, 2),
        ({"own": "0::/\n", "cpu.max": "250000 100000\n"}, 3),
        ({"own": "0::/\n", "cpu.max": "1000 100000\n"}, 1),
        ({"own": "0::/\n", "cpu.max": "9900000 100000\n"}, 64),
        ({"own": "0::/a/b\n", "a/b/cpu.max": "80 10\n", "a/cpu.max": "40 10\n"}, 4),
        ({"own": "0::/a/b\n", "a/b/cpu.max": "30 10\n", "a/c/cpu.max": "10 10\n"}, 3),
        ({"own": V1, **version_1("docker/abc/", "500000\n"), **version_1("other/", "1\n")}, 5),
        ({"own": V1, **version_1("", "600000\n")}, 6),
        ({"own": V1, **version_1("", "-1\n")}, 64),
        ({"own": "nonsense\n", "cpu.max": "1 0"}, 64),
    ],
)
def test_control_groups(tmp_path, files, expected):
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(text.encode())
    assert cores.usable_cores() == expected


@pytest.mark.parametrize(
    ("for_a_task", "on_the_node", "expected"),
    [("4", "16", 4), ("", "16", 16), ("128", "128", 64), ("0", "2(x3)", 64)],
)
def test_slurm(monkeypatch, for_a_task, on_the_node, expected):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", for_a_task)
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", on_the_node)
    assert cores.usable_cores() == expected


def test_the_affinity_mask_or_else_the_machine(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: {3, 5})
    assert cores.usable_cores() == 2
    monkeypatch.delattr(os, "sched_getaffinity")
    for count, expected in ((12, 12), (None, 1)):
        monkeypatch.setattr(os, "cpu_count", lambda count=count: count)
        assert cores.usable_cores() == expected
