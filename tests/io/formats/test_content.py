"""Compression, archives, encodings and line ends."""

import bz2
import gzip
import io
import lzma
import pickle
import tarfile
import warnings

import numpy as np
import pytest
import scipy.io
from scipy import sparse

from bmsdp.errors import InputError
from bmsdp.io.formats.writers import write_graph
from bmsdp.io.load import load

TEXT = "source;target;weight\nZoë;José;1,5\nJosé;Al;-2\n"
EDGES = {("José", "Zoë"): 1.5, ("Al", "José"): -2}


def saved(save, *arrays, **named):
    content = io.BytesIO()
    save(content, *arrays, **named)
    return content.getvalue()


def archive(files):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode="w:gz") as tar:
        for name, text in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(text.encode())
            tar.addfile(member, io.BytesIO(text.encode()))
    return content.getvalue()


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(encoding, end, read, edges_of):
    graph = read(TEXT.replace("\n", end).encode(encoding))
    assert edges_of(graph) == EDGES


@pytest.mark.parametrize("encoding", ["cp1251", "cp866", "shift_jis", "gbk"])
def test_another_code_page_gives_the_same_graph(encoding, read):
    graph = read("from,to,weight\nМир,Дом,2\nДом,Лес,3\n".encode(encoding))
    assert (graph.nodes, sorted(graph.weights.data)) == (3, [2, 2, 3, 3])


@pytest.mark.parametrize("compress", [gzip.compress, bz2.compress, lzma.compress])
def test_compression(compress, read, refusal, edges_of):
    data = compress(TEXT.encode("utf-16"))
    assert edges_of(read(data)) == EDGES
    assert "cut off" in refusal(data[:-9])


def test_a_suitesparse_archive_gives_its_main_matrix(read, refusal, edges_of):
    files = {"net/net_coord.mtx": "junk", "net/._net.mtx": "junk", "net/net.mtx": TEXT, "net/README": "hello"}
    assert edges_of(read(archive(files))) == EDGES
    assert "cannot tell which" in refusal(archive({"a.txt": TEXT, "b.txt": TEXT}))


def test_the_limits_on_length_hold_after_decompression(refusal, monkeypatch):
    monkeypatch.setattr("bmsdp.problems.limits.MAX_BYTES", 1000)
    assert "limit of 1,000 bytes" in refusal(gzip.compress(b"1 2\n" * 1000))
    assert "limit of 1,000 bytes" in refusal(b"1 2\n" * 1000)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (bytes(range(256)), "binary"),
        (b"1 2\n2 3\n" + bytes(40), "binary"),
        (b"PK\x03\x04 and so on", "zip"),
        (pickle.dumps([(1, 2)]), "pickle"),
        (saved(np.save, np.array([{}])), "pickled"),
        (saved(np.savez, np.array([{}])), "pickled"),
        (saved(np.save, np.eye(9))[:-8], "cannot read this as npy"),
        (saved(np.savez, np.eye(2), np.eye(3)), "--weight"),
        (saved(np.savez, format="csr", shape=(2, 2), data=[1], indices=[9], indptr=[0, 1, 1]), "as npz"),
        (b"MATLAB 7.3 MAT-file", "-v7"),
        (TEXT.encode("utf-16")[:-1], "cut off"),
        (TEXT.encode() + "Zoë;Al;1\n".encode("cp1252"), "spelt another way"),
    ],
)
def test_what_is_not_text_is_refused(data, cause, refusal):
    assert cause in refusal(data)


def test_a_folder_and_an_unknown_format_are_refused(tmp_path):
    with pytest.raises(InputError, match="cannot read"):
        load(tmp_path)
    with pytest.raises(InputError, match="choose from gset, mtx"):
        load(tmp_path, "xls")
    with pytest.raises(InputError, match="leave the format out"):
        load("G1", "mtx")


def test_a_file_that_expands_too_much_is_refused(read, refusal, monkeypatch):
    data = gzip.compress(b"1 2\n" * 100_000)
    assert read(data).edges == 1
    monkeypatch.setattr("bmsdp.problems.limits.FREE_EXPANSION_BYTES", 1000)
    for packed in (data, saved(np.savez_compressed, np.zeros((500, 500)))):
        assert "200 times" in refusal(packed)


@pytest.mark.parametrize(
    "start", ["", "3 2\n", "1 2\n2 3\n" * 200, "p edge 2 1\ne ", "*Vertices 2\n"], ids=len
)
def test_a_long_line_is_refused(start, refusal):
    assert "longer than the limit" in refusal(start + "1 " * 100_000)


def test_endless_comments_above_the_data_are_refused(refusal):
    assert "100,000 lines" in refusal("# a\n" * 100_000 + "1 2\n")


def test_formats_with_long_lines_are_read(read, tmp_path):
    hub = "\n".join(["20001 20000", " ".join(map(str, range(2, 20_002))), *["1"] * 20_000])
    assert read(hub).edges == 20_000
    write_graph(read(hub), tmp_path / "a.dat-s")
    assert load(tmp_path / "a.dat-s").edges == 20_000


def test_an_array_of_zeros_is_no_damaged_text(read):
    matrix = np.zeros((1100, 1100))
    matrix[0, 1] = 1
    assert read(saved(np.save, matrix)).edges == 1


def test_an_array_is_chosen_by_name(read):
    data = saved(np.savez, J=1 - np.eye(3), K=1 - np.eye(2))
    assert (read(data, weight="J").edges, read(data, weight="K").edges) == (3, 1)


def test_matlabs_version_4(read):
    A = np.array([[0, 2.5, 0], [2.5, 0, 1], [0, 1, 0]])
    for matrix in (A, sparse.csc_array(A)):
        graph = read(saved(scipy.io.savemat, {"A": matrix}, format="4"))
        assert np.array_equal(graph.weights.toarray(), A)


def test_reading_never_touches_the_filters_of_warnings(read, monkeypatch):
    """Another thread could be left with them changed."""
    files = [
        saved(np.save, 1 - np.eye(2)),
        "graph [ node [ id 0 ] ]",
        "<graphml><graph><node id='a'/></graph></graphml>",
    ]
    for data in files:
        read(data)  # Importing a library may add a filter.
    with monkeypatch.context() as patch:
        patch.setattr(warnings, "catch_warnings", None)
        assert [read(data).nodes for data in files] == [2, 1, 1]
