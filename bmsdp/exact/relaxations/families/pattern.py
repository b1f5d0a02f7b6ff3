"""The pairs of nodes on which a sparse relaxation knows X: the graph's edges, and those that it has added."""

from typing import NamedTuple

import numpy as np


class Pattern(NamedTuple):
    """Edge e joins u[e] < v[e]. Node i has the entries from starts[i] of `neighbours` and of `edges`."""

    u: np.ndarray
    v: np.ndarray
    starts: np.ndarray
    neighbours: np.ndarray
    edges: np.ndarray


def pair_keys(u: np.ndarray, v: np.ndarray, n: int) -> np.ndarray:
    """One number for each unordered pair of nodes, which count from 0."""
    return np.minimum(u, v) * np.int64(n) + np.maximum(u, v)


def pattern_of(keys: np.ndarray, n: int) -> Pattern:
    """The edges with these ascending keys."""
    u, v = (ends.astype(np.uint32) for ends in np.divmod(keys, n))
    rows = np.concatenate([v, u])
    order = np.argsort(rows, kind="stable")
    starts = np.concatenate([[0], np.cumsum(np.bincount(rows, minlength=n))]).astype(np.uint64)
    neighbours = np.concatenate([u, v])[order]
    return Pattern(u, v, starts, neighbours, (order % len(keys)).astype(np.uint32))
