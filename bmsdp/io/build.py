"""From what a reader found to the graph of the problem that the user asked for."""

import numpy as np

from bmsdp.io.as_graph import as_graph
from bmsdp.io.as_model import as_model, check_each_pair_once
from bmsdp.io.listing import Listing
from bmsdp.io.options import Reading
from bmsdp.io.rule import settled
from bmsdp.problems.graph import Graph
from bmsdp.problems.limits import check_declared


def build(name: str, found: Listing, reading: Reading) -> Graph:
    if len(found.labels) and found.dense is None:
        check_declared(
            name, len(found.labels), np.size(found.u) + sum(len(row[1]) for row in found.constraints)
        )
    listing = settled(found, reading)
    if listing.kind == "ising" and found.kind is None and not found.is_matrix:
        check_each_pair_once(found)
    return as_graph(name, listing) if listing.kind == "maxcut" else as_model(name, listing)
