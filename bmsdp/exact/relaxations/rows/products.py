"""Products of a slack with 1, with a literal or with another slack, none of which is ever negative.

A list of them is an array of two rows, with the places of their `Forms`. The first form is a slack.
"""

import numpy as np

from bmsdp.certificate.merging import Merging
from bmsdp.certificate.products import Products
from bmsdp.exact.relaxations.rows.forms import Forms

# A separation tries every literal with as many slacks as make this many products,
_TRIED = 200_000
# but not on more nodes than this, where such products would fill the proof's Cholesky factor.
_MOST_NODES = 3000
# The products that one separation adds, for each node.
_ADDED_PER_NODE = 4
# A product is taken if it is this far below zero.
_LEAST_VIOLATION = 1e-4


def merged(products: Products, rows: int, merging: Merging) -> Products:
    """The same products, with their literals on the merged nodes."""
    nodes = (np.abs(products.second) - rows - 1).clip(0)
    moved = np.sign(products.second) * merging.signs[nodes] * (rows + 1 + merging.groups[nodes])
    second = np.where(np.abs(products.second) > rows, moved, products.second)
    return Products(products.first, second, products.multipliers)


def inherited(forms: Forms, products: Products) -> tuple[np.ndarray, np.ndarray]:
    """Those that still say something, each once, and their multipliers in xᵀWx for the forms as scaled."""
    pairs = forms.places(np.array([products.first, products.second]))
    is_useful = np.arange(len(forms.lengths)) >= 2 * forms.rows
    is_useful[forms.slacks] = True
    is_useful[2 * forms.rows + forms.nodes] = False  # This is x₀ − x₀.
    kept = np.flatnonzero(is_useful[pairs].all(axis=0) & (products.multipliers > 0))
    _, firsts, copy_of = np.unique(_keys(forms, pairs[:, kept]), return_index=True, return_inverse=True)
    pairs = pairs[:, kept[firsts]]
    totals = np.bincount(copy_of, products.multipliers[kept], len(firsts))
    return pairs, 4 * totals * forms.lengths[pairs].prod(axis=0)


def violated(forms: Forms, Y: np.ndarray, known: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The products that YYᵀ violates most, other than the `known`."""
    Z = forms.matrix.astype(np.float32) @ Y
    drawn = rng.permutation(forms.wide)[: _TRIED // forms.nodes if forms.nodes <= _MOST_NODES else 0]
    found = [_with_every_form(forms, Z, Y, drawn), forms.ranges]
    found += [forms.own_products] if len(drawn) < len(forms.slacks) else []
    pairs = np.hstack(found)
    keys, firsts = np.unique(_keys(forms, pairs), return_index=True)
    pairs = pairs[:, firsts[~np.isin(keys, _keys(forms, known), assume_unique=True)]]
    pairs = pairs[:, np.diff(forms.matrix.indptr)[pairs[1]] > 0]
    values = np.einsum("ij,ij->i", Z[pairs[0]], Z[pairs[1]])
    squares = np.einsum("ij,ij->i", Z, Z)
    is_violated = values < -_LEAST_VIOLATION
    pairs = pairs[:, is_violated]
    distances = values[is_violated] / np.sqrt(squares[pairs].sum(axis=0))
    return pairs[:, np.argsort(distances)[: _ADDED_PER_NODE * forms.nodes]]


def _with_every_form(forms: Forms, Z: np.ndarray, Y: np.ndarray, slacks: np.ndarray) -> np.ndarray:
    """The most violated products of these slacks with any literal, and with each other if they are few."""
    with_nodes = Z[slacks] @ Y.T
    values = (with_nodes[:, :1] - np.abs(with_nodes)).ravel()
    places = np.flatnonzero(values < -_LEAST_VIOLATION)
    if len(places) > (most := 2 * _ADDED_PER_NODE * forms.nodes):
        places = places[np.argpartition(values[places], most)[:most]]
    owners, nodes = np.divmod(places, forms.nodes)
    found = np.array([slacks[owners], forms.literals(nodes, -with_nodes[owners, nodes])])
    few = np.sort(slacks[: forms.nodes])
    return np.hstack([found, few[np.array(np.nonzero(np.triu(Z[few] @ Z[few].T < -_LEAST_VIOLATION)))]])


def _keys(forms: Forms, pairs: np.ndarray) -> np.ndarray:
    return pairs.min(axis=0) * len(forms.lengths) + pairs.max(axis=0)
