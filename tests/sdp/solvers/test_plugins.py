import hashlib
import sys

import pytest

from bmsdp.benchmark.baselines import HEURISTICS
from bmsdp.errors import InputError
from bmsdp.sdp.solvers import registry
from bmsdp.sdp.solvers.protocol import Options, Status


@pytest.fixture
def load(tmp_path):
    def load(text):
        (tmp_path / "mine.py").write_text(text)
        return registry.find(f"{tmp_path}/mine.py:solve").load()

    return load


def test_a_function_gets_the_options_that_it_names(load):
    solver = load("def solve(W, tol, rank=4, *, seed=0): return W, tol, rank, seed")
    assert solver.solve("C", Options(tol=0.5, seed=7)).point == ("C", 0.5, 4, 7)
    assert solver.settings(9, Options(tol=0.5))["tol"] == 0.5


def test_the_settings_are_the_files_checksum(load):
    text = "def solve(C): return C"
    assert load(text).settings(9, Options()) == {"source_sha256": hashlib.sha256(text.encode()).hexdigest()}


@pytest.mark.parametrize(("limit", "status"), [(None, Status.CONVERGED), (1e-9, Status.TIME_LIMIT)])
def test_a_late_answer_is_marked(load, limit, status):
    solver = load("import time\ndef solve(C): time.sleep(0.001)")
    assert solver.solve(None, Options(time_limit=limit)).status is status


def test_a_file_is_a_module_with_neighbours_and_not_a_script(load, tmp_path):
    (tmp_path / "neighbour_of_mine.py").write_text("RANK = 4")
    solver = load(
        "from __future__ import annotations\n"
        "import dataclasses, neighbour_of_mine\n"
        "@dataclasses.dataclass\n"
        "class Settings: rank: int = neighbour_of_mine.RANK\n"
        "def solve(C): return Settings().rank\n"
        "if __name__ == '__main__': raise SystemExit\n"
    )
    assert solver.solve(None, Options()).point == 4


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("def solve(C:", "SyntaxError.*line 1"),
        ("import no_such_module", "ModuleNotFoundError"),
        ("raise SystemExit(0)", "SystemExit"),
        ("def other(C): pass", "no function 'solve'"),
        ("solve = 3", "not a function"),
        ("def solve(C, rank): pass", "must take the weight matrix.*rank"),
        ("def solve(): pass", "must take the weight matrix"),
    ],
)
def test_a_bad_file_says_why(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text)


def test_a_package_registers_by_entry_point(tmp_path, monkeypatch):
    (tmp_path / "their_solver.py").write_text("def solve(C): return 'theirs'")
    info = tmp_path / "theirs-1.2.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: theirs\nVersion: 1.2\n")
    (info / "entry_points.txt").write_text(
        "[bmsdp.solvers]\nquick = their_solver:solve\nrtr = their_solver:solve\nbroken = absent:solve\n"
        "[bmsdp.heuristics]\ngreedy = their_solver:solve\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    names = [source.name for source in registry.SOLVERS.known()]
    assert ("quick" in names, names.count("rtr")) == (True, 1)
    assert ("greedy" in names, HEURISTICS.find("greedy").load().call(None, Options())) == (False, "theirs")
    solver = registry.find("quick").load()
    assert solver.solve(None, Options()).point == "theirs"
    assert solver.settings(9, Options())["package"] == "theirs 1.2"
    with pytest.raises(InputError, match="broken of the package theirs"):
        registry.find("broken").load()


@pytest.mark.parametrize(
    "text",
    [
        "import first_{0}\ndef solve(C): pass",
        "def solve(C): from first_{0} import later",
        "import importlib; importlib.import_module('first_{0}')\ndef solve(C): pass",
    ],
)
def test_an_edit_of_any_module_that_it_leads_to_changes_the_checksum(load, tmp_path, text):
    tag = tmp_path.name[-1]
    (tmp_path / f"first_{tag}.py").write_text(f"def later(): import second_{tag}.inner")
    (tmp_path / f"second_{tag}").mkdir()
    checksums = []
    for inner, unrelated in (("1", "1"), ("1", "2"), ("2", "2")):
        (tmp_path / f"second_{tag}/inner.py").write_text(inner)
        (tmp_path / "unrelated.py").write_text(unrelated)
        sys.modules.pop(f"first_{tag}", None)
        checksums.append(load(text.format(tag)).settings(9, Options()))
    assert checksums[0] == checksums[1] != checksums[2]
