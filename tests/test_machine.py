"""The limits of control groups, on copies of what Linux shows in each kind of container."""

import os

import pytest

from d2gvcodec import machine

CORES, MEMORY = 64, 256 << 30
V2 = "30 23 0:26 {top} {folder}/unified rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate"
V1_CPUSET = "33 25 0:29 {top} {folder}/cpuset rw - cgroup cgroup rw,cpuset"
V1_CPU = "34 25 0:30 {top} {folder}/cpu rw shared:15 master:2 - cgroup cgroup rw,cpu,cpuacct"
V1_MEMORY = "35 25 0:31 {top} {folder}/memory rw - cgroup cgroup rw,memory"
DISK = "23 1 8:1 / / rw - ext4 /dev/sda1 rw"


@pytest.fixture
def limits(tmp_path, monkeypatch):
    """Lays out the files, and gives the cores and the memory that a process may then use."""
    monkeypatch.setattr(machine, "PROCESS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(CORES), raising=False)
    monkeypatch.setattr(os, "sysconf", {"SC_PHYS_PAGES": MEMORY >> 12, "SC_PAGE_SIZE": 1 << 12}.get, raising=False)

    def limits(groups, mounts, files, top="/"):
        folder = tmp_path / "control groups"
        for name, text in files.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(f"{text}\n")
        lines = (mount.format(top=top, folder=str(folder).replace(" ", r"\040")) for mount in (DISK, *mounts))
        (tmp_path / "mountinfo").write_text("".join(f"{line}\n" for line in lines))
        (tmp_path / "cgroup").write_text("".join(f"{group}\n" for group in groups))
        return machine.usable_cores(), machine.usable_memory()

    return limits


def test_a_system_without_groups_has_no_limits(limits):
    assert (machine.usable_cores(), machine.usable_memory()) == (CORES, MEMORY)


def test_groups_without_limits_set_none(limits):
    files = {"unified/cpu.max": "max 100000", "unified/memory.max": "max", "memory/memory.limit_in_bytes": 2**63 - 4096}
    files |= {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}
    assert limits(["4:memory:/", "3:cpu,cpuacct:/", "0::/"], [V2, V1_CPU, V1_MEMORY], files) == (CORES, MEMORY)


def test_a_container_sees_its_group_as_the_root(limits):
    assert limits(["0::/"], [V2], {"unified/cpu.max": "50000 100000", "unified/memory.max": 1 << 30}) == (1, 1 << 30)
    assert (machine.workers_that_fit(64, 100), machine.workers_that_fit(64, 10**9)) == (2, 1)


def test_the_least_limit_of_nested_groups_holds(limits):
    files = {"unified/a/cpu.max": "250000 100000", "unified/a/b:c/cpu.max": "800000 100000"}
    files |= {"unified/a/memory.max": 9000, "unified/a/b:c/memory.high": 7000, "unified/a/b:c/d/memory.max": "max"}
    files |= {"unified/other/cpu.max": "100000 100000", "unified/a/b:c/d/below/memory.max": 1}
    assert limits(["0::/a/b:c/d"], [V2], files) == (3, 7000)


def test_each_controller_of_version_1_has_its_own_group(limits):
    files = {"cpu/job/cpu.cfs_quota_us": 200000, "cpu/job/cpu.cfs_period_us": 50000}
    files |= {"cpu/other/cpu.cfs_quota_us": 50000, "cpu/other/cpu.cfs_period_us": 50000}
    files |= {"memory/user/memory.limit_in_bytes": 5000, "memory/job/memory.limit_in_bytes": 1}
    groups = ["5:cpuset:/other", "4:memory:/user/7", "3:cpu,cpuacct:/job/step", "1:name=systemd:/other", "0::/"]
    assert limits(groups, [V2, V1_CPUSET, V1_CPU, V1_MEMORY], files) == (4, 5000)


def test_a_mount_may_show_only_a_part_of_the_hierarchy(limits):
    files = {"memory/memory.limit_in_bytes": 5000, "memory/inner/memory.limit_in_bytes": 4000}
    assert limits(["4:memory:/docker/abc/inner"], [V1_MEMORY], files, top="/docker/abc") == (CORES, 4000)
    assert limits(["4:memory:/docker/another"], [V1_MEMORY], files, top="/docker/abc") == (CORES, MEMORY)
    assert limits(["4:memory:/../outside"], [V1_MEMORY], files) == (CORES, MEMORY)
