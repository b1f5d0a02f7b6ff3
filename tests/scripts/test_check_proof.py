"""What only the second checker has. The forgeries in tests/certificate/ run against it too."""

import ast
import gzip
import json
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from scripts import check_proof
from tests.checkers import bmsdp, edited, second_checker
from tests.exactly import rational

ROOT = Path(__file__).parents[2]
RELEASE = ROOT / "tests/releases/4372fbd"


def test_it_imports_only_numpy_and_scipy_and_has_no_assert():
    nodes = list(ast.walk(ast.parse(Path(check_proof.__file__).read_text())))
    modules = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    modules += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    assert {module.split(".")[0] for module in modules} - sys.stdlib_module_names == {"numpy", "scipy"}
    assert not any(isinstance(node, ast.Assert) for node in nodes)


def test_it_runs_as_a_program_from_any_folder(tmp_path):
    bmsdp("export", "torus:4x5", tmp_path / "graph.txt")
    command = [sys.executable, "-O", check_proof.__file__, "graph.txt", RELEASE / "format2.json"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout == "verified: the proof's solution has the value 12, and is optimal\n"


def test_a_large_sparse_graph_is_verified_and_its_lowered_bound_rejected(tmp_path):
    graph = tmp_path / "G32.txt"
    bmsdp("export", "G32", graph)
    proof = ROOT / "results/gset/certificates/G32.cutproof"
    assert second_checker(graph, proof).endswith("value 1410, and is optimal\n")
    lines = [json.loads(line) for line in gzip.decompress(proof.read_bytes()).splitlines()]
    lowered = "".join(json.dumps(line) + "\n" for line in edited(lines, (2, "bound", 1409.9)))
    (tmp_path / "lowered.cutproof").write_bytes(gzip.compress(lowered.encode()))
    assert second_checker(graph, tmp_path / "lowered.cutproof").startswith("rejected")


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("seed", range(5))
def test_the_distance_from_a_square_is_a_close_upper_bound(form, seed):
    F = np.tril(np.random.default_rng(seed).standard_normal((12, 12))) * 2.0**22
    M = F @ F.T
    exact_factor = np.array(rational(F))
    exact = np.abs(np.array(rational(M)) - exact_factor @ exact_factor.T).sum()
    assert exact <= Fraction(check_proof.distance_from_square(sparse.csc_array(M), form(F))) <= 1.01 * exact


def test_a_factor_that_is_wrong_proves_nothing(tmp_path, monkeypatch):
    bmsdp("export", "torus:4x5", tmp_path / "graph.txt")
    proof = edited(json.loads((RELEASE / "format1.json").read_text()), ("bound", 14.0))
    (tmp_path / "proof.json").write_text(json.dumps(proof))
    monkeypatch.setattr(check_proof, "factor", lambda M: np.diag(np.sqrt(abs(M.diagonal()))))
    assert second_checker(tmp_path / "graph.txt", tmp_path / "proof.json").startswith("rejected")


@pytest.mark.parametrize("sense", [[], ["--maximise"]])
@pytest.mark.parametrize(("name", "scale"), [("proof.json", 1), ("proof.cutproof", 10)])
@pytest.mark.parametrize("problem", ["qubo", "ising"])
def test_a_model_is_converted_without_bmsdp(tmp_path, problem, name, scale, sense):
    Q = np.triu(np.random.default_rng(0).integers(-9, 10, (7, 7)))
    model = tmp_path / "model.txt"
    terms = [f"{2 * i} {2 * j} {Q[i, j] / scale}\n" for i, j in zip(*Q.nonzero(), strict=True)]
    model.write_text("".join(reversed(terms)))
    proof = tmp_path / name
    bmsdp("solve", model, "--problem", problem, "--exact", "--certificate", proof, *sense)

    bits = np.arange(2**7)[:, None] >> np.arange(7) & 1
    x = bits if problem == "qubo" else 2 * bits - 1
    values = ((x @ np.triu(Q, 1)) * x).sum(axis=1) + x @ Q.diagonal()
    best = values.max() if sense else values.min()
    sentence = second_checker(model, proof, "--problem", problem, *sense)
    assert sentence.endswith(f"value {best / scale:g}, and is optimal\n")
    other_sense = [] if sense else ["--maximise"]
    assert second_checker(model, proof, "--problem", problem, *other_sense).startswith("rejected")


@pytest.mark.parametrize(
    "text",
    [
        "",
        "3\n",
        "3 2\n1 2 1\n",
        "3 1\n1 1 1\n",
        "3 1\n0 1 1\n",
        "3 2\n1 2 1\n2 1 1\n",
        "3 1\n1 2\n",
        "3 1\n1 2 nan\n",
        "3 1\n1 2 inf\n",
    ],
)
def test_a_broken_graph_is_bad_usage(tmp_path, capsys, text):
    (tmp_path / "graph.txt").write_text(text)
    with pytest.raises(SystemExit, match="2"):
        check_proof.main([str(tmp_path / "graph.txt"), str(RELEASE / "format1.json")])
    assert "cannot read" in capsys.readouterr().err
