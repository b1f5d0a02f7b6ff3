import os
import subprocess
import sys

from click.testing import CliRunner

from bmsdp.cli.main import main
from bmsdp.numerics.kernels import cache

AFTERWARDS = """
import numpy as np
from numba.core.dispatcher import Dispatcher
import bmsdp
from bmsdp.cli.main import main

main(["compile"], standalone_mode=False)
load_or_compile = Dispatcher._compile_for_args
late = []
def note(kernel, *arguments):
    before = len(kernel.signatures)
    found = load_or_compile(kernel, *arguments)
    if len(kernel.signatures) > before:
        late.append(kernel.__name__)
    return found
Dispatcher._compile_for_args = note

weights = np.triu(np.random.default_rng(0).standard_normal((300, 300)), 1)
bmsdp.solve(weights + weights.T, tol=1e-10)
bmsdp.solve("G14", search=0.2, threads=2)
bmsdp.solve("torus:60x60", tol=1e-3)
bmsdp.solve("torus:12x12", tighten=True)
for graph in ("random:20:95", "random:50:600", "torus:10x10"):
    bmsdp.solve(graph, exact=True)
for solver in ("rtr", "sdplr", "hrvw"):
    bmsdp.solve("torus:5x7", solver=solver)
for constraint, size in (("trace", None), ("diagonal", None), ("blocks", 3)):
    bmsdp.solve_sdp(weights[:30, :30] + weights[:30, :30].T, constraint, size)
print("late:", late)
"""


def test_nothing_is_left_to_compile_afterwards():
    done = subprocess.run([sys.executable, "-c", AFTERWARDS], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "All kernels are ready" in done.stdout
    assert "late: []" in done.stdout


def test_the_folder_is_the_one_that_was_asked_for(tmp_path):
    code = "from bmsdp.numerics.kernels.cache import cache_folder; print(cache_folder())"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=environment)
    assert done.stdout.strip() == str(tmp_path / "kernels")


def test_it_is_an_error_if_nothing_can_be_kept(monkeypatch):
    monkeypatch.setattr(cache, "cache_folder", lambda: None)
    result = CliRunner().invoke(main, ["compile"])
    assert result.exit_code == 2
    assert "NUMBA_CACHE_DIR" in result.output
