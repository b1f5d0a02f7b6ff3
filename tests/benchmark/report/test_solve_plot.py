import subprocess
import sys
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest

import bmsdp
from bmsdp.benchmark.report.plots import plot_format
from bmsdp.benchmark.report.plots.solve import plot_solve
from bmsdp.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

PATH = bmsdp.load(nx.Graph([("$a^$", "<b>"), ("<b>", "c")]))
STEPS = [(0.0, None, 3.0), (0.1, 1.0, 3.0), (0.2, 1.0, 2.1), (0.5, 2.0, 2.1)]


def texts(*arguments):
    return set(ElementTree.fromstring(plot_solve(*arguments, "a.svg")).itertext())


def test_the_plot_gives_the_last_values_and_the_partition():
    drawn = texts(PATH, np.array([1, -1, -1]), STEPS, "cut")
    assert {"Best found: 2", "Bound: 2.10000000001", "Cut", "$a^$", "<b>"} <= drawn
    assert "1 of 2 edges are cut (dark)" in drawn


def test_a_lower_bound_is_rounded_down():
    assert "Bound: -2.10000000001" in texts(PATH, np.ones(3), [(1.0, -2.0, -2.1)], "energy")


def test_a_large_graph_is_not_drawn():
    drawn = texts(bmsdp.load("torus:20x20"), np.ones(400), STEPS, "cut")
    assert "Time [s]" in drawn
    assert not any("edges" in text for text in drawn)


@pytest.mark.parametrize(("name", "start"), [("a.PNG", b"\x89PNG"), ("a.pdf", b"%PDF"), ("-", b"<?xml")])
def test_the_name_chooses_the_kind_of_file(name, start):
    assert plot_solve(PATH, np.ones(3), STEPS, "cut", name).startswith(start)


def test_another_ending_is_refused():
    with pytest.raises(InputError, match=r"\.svg, \.png or \.pdf"):
        plot_format("a.doc")


def test_what_solve_imports_is_light():
    code = "import sys; from bmsdp.benchmark.report import numbers, plots, text; print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.split()
    assert "bmsdp.benchmark.report.plots" in modules
    assert not {"pandas", "matplotlib", "jinja2"} & set(modules)
