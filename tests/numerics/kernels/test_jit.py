"""The kernel cache, as seen by fresh processes."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

FILES = {
    "__init__": "",
    "settings": "STEP = 1\n",
    "piece": """
from bmsdp.numerics.kernels.jit import inlined
from toy.settings import STEP
@inlined
def stepped(x): return x + STEP
""",
    "kernels": """
from bmsdp.numerics.kernels.jit import bare_kernel
from toy import (
    piece,
)
@bare_kernel
def user(x): return piece.stepped(x)
""",
    "others": """
from bmsdp.numerics.kernels.jit import bare_kernel
@bare_kernel
def unrelated(x): return 2 * x
""",
}
RUN = """
from toy.kernels import user
from toy.others import unrelated
print(user(10), unrelated(10), *(len(kernel.stats.cache_misses) for kernel in (user, unrelated)))
"""


def python(code, folder, **variables):
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"} | variables
    command = [sys.executable, "-c", code]
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)


@pytest.fixture
def toy(tmp_path):
    (tmp_path / "toy").mkdir()
    for name, text in FILES.items():
        (tmp_path / "toy" / f"{name}.py").write_text(text)
    return tmp_path


def outcome(code, folder):
    """The two kernels' results, and how often each was compiled."""
    done = python(code, folder, NUMBA_CACHE_DIR=str(folder / "cache"))
    assert done.returncode == 0, done.stderr
    return tuple(map(int, done.stdout.split()))


def test_a_change_recompiles_just_the_kernels_that_reach_it(toy):
    assert outcome(RUN, toy) == (11, 20, 1, 1)
    assert outcome(RUN, toy) == (11, 20, 0, 0)
    (toy / "toy/piece.py").write_text(FILES["piece"].replace("x + STEP", "x - STEP"))
    assert outcome(RUN, toy) == (9, 20, 1, 0)
    (toy / "toy/settings.py").write_text("STEP = 3\n")
    assert outcome(RUN, toy) == (7, 20, 1, 0)


def test_kernels_run_where_nothing_can_be_kept(toy):
    (toy / "cache").write_text("a file, where a folder is needed")
    assert outcome(RUN, toy) == outcome(RUN, toy) == (11, 20, 1, 1)


def test_a_full_disk_does_not_stop_a_run(toy):
    limit = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))"
    assert outcome(limit + RUN, toy) == (11, 20, 1, 1)
    assert outcome(RUN, toy) == (11, 20, 1, 1)


def truncated(data):
    return data[: len(data) // 2]


def with_a_flipped_bit(data):
    at = data.index(b"\x7fELF") + 70 if b"\x7fELF" in data else len(data) // 2
    return data[:at] + bytes([data[at] ^ 4]) + data[at + 1 :]


@pytest.mark.parametrize("damage", [truncated, with_a_flipped_bit])
def test_a_damaged_cache_is_compiled_again_and_mended(toy, damage):
    assert outcome(RUN, toy) == (11, 20, 1, 1)
    files = list((toy / "cache").rglob("*.nb[ci]"))
    assert files
    for file in files:
        file.write_bytes(damage(file.read_bytes()))
    assert outcome(RUN, toy) == (11, 20, 1, 1)
    assert outcome(RUN, toy) == (11, 20, 0, 0)


def test_processes_that_start_together_compile_each_kernel_once(toy):
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(outcome, [RUN] * 2, [toy] * 2)
    assert first[:2] == second[:2] == (11, 20)
    assert (first[2] + second[2], first[3] + second[3]) == (1, 1)


def test_a_helper_compiles_ahead_only_when_the_cache_lacks_a_kernel(toy):
    (toy / "toy/jobs.py").write_text("from toy.others import unrelated\ndef job(): unrelated(1)\n")
    code = """
import subprocess
from bmsdp.numerics.kernels import ahead
from toy.jobs import job
from toy.kernels import user
from toy.others import unrelated
ahead.usable_cores = lambda: 2
helpers = []
start = subprocess.Popen
subprocess.Popen = lambda *arguments, **named: helpers.append(start(*arguments, **named)) or helpers[-1]
with ahead.compiling_ahead([job]):
    user(10)
    assert not any(helper.wait() for helper in helpers)
print(len(helpers), unrelated(10), len(unrelated.stats.cache_misses))
"""
    assert outcome(code, toy) == (1, 20, 0)
    assert outcome(code, toy) == (0, 20, 0)


def test_disabled_compilation_is_refused_by_name(tmp_path):
    code = "from bmsdp.cli.main import main; main(['solve', 'torus:3x3'])"
    done = python(code, tmp_path, NUMBA_DISABLE_JIT="1")
    assert done.returncode == 2
    assert "NUMBA_DISABLE_JIT" in done.stderr
    assert "Traceback" not in done.stderr


def test_the_stopwatch_stands_still_while_a_kernel_is_compiled(toy):
    code = """
from numba.core import event
from bmsdp.system.clock import stopwatch
from toy.kernels import user
readings = []
class Reader(event.Listener):
    on_start = on_end = lambda *_: readings.append(stopwatch.read())
event.register("numba:compile", Reader())
before = stopwatch.read()
user(1)
print(int(len(readings) > 1), len(set(readings)), int(before <= readings[0] <= stopwatch.read()))
"""
    assert outcome(code, toy) == (1, 1, 1)
