"""What a record says of the machine, and how much memory the machine really offers."""

import os
import platform
import subprocess
import sys
from contextlib import suppress
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any

import psutil

GB = 10**9
MB = 10**6
# The default memory limit leaves the rest to the system and to the user's other programs.
MEMORY_SHARE = 0.8
# The libraries whose versions a record states, since times depend on them.
_PACKAGES = ("numpy", "scipy", "numba", "cvxpy", "scs")
# A control group's hard limit, and the soft one above which it is throttled.
_CGROUP_V2_LIMITS = ("memory.max", "memory.high")
# The same in the first version of control groups.
_CGROUP_V1_LIMITS = ("memory.limit_in_bytes", "memory.soft_limit_in_bytes")


@cache
def describe_machine() -> dict[str, Any]:
    """Hardware and software, with nothing that names the computer or its user."""
    from importlib import metadata

    import numpy as np

    packages = {}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            packages[name] = metadata.version(name)
    blas = np.show_config(mode="dicts").get("Build Dependencies", {}).get("blas", {})
    return {
        "cpu": cpu_model(),
        "cores": usable_cores(),
        "memory_gb": round(total_memory() / GB, 1),
        "system": f"{platform.system()} {platform.machine()}",
        "blas": f"{blas.get('name', 'unknown')} {blas.get('version', '')}".strip(),
        "python": platform.python_version(),
        "packages": packages,
    }


def cpu_model() -> str:
    """The processor's name; where a virtual machine hides the model, its family and model numbers too."""
    with suppress(OSError):
        first = Path("/proc/cpuinfo").read_text().partition("\n\n")[0]
        pairs = (line.partition(":") for line in first.splitlines())
        facts = {key.strip(): " ".join(value.split()) for key, _, value in pairs}
        name = facts.get("model name") or facts.get("cpu") or platform.machine()
        if "CPU part" in facts:
            return f"{name} (implementer {facts.get('CPU implementer')}, part {facts['CPU part']})"
        if "cpu family" in facts and not any(letter.isdigit() for letter in name.partition("@")[0]):
            return f"{name} (family {facts['cpu family']}, model {facts.get('model')})"
        return name
    if platform.system() == "Darwin":
        with suppress(OSError, subprocess.SubprocessError):
            command = ["/usr/sbin/sysctl", "-n", "machdep.cpu.brand_string"]
            return subprocess.check_output(command, text=True).strip()
    return platform.processor() or platform.machine()


def usable_cores() -> int:
    """The logical cores on which this process may run."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def total_memory() -> int:
    """The installed bytes, or the limit of the container or batch job if that is less."""
    return min([psutil.virtual_memory().total, *cgroup_limits(Path("/")), *_resident_limits()])


def memory_limit(asked: float | None = None) -> int:
    """The bytes asked for, or a fixed share of the total: not of what is free, which changes tomorrow."""
    return int(MEMORY_SHARE * total_memory() if asked is None else asked)


def gigabytes(size: int) -> str:
    """A number of bytes, for a message."""
    return f"{size / GB:,.0f} GB" if size >= 100 * GB else f"{size / GB:.3g} GB"


def cgroup_limits(root: Path) -> list[int]:
    """The memory limits of this process's Linux control group and of those above it."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return []
    limits = []
    for membership in memberships:
        _, controllers, path = membership.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        mount = root / "sys/fs/cgroup" / ("memory" if controllers else "")
        names = _CGROUP_V1_LIMITS if controllers else _CGROUP_V2_LIMITS
        group = Path(path.lstrip("/"))
        for folder, name in product((group, *group.parents), names):
            with suppress(OSError, ValueError):  # No such file, or "max".
                limits.append(int((mount / folder / name).read_text()))
    return [limit for limit in limits if limit > 0]


def _resident_limits() -> list[int]:
    """RLIMIT_RSS, soft and hard. Linux does not enforce it, but batch systems state a job's memory in it."""
    if sys.platform == "win32":
        return []
    import resource

    return [limit for limit in resource.getrlimit(resource.RLIMIT_RSS) if limit > 0]
