import resource

import pytest

from bmsdp.system.machine import cgroup_limits, total_memory


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/job/step\n", {"job/step/memory.max": "max\n", "job/memory.max": "4000\n"}),
        ("0::/\n", {"memory.max": "4000\n"}),
        ("0::/job\n", {"job/memory.max": "max\n", "job/memory.high": "4000\n"}),
        ("4:memory:/\n", {"memory/memory.soft_limit_in_bytes": "4000\n"}),
        ("3:cpu:/other\n4:memory:/docker/abc\n", {"memory/memory.limit_in_bytes": "4000\n"}),
    ],
)
def test_a_containers_limit_is_found(tmp_path, membership, files):
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()} | {"proc/self/cgroup": membership}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cgroup_limits(tmp_path) == [4000]


def test_a_system_without_control_groups_has_no_limit(tmp_path):
    assert cgroup_limits(tmp_path) == []


@pytest.mark.parametrize("limits", [(4000, 4000), (4000, resource.RLIM_INFINITY)])
def test_a_batch_jobs_resident_limit_counts(monkeypatch, limits):
    monkeypatch.setattr(resource, "getrlimit", {resource.RLIMIT_RSS: limits}.get)
    assert total_memory.__wrapped__() == 4000
