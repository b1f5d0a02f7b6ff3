import dataclasses
import math
import subprocess
import sys

import networkx as nx
import numpy as np
import pytest

import bmsdp


def test_importing_loads_nothing_heavy():
    heavy = "{'numpy', 'scipy', 'numba', 'pandas', 'cvxpy', 'click', 'dimod'}"
    code = f"import sys; import bmsdp; print(sorted({heavy} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


def test_the_petersen_graph(capsys):
    petersen = nx.relabel_nodes(nx.petersen_graph(), dict(enumerate("jihgfedcba")))
    graph = bmsdp.load(petersen)
    result = bmsdp.solve(graph, tol=1e-8, seed=np.int64(3))
    assert result.primal <= 12.5 <= result.bound <= 12.5 * (1 + 1e-8)
    assert (result.status, result.proof, result.cut, result.optimal) == ("converged", "cholesky", 12, True)
    side = [label for label, sign in zip(graph.labels, result.sides, strict=True) if sign == 1]
    assert nx.cut_size(petersen, side) == 12
    assert capsys.readouterr() == ("", "")
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.bound = 0


def test_a_bound_is_rounded_down_to_a_multiple_of_fractional_weights():
    result = bmsdp.solve(0.4 * (1 - np.eye(3)), solver="rtr", search=0)
    assert (result.cut, result.upper_bound, result.optimal) == (0.8, 0.8, True)
    assert result.bound == pytest.approx(0.9)


def test_certify_takes_a_factor_or_a_matrix():
    angles = 2 * np.pi / 3 * np.arange(3)
    Y = np.column_stack([np.cos(angles), np.sin(angles)])
    for point in (5 * Y, Y.tolist(), Y @ Y.T):
        assert 2.25 <= bmsdp.certify(1 - np.eye(3), point).bound <= 2.25 + 1e-6
    with pytest.raises(ValueError, match=r"NaN|finite"):
        bmsdp.certify(1 - np.eye(3), Y * math.nan)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("tol", 0),
        ("tol", math.nan),
        ("tol", "1e-6"),
        ("time_limit", -1),
        ("search", math.inf),
        ("threads", 0),
        ("threads", 1.5),
        ("seed", -1),
        ("seed", None),
        ("solver", "newton"),
        ("solver", len),
    ],
)
def test_a_bad_option_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        bmsdp.solve("torus:3x3", **{name: value})


def test_a_solver_that_fails_raises(tmp_path):
    (tmp_path / "mine.py").write_text("def solve(C):\n    return 1 / 0\n")
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        bmsdp.solve("torus:3x3", solver=f"{tmp_path / 'mine.py'}:solve")
