"""The edges that a relaxation works on, and lists of cycles along them."""

from typing import NamedTuple

import numpy as np

from bmsdp.certificate.inequalities import Family
from bmsdp.certificate.merging import Merging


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
    return Pattern(u, v, starts, np.concatenate([u, v])[order], (order % len(keys)).astype(np.uint32))


def first_steps(cycles: Family) -> np.ndarray:
    """Where each cycle starts in the list of nodes."""
    return np.cumsum(cycles.lengths) - cycles.lengths


def step_ends(cycles: Family) -> tuple[np.ndarray, np.ndarray]:
    """The two nodes of every step, counted from 0."""
    u, firsts = np.abs(cycles.nodes) - 1, first_steps(cycles)
    v = np.roll(u, -1)
    v[firsts + cycles.lengths - 1] = u[firsts]
    return u, v


def steps_of(cycles: Family, chosen: np.ndarray) -> np.ndarray:
    """The places in the list of nodes of the cycles with these indices."""
    lengths = cycles.lengths[chosen]
    return np.repeat(first_steps(cycles)[chosen] - np.cumsum(lengths) + lengths, lengths) + np.arange(
        lengths.sum()
    )


def selected(cycles: Family, chosen: np.ndarray) -> Family:
    """The cycles with these indices."""
    return Family(cycles.lengths[chosen], cycles.nodes[steps_of(cycles, chosen)], cycles.multipliers[chosen])


def joined(*families: Family) -> Family:
    """One after another."""
    return Family(*map(np.concatenate, zip(*(vars(family).values() for family in families), strict=True)))


def merged_cycles(cycles: Family, merging: Merging) -> Family:
    """The cycles on the merged graph, without those that the merging makes idle."""
    u, v = step_ends(cycles)
    signs = np.sign(cycles.nodes) * merging.signs[u] * merging.signs[v]
    is_loop, owner = (
        merging.groups[u] == merging.groups[v],
        np.repeat(np.arange(len(cycles.lengths)), cycles.lengths),
    )
    lengths = np.bincount(owner[~is_loop], minlength=len(cycles.lengths))
    lengths[owner[is_loop & (signs < 0)]] = 0  # Such a step has the slack 2 by itself.
    is_kept = lengths >= 3
    nodes = (signs * (merging.groups[u] + 1))[~is_loop & is_kept[owner]]
    return Family(lengths[is_kept], nodes, cycles.multipliers[is_kept])
