"""Time `bmsdp.solve` on 1,000 random graphs of 20 nodes, and print a line of JSON."""

import argparse
import json
import time
from typing import Any

import numpy as np

import bmsdp
from bmsdp.version import VERSION

# Enough calls to average out the clock's noise, on graphs so small that each call's overhead shows.
COUNT = 1000
NODES = 20
# These first calls compile and load the kernels, and are not timed.
WARM_UP_CALLS = 20


def main() -> None:
    """Each call gets a NumPy matrix, so its time includes loading."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--exact", action="store_true")
    parser.add_argument("--gauss", action="store_true", help="standard normal weights in place of 1")
    arguments = parser.parse_args()
    options: dict[str, Any] = {"exact": True} if arguments.exact else {}
    rng = np.random.default_rng(0)
    upper = np.triu(rng.random((COUNT, NODES, NODES)) < 0.5, 1).astype(float)
    if arguments.gauss:
        upper *= rng.standard_normal(upper.shape)
    graphs = upper + upper.transpose(0, 2, 1)
    for graph in graphs[:WARM_UP_CALLS]:
        bmsdp.solve(graph, **options)
    started = time.perf_counter()
    optimal = sum(bmsdp.solve(graph, **options).optimal for graph in graphs)
    milliseconds = round(1000 * (time.perf_counter() - started) / COUNT, 2)
    print(
        json.dumps({"version": VERSION, **vars(arguments), "milliseconds": milliseconds, "optimal": optimal})
    )


if __name__ == "__main__":
    main()
