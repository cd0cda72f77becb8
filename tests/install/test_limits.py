"""The limits of a container or a batch job are found wherever its cgroups set them."""

import pytest

from fstalign.support import machine as memory

JOB = "slurm/uid_7/job_42"
TASK = f"{JOB}/step_0/task_0"
VERSION_1 = f"5:pids:/other\n4:memory:/{TASK}\n3:cpuset:/other\n2:cpu,cpuacct:/{TASK}\n0::/\n"
VERSION_2 = f"0::/{TASK}\n"
MACHINE = 64e9, 8


def version_1(group, limit=9223372036854771712, quota=-1):
    return {
        f"memory/{group}/memory.limit_in_bytes": limit,
        f"cpu/{group}/cpu.cfs_quota_us": quota,
        f"cpu/{group}/cpu.cfs_period_us": 100000,
    }


def version_2(group, limit="max", quota="max"):
    return {f"{group}/memory.max": limit, f"{group}/cpu.max": f"{quota} 100000"}


@pytest.fixture
def limits(tmp_path, monkeypatch):
    """`limits(own, files)` is the memory and the cores of a process in those cgroups."""
    monkeypatch.setattr(memory, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_CGROUP_ROOT", tmp_path)
    monkeypatch.setattr(memory, "_machine_memory", lambda: MACHINE[0])
    monkeypatch.setattr("os.sched_getaffinity", lambda process: range(MACHINE[1]), raising=False)

    def found(own, files):
        for name, value in (files | ({"own": own.strip()} if own else {})).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{value}\n")
        return memory.memory_limit(), memory.core_count()

    return found


@pytest.mark.parametrize(("own", "files"), [(VERSION_1, version_1), (VERSION_2, version_2)], ids=["v1", "v2"])
class TestEitherVersion:
    @pytest.mark.parametrize("tightest", [".", JOB, TASK])
    def test_the_tightest_limit_above_the_process_counts(self, limits, own, files, tightest):
        looser = files(".") | files("slurm", 8 * 10**9, 600000) | files(JOB) | files(TASK, 4 * 10**9, 400000)
        assert limits(own, looser | files(tightest, 10**9, 250000)) == (1e9, 3)

    def test_another_jobs_limit_does_not_count(self, limits, own, files):
        assert limits(own, files(TASK) | files("slurm/uid_7/job_43", 10**9, 100000)) == MACHINE

    def test_a_limit_beyond_the_machine_does_not_count(self, limits, own, files):
        assert limits(own, files(JOB, 10**12, 6400000)) == MACHINE

    @pytest.mark.parametrize("is_listed", [True, False])
    def test_a_container_sees_its_own_cgroup_as_the_root(self, limits, own, files, is_listed):
        assert limits(own if is_listed else None, files(".", 10**9, 50000)) == (1e9, 1)


def test_a_system_without_cgroups_offers_the_whole_machine(limits):
    assert limits(None, {}) == MACHINE


def test_the_limit_at_which_a_cgroup_is_throttled_counts(limits):
    assert limits(VERSION_2, version_2(TASK, 4 * 10**9) | {f"{JOB}/memory.high": 10**9})[0] == 1e9


@pytest.mark.parametrize("name", ["RLIMIT_AS", "RLIMIT_DATA"])
def test_a_limit_of_the_process_counts(limits, monkeypatch, name):
    resource = pytest.importorskip("resource")
    softs = {getattr(resource, name): 4 * 10**9}
    monkeypatch.setattr(resource, "getrlimit", lambda kind: (softs.get(kind, resource.RLIM_INFINITY), -1))
    assert 2e9 < limits(None, {})[0] < 4e9
