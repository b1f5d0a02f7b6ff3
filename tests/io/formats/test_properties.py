"""Round trips through every format, and damaged files."""

import random
from contextlib import suppress

import numpy as np
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

from bmsdp.errors import InputError
from bmsdp.io.formats.reading import FORMATS, parse_graph
from bmsdp.io.formats.writers import write_graph
from bmsdp.io.load import load
from bmsdp.io.options import Reading

WEIGHTS = st.one_of(
    st.integers(-3, 3).map(float),
    st.floats(-1e290, 1e290).filter(lambda w: w == 0 or abs(w) > 1e-290),
)


def parse(data, format=None, **options):
    return parse_graph(data, "a", Reading(format, **options))


@st.composite
def matrices(draw):
    n = draw(st.integers(1, 7))
    A = np.zeros((n, n))
    for i, j, w in draw(
        st.lists(st.tuples(st.integers(0, n - 1), st.integers(0, n - 1), WEIGHTS), max_size=20)
    ):
        A[i, j] = A[j, i] = w * (i != j)
    return A


def entries(A):
    return [(i + 1, j + 1, float(A[i, j])) for i, j in np.argwhere(np.triu(A)).tolist()]


def as_dimacs(A):
    return f"p edge {len(A)} {len(entries(A))}\n" + "".join(f"e {i} {j} {w}\n" for i, j, w in entries(A))


def as_metis(A):
    rows = [" ".join(f"{j + 1} {row[j]}" for j in np.flatnonzero(row)) for row in A]
    return "\n".join([f"{len(A)} {len(entries(A))} 001", *rows])


def as_edge_list(A):
    """Loops keep the isolated nodes."""
    rows = [*entries(A), *((k + 1, k + 1, 1.0) for k in range(len(A)))]
    return "from;to;weight\n" + "".join(f"v{j};v{i};{w}\n".replace(".", ",") for i, j, w in reversed(rows))


@pytest.mark.parametrize("name", ["a", "a.mtx", "a.dat-s", "a.mtx.gz", "a.bz2"])
@given(A=matrices())
def test_what_is_written_reads_back_exactly(name, A, tmp_path):
    write_graph(load(A), tmp_path / name)
    graph = load(tmp_path / name)
    assert np.array_equal(graph.weights.toarray(), A)
    assert graph.sha256 == load(A).sha256
    if ".mtx" in name:
        assert np.array_equal(scipy.io.mmread(tmp_path / name).toarray(), A)


@pytest.mark.parametrize(
    ("format", "write"), [("dimacs", as_dimacs), ("metis", as_metis), ("edgelist", as_edge_list)]
)
@given(A=matrices())
def test_the_formats_that_are_only_read(format, write, A):
    data = write(A).encode()
    assert np.array_equal(parse(data, format, problem="maxcut").weights.toarray(), A)
    try:
        assert np.array_equal(parse(data, problem="maxcut").weights.toarray(), A)
    except InputError as error:
        if "--input-format metis" not in str(error):
            raise


@pytest.fixture
def samples(tmp_path):
    graph = load("torus:3x3")
    files = [write(graph.weights.toarray()).encode() for write in (as_dimacs, as_metis, as_edge_list)]
    for format in ("gset", "mtx", "sdpa"):
        write_graph(graph, tmp_path / "a", format)
        files.append((tmp_path / "a").read_bytes())
    return files


def test_a_file_that_declares_its_size_is_refused_without_any_one_line(samples):
    for data in samples[:2] + samples[3:5]:
        lines = data.splitlines()
        for k in range(2, len(lines)):
            with pytest.raises(InputError):
                parse(b"\n".join(lines[:k] + lines[k + 1 :]))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(4))
def test_a_mutated_file_is_a_graph_or_an_input_error(seed, samples):
    rng = random.Random(seed)
    pieces = b"0 1 3 - . , ; # % \" { } [ ] ( ) [] {} : ' null e nan inf 1e400 1e-400 \xff \xc2\xa0".split()
    pieces += [b"9" * 20]
    pieces += [b"", b" ", b"\n", b"\n\n", b"\t", b"\r", b"\0", b"9" * 5000, "\u2003".encode(), b'""']
    samples += [
        b"3 3\n1 2\n2 3\n1 3\n",
        b"a b {'weight': 2}\nb c {}\n",
        b'Title\n,source,target,note\n0,"a b",c,x\n1,c,d,\n',
        b"%%MatrixMarket matrix array real general\n2 2\n0\n1\n1\n0\n",
        b",a,b,c\na,0,1,2\nb,1,0,3\nc,2,3,0\n",
        b"4\n0 1 2 0\n1 0 3 0\n2 3 0 1\n0 0 1 0\n",
        b",0,1\n0,1,2\n1,2,3\n",
        b"0,1,2\n1,2,3\n2,3,4\n",
        b"3\n0 1\n1 2\n",
        b"x = [(0, 1, {'w': 2}), (1, 2, {})]\n",
        b"{(0, 1): 2, (1, 2): 3}",
        b'{"nodes": [{"id": 0}, {"id": [1]}], "links": [{"source": 0, "target": [1], "weight": 2}], "h": []}',
        b'{"0": [1, 2], "1": {"2": 3}, "2": []}',
        b'{"source": [0, 1], "target": [1, 2], "weight": [1, 2]}',
        b"[[0, 1, 2], [1, 0, 3], [2, 3, 0]]",
        b'*Vertices 3\n1 "a"\n*Edges\n1 2 3\n*Arcslist\n2 3\n',
        b"graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 weight 3 ] ]",
        b"0: 1 2\n1: 2\n",
        b">>graph6<<E\\Ug\n",
        b":Fa@x^\n",
        b"# vartype=SPIN\n0 0 1\n0 1 -2\n",
        b"c x\np qubo 0 2 1 1\n0 0 1\n0 1 -2\n",
        b"# ObjectiveOffset 2\n2 2\n1 1 1\n1 2 -2\n",
        b"2\n2 1\n1 2 3\n2 1\n1 1 4\n",
    ]
    read = 0
    for _ in range(600):
        data = bytearray(rng.choice(samples))
        for _ in range(rng.randint(1, 3)):
            start = rng.randrange(min(len(data), rng.choice([20, 999])) + 1)
            data[start : start + rng.choice([0, 0, 1, 1, 2, 9, 999])] = rng.choice(pieces)
        with suppress(InputError):
            format = rng.choice([None] * 30 + [*FORMATS])
            header, weight = rng.choice([None] * 4 + [True, False]), rng.choice([None] * 9 + ["w"])
            C = parse(bytes(data), format, header=header, weight=weight).weights
            assert (C != C.T).nnz == 0
            assert np.isfinite(C.data).all()
            assert C.data.all()
            read += 1
    assert read > 10
