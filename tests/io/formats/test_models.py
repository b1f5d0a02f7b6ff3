"""Each format of a model, against enumeration under its own documentation's convention."""

import gzip
import itertools

import numpy as np
import pytest

from bmsdp.errors import InputError
from bmsdp.io.load import load

UPPER = np.triu(np.random.default_rng(0).integers(1, 9, (4, 4)) * (-1) ** np.arange(4)) / 4


def terms(first):
    return "".join(f"{i + first} {j + first} {UPPER[i, j]}\n" for i, j in np.argwhere(UPPER))


@pytest.fixture
def read(tmp_path):
    def read(text, name="a", format=None, **options):
        (tmp_path / name).write_bytes(gzip.compress(text.encode()) if name.endswith(".gz") else text.encode())
        return load(tmp_path / name, format, **options)

    return read


@pytest.mark.parametrize(
    ("name", "format", "text", "maximise", "times", "offset"),
    [
        ("a.sparse", None, "4 10\n" + terms(1), False, 2, 0),
        ("a", "biqmac", "A title\n4 10\n" + terms(1), False, 2, 0),
        ("a.sparse", "mqlib", "# about\n4 10\n# terms\n" + terms(1), True, 2, 0),
        ("a", "orlib", "1\n4 10\n" + terms(1), True, 2, 0),
        ("a", "orlib", "2\n4 10\n" + terms(1) + "2 1\n1 2 3\n", True, 2, 0),
        ("a", None, "c about\np  qubo  unconstrained  4  4  6\nc ---\n" + terms(0), False, 1, 0),
        ("a", None, "# vartype=BINARY\n" + terms(0), False, 1, 0),
        ("a.qs.gz", None, "4 10\n" + terms(1), False, 2, 0),
        ("a", None, "# ObjectiveOffset -1.5e1\n# Vars Non-zeros\n4 10\n" + terms(1), False, 2, -15),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 10 else "",
)
@pytest.mark.parametrize("reverse", [False, True])
def test_conventions(name, format, text, maximise, times, offset, reverse, read):
    graph = read(text, name, format, maximise=not maximise if reverse else None, ignore="rest")
    problem, Q = graph.problem, UPPER + (times - 1) * np.triu(UPPER, 1)
    assert (problem.kind, problem.maximise) == ("qubo", maximise != reverse)
    assert list(problem.labels) == list(range(times - 1, times + 3))
    assert ("twice" in problem.convention) == (times == 2)
    for x in map(np.array, itertools.product((0, 1), repeat=4)):
        sides = problem.sides(x)
        cut = graph.weights.toarray()[np.ix_(sides > 0, sides < 0)].sum()
        assert problem.objective(sides) == problem.constant + problem.slope * cut == x @ Q @ x + offset


@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_coo_has_dimods_energies(vartype, read):
    coo = pytest.importorskip("dimod.serialization.coo")
    text = f"# vartype={vartype}\n0 0 -1.5\n0 7 2\n7 0 0.25\n3 7 -4\n3 3 1\n3 3 2\n9 9 0\n"
    model = coo.loads(text)
    for problem in (read(text).problem, read(coo.dumps(model, vartype_header=True) + "\n9 9 0").problem):
        assert problem.labels == (0, 3, 7, 9)
        for sides in map(np.array, itertools.product((1, -1), repeat=5)):
            assert problem.objective(sides) == model.energy(problem.assignment(sides))


def test_a_graph_stays_a_graph(read):
    assert read("2 1\n1 2 3\n", "a.sparse.mc").problem.kind == "maxcut"
    assert read("2 1\n1 2 3\n", "a.sparse", "gset", maximise=True).problem.kind == "maxcut"
    with pytest.raises(InputError, match="biqmac or gset"):
        read("2 1\n1 2 3\n", "a.sparse")
    with pytest.raises(InputError, match="always maximised"):
        read("2 1\n1 2 3\n", maximise=False)


@pytest.mark.parametrize(
    ("text", "format", "cause"),
    [
        ("2 2\n1 2 3\n2 1 3\n", "biqmac", "line 3: .*also on line 2"),
        ("2 2\n1 2 3\n", "qs", "cut off"),
        ("2 1\n0 1 3\n", "mqlib", "line 2: node 0 is out of range"),
        ("2 1\n1 2 nan\n", "biqmac", "line 2: .*not finite"),
        ("2 1\n1 2 1e-320\n", "biqmac", "least magnitude"),
        ("0 1 3\n", "coo", "--problem qubo"),
        ("# vartype=INTEGER\n0 1 3\n", None, "--problem qubo"),
        ("# vartype=SPIN\n0 1.5 3\n", None, "line 2: .*whole number"),
        ("# ObjectiveOffset x\n2 1\n1 2 3\n", None, "the offset"),
        ("p qubo 0 2\n0 1 3\n", None, "line 1: expected `p qubo"),
    ],
)
def test_refusal(text, format, cause, read):
    with pytest.raises(InputError, match=cause):
        read(text, format=format)


def test_an_unknown_vartype_is_refused_under_any_problem(read):
    with pytest.raises(InputError, match="'vartype' = 'INTEGER'"):
        read("# vartype=INTEGER\n0 1 3\n", problem="qubo")
