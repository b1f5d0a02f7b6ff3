"""What only the second checker has. The forgeries in tests/certificate/ run against it too."""

import ast
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

from scripts import check_proof
from tests.checkers import bmsdp, edited, packed, read_lines, second_checker, write_proof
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
    bmsdp("solve", "torus:4x5", "--exact", "--certificate", tmp_path / "proof")
    command = [sys.executable, "-O", check_proof.__file__, "graph.txt", "proof"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert done.stdout == "verified: the proof's solution has the value 12, and is optimal\n"


def test_a_large_sparse_graph_is_verified_and_its_lowered_bound_rejected(tmp_path):
    graph = tmp_path / "G32.txt"
    bmsdp("export", "G32", graph)
    proof = ROOT / "results/gset/certificates/G32.cutproof"
    assert second_checker(graph, proof).endswith("value 1410, and is optimal\n")
    (tmp_path / "lowered.cutproof").write_bytes(packed(edited(read_lines(proof), (2, "bound", 1409.9))))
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
    bmsdp("solve", "torus:4x5", "--certificate", proof := tmp_path / "proof.json")
    proof.write_bytes(packed(edited(read_lines(proof), (2, "bound", 14.0))))
    monkeypatch.setattr(check_proof, "factor", lambda M: np.diag(np.sqrt(abs(M.diagonal()))))
    assert second_checker(tmp_path / "graph.txt", tmp_path / "proof.json").startswith("rejected")


@pytest.mark.parametrize("sense", [[], ["--maximise"]])
@pytest.mark.parametrize("scale", [1, 10])
@pytest.mark.parametrize("problem", ["qubo", "ising"])
def test_a_model_is_converted_without_bmsdp(tmp_path, problem, scale, sense):
    Q = np.triu(np.random.default_rng(0).integers(-9, 10, (7, 7)))
    model = tmp_path / "model.txt"
    terms = [f"{2 * i} {2 * j} {Q[i, j] / scale}\n" for i, j in zip(*Q.nonzero(), strict=True)]
    model.write_text("".join(reversed(terms)))
    proof = tmp_path / "proof"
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
        "3 1\n1 2 1/0\n",
        "3 1\n1 2 1e999999999\n",
    ],
)
def test_a_broken_graph_is_bad_usage(tmp_path, capsys, text):
    (tmp_path / "graph.txt").write_text(text)
    with pytest.raises(SystemExit, match="2"):
        check_proof.main([str(tmp_path / "graph.txt"), str(RELEASE / "format1.json")])
    assert "cannot read" in capsys.readouterr().err


def test_an_earlier_format_is_left_to_verify(tmp_path):
    bmsdp("export", "torus:4x5", tmp_path / "graph.txt")
    assert "not of format 4" in second_checker(
        tmp_path / "graph.txt", RELEASE.with_name("8a49ee4") / "plain.cutproof"
    )


@pytest.mark.parametrize("text", ["9007199254740993", "9007199254740993.0", "1.00000000000000000001", "4/3"])
def test_no_digit_of_the_input_is_dropped(tmp_path, text):
    """The proof is true of the nearest double, and false of the number that is written."""
    nearest = Fraction(float(Fraction(text)))
    (graph := tmp_path / "graph.txt").write_text(f"3 2\n1 2 {float(nearest)!r}\n2 3 -1\n")
    _, proof = write_proof(graph, [{"part": None}, {"order": None, "bound": str(nearest)}])
    assert second_checker(graph, proof).startswith("verified")
    graph.write_text(f"3 2\n1 2 {text}\n2 3 -1\n")
    unit = check_proof.read_graph(graph).unit
    proof.write_bytes(packed(edited(read_lines(proof), (0, "unit", str(unit)))))
    assert "weighs more" in second_checker(graph, proof)


@pytest.mark.parametrize("value", [Fraction(1, 3), Fraction(0.1), Fraction(0.3), Fraction(2**60 + 1, 2)])
def test_a_printed_bound_is_rounded_outward(value):
    assert Fraction(check_proof.shown(value, -np.inf)) <= value <= Fraction(check_proof.shown(value, np.inf))
