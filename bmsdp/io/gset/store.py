"""Gset graphs by name: from the data folder if they were fetched, and otherwise rebuilt."""

import hashlib
import os
from pathlib import Path

import numpy as np
import platformdirs

from bmsdp.problems.graph import Edges, Graph, build_graph
from bmsdp.problems.gset import rudy
from bmsdp.problems.gset.catalogue import Entry


def data_folder() -> Path:
    """Where fetched files are kept. It may not exist."""
    return Path(os.path.expanduser(os.environ.get("BMSDP_DATA") or platformdirs.user_cache_dir("bmsdp")))


def fetched_bytes(entry: Entry) -> bytes | None:
    """The published file, if the data folder holds it unchanged."""
    try:
        data = (data_folder() / entry.name).read_bytes()
    except OSError:
        return None
    return data if hashlib.sha256(data).hexdigest() == entry.sha256 else None


def gset_graph(entry: Entry) -> Graph:
    """The graph of `entry`, checked against its checksum."""
    notes = []
    if data := fetched_bytes(entry):
        u, v, w = np.array(data.split()[2:], dtype=np.int64).reshape(-1, 3).T
        edges = Edges(entry.nodes, u - 1, v - 1, w)
    else:
        edges = rudy.follow_recipe(entry.recipe)
        if os.path.exists(path := data_folder() / entry.name):
            notes.append(
                f"{path} is not the published file, so the graph was rebuilt; `bmsdp fetch` replaces it"
            )
    graph = build_graph(entry.name, edges, notes=notes)
    if graph.sha256 != entry.sha256:
        raise RuntimeError(f"{entry.name} does not match its checksum: this installation of bmsdp is damaged")
    return graph
