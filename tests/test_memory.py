import pytest

from sfpca_neuro._memory import available_memory, check_memory

MEMINFO = {"proc/meminfo": "MemTotal: 9000 kB\nMemAvailable: 8000 kB\n"}
V2 = {
    "proc/self/cgroup": "0::/job/step\n",
    "sys/fs/cgroup/job/step/memory.max": "max\n",
    "sys/fs/cgroup/job/step/memory.current": "300\n",
    "sys/fs/cgroup/job/memory.max": "1000\n",
    "sys/fs/cgroup/job/memory.current": "400\n",
    "sys/fs/cgroup/job/memory.stat": "anon 350\ninactive_file 50\n",
}
V1 = {
    "proc/self/cgroup": "3:cpu:/other\n2:memory:/job\n",
    "sys/fs/cgroup/memory/job/memory.limit_in_bytes": "2000\n",
    "sys/fs/cgroup/memory/job/memory.usage_in_bytes": "500\n",
}


@pytest.mark.parametrize(("limits", "expected"), [({}, 8000 * 1024), (V2, 650), (V1, 1500)])
def test_the_tightest_limit_counts(tmp_path, limits, expected):
    for name, text in (MEMINFO | limits).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert available_memory(tmp_path) == expected


def test_refusal_gives_the_estimate_and_the_advice(monkeypatch):
    monkeypatch.setattr("sfpca_neuro._memory.available_memory", lambda: 5e8)
    check_memory(4e8, "The fit", "Crop it.")
    with pytest.raises(MemoryError, match=r"The fit needs about 2\.5 GB.*500 MB is free\. Crop it"):
        check_memory(2.5e9, "The fit", "Crop it.")
