"""From the JSON objects of a certificate file to its reductions, parts, branches and leaves."""

from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bmsdp.certificate.fields import each, fraction, member, number, numbers, whole_numbers
from bmsdp.certificate.inequalities import Family, Inequalities
from bmsdp.certificate.leaves import BELOW_EVERY_CUT, ExactLeaf, Leaf
from bmsdp.certificate.merging import Branch
from bmsdp.certificate.products import Products, Splits
from bmsdp.certificate.proved import Rejected
from bmsdp.certificate.reductions import DominatingEdge, Pair, Reduction, Separator, Tightening
from bmsdp.certificate.tree import Entry


class PartStart(NamedTuple):
    """The part on these nodes, or on all, and the sides and the step of its rounding. Its tree follows."""

    nodes: np.ndarray | None
    rounding: tuple[np.ndarray, Fraction] | None


Item = Reduction | PartStart | Entry


def read_item(line: dict[str, Any]) -> Item:
    """A line between the first and the last. Only its form is checked."""
    if "branch" in line:
        return Branch(*_node_pair(line, "branch"))
    if "broken" in line:
        return ExactLeaf(None, BELOW_EVERY_CUT, broken=int(whole_numbers([line["broken"]], "broken")[0]) - 1)
    if "order" in line:
        return ExactLeaf(_nodes_or_all(line, "order"), fraction(member(line, "bound"), "a leaf's bound"))
    if "mu" in line:
        return _leaf(line)
    if "part" in line:
        if (rounding := line.get("rounding")) is not None:
            rounding = read_sides(member(rounding, "sides")), fraction(member(rounding, "step"), "a step")
        return PartStart(_nodes_or_all(line, "part"), rounding)
    if "pair" in line:
        (s,) = read_sides([member(line, "s")])
        return Pair(*_node_pair(line, "pair"), int(s), fraction(member(line, "alpha"), "a pair's alpha"))
    if "dominating_edge" in line:
        return DominatingEdge(*_node_pair(line, "dominating_edge"), _nodes(line, "side").tolist())
    if "separator" in line:
        return Separator(_nodes(line, "separator").tolist())
    if "tightening" in line:
        return Tightening(*_node_pair(line, "tightening"))
    raise Rejected("a line is neither a reduction, a part, a branch nor a leaf")


def read_sides(value: object) -> np.ndarray:
    if not (np.abs(sides := numbers(value, "sides")) == 1).all():
        raise Rejected("a side is not 1 or -1")
    return sides.astype(np.int8)


def _whole(fields: object, key: str) -> np.ndarray:
    return whole_numbers(member(fields, key), key)


def _nodes(fields: object, key: str) -> np.ndarray:
    """They count from 1 in the file, and from 0 here."""
    return _whole(fields, key) - 1


def _nodes_or_all(line: dict[str, Any], key: str) -> np.ndarray | None:
    return None if line[key] is None else _nodes(line, key)


def _node_pair(line: dict[str, Any], key: str) -> tuple[int, int]:
    if len(pair := _nodes(line, key).tolist()) != 2:
        raise Rejected(f"a {key} does not have two nodes")
    return pair[0], pair[1]


def _leaf(line: dict[str, Any]) -> Leaf:
    mu = numbers(line["mu"], "mu")
    kinds: dict[str, Any] = {kind: _family(line[kind]) for kind in ("cycles", "sums") if kind in line}
    if products := line.get("products"):
        forms = _whole(products, "first"), _whole(products, "second")
        kinds["products"] = Products(*forms, _multipliers(products))
    if splits := line.get("splits"):
        kinds["splits"] = _splits(splits, len(mu))
    return Leaf(Inequalities(**kinds), mu, number(member(line, "bound"), "a leaf's bound"))


def _multipliers(fields: object) -> np.ndarray:
    return numbers(member(fields, "multipliers"), "multipliers")


def _family(fields: object) -> Family:
    """Three lists, or a table for each length."""
    if not isinstance(fields, list):
        return Family(_whole(fields, "lengths"), _whole(fields, "nodes"), _multipliers(fields))
    tables = [vars(Family()).values(), *map(_table, fields)]
    return Family(*map(np.concatenate, zip(*tables, strict=True)))


def _table(fields: object) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A step has the sign of its node. Its size is 1 more than the rise from the node before, or from 1."""
    multipliers = _multipliers(fields)
    columns = [whole_numbers(column, "steps") for column in each(member(fields, "steps"), "steps")]
    if {len(column) for column in columns} != {len(multipliers)}:
        raise Rejected("the steps of a table do not fit its multipliers")
    steps = np.column_stack(columns)
    nodes = np.sign(steps) * (1 + np.cumsum(np.abs(steps) - 1, axis=1))
    return np.full(len(multipliers), len(columns)), nodes.ravel(), multipliers


def _splits(fields: object, nodes: int) -> Splits:
    row, column, coefficients = _nodes(fields, "splits"), _nodes(fields, "nodes"), _whole(fields, "b")
    multipliers = _multipliers(fields)
    try:
        return Splits(csr_array((coefficients, (row, column)), shape=(len(multipliers), nodes)), multipliers)
    except ValueError:
        raise Rejected("the lists of the splits do not fit each other or the nodes") from None
