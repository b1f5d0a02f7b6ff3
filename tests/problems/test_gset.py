import hashlib
import pickle
import struct
import subprocess
import sys

import numpy as np
import pytest

from bmsdp.errors import InputError
from bmsdp.io.formats.writers import gset_file, write_graph
from bmsdp.io.load import expand, load
from bmsdp.problems.gset import catalogue as gset


def test_all_71_rebuilt_graphs_have_the_published_bytes():
    assert len(gset.catalogue()) == 71
    for name, entry in gset.catalogue().items():
        graph = load(name)
        assert hashlib.sha256(b"".join(gset_file(graph))).hexdigest() == entry.sha256 == graph.sha256, name
        assert (graph.nodes, graph.edges) == (entry.nodes, entry.edges)


def test_g70_keeps_its_isolated_nodes():
    assert np.count_nonzero(np.diff(load("g70").weights.indptr) == 0) == 1354


def test_ranges_pass_over_the_numbers_that_the_gset_lacks():
    assert expand(["g66..G77", "a.mtx", "G1..2"]) == ["G66", "G67", "G70", "G72", "G77", "a.mtx", "G1", "G2"]


@pytest.mark.parametrize(("spec", "cause"), [("G68..G69", "G1 to G67"), ("G5..G1", "G1..G5")])
def test_an_empty_range_is_refused(spec, cause):
    with pytest.raises(InputError, match=cause):
        expand([spec])


@pytest.mark.parametrize(
    ("spec", "cause"),
    [("G68", "G1 to G67"), ("G1..G3", "range"), ("nowhere.mtx", "no such file"), (3, "int")],
)
def test_what_names_no_graph_is_refused(spec, cause):
    with pytest.raises(InputError, match=cause):
        load(spec)


def test_a_gset_graph_is_known_by_its_content(read):
    header, *lines = b"".join(gset_file(load("G14"))).splitlines()
    graph = read(b"\r\n".join([header, *sorted(lines)]))
    assert (gset.gset_name(graph.sha256), gset.best_known_cut(graph.sha256)) == ("G14", 3064)
    assert hashlib.sha256(b"".join(gset_file(graph))).hexdigest() == graph.sha256
    other = read(b"\n".join([header, *lines]) + b"0")
    assert (gset.gset_name(other.sha256), gset.best_known_cut(other.sha256)) == (None, None)


def test_the_checksum_is_the_documented_one(read):
    content = struct.pack("<2q2i2i2d", 4, 2, 0, 1, 2, 2, -0.5, 3.0)
    assert read("4 2\n3 2 3\n3 1 -.5\n").sha256 == hashlib.sha256(content).hexdigest()


def test_a_fetched_file_is_read_and_a_damaged_one_is_not(data_folder, monkeypatch):
    rebuilt = load("G11")
    data_folder.mkdir()
    (data_folder / "G11").write_text("800 0\n")
    assert load("G11").edges == 1600
    assert "not the published file" in load("G11").notes[0]
    write_graph(rebuilt, data_folder / "G11")
    monkeypatch.delattr("bmsdp.problems.gset.rudy.follow_recipe")
    assert (load("G11").weights != rebuilt.weights).nnz == 0


def test_a_file_with_a_gset_name_is_read_only_when_asked_for(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("G11", "G99"):
        (tmp_path / name).write_text("2 1\n1 2 1\n")
    assert load("G11").nodes == 800
    assert "same name" in load("G11").notes[0]
    assert load("./G11").nodes == load("G11", "gset").nodes == load("G99").nodes == 2


def test_a_graph_stays_read_only_when_pickled():
    graph = pickle.loads(pickle.dumps(load("G11")))
    assert (graph.weights.indices.dtype, graph.weights.has_sorted_indices) == (np.int32, True)
    with pytest.raises(ValueError, match="read-only"):
        graph.weights.data[0] = 2


def test_loading_imports_nothing_heavy(tmp_path):
    (tmp_path / "a.csv").write_text("a,b,1\n")
    code = (
        "import sys; from bmsdp.io.load import load; load('G1'); load(sys.argv[1]);"
        "print({'numba', 'pandas', 'requests', 'networkx'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code, tmp_path / "a.csv"], text=True) == "set()\n"
