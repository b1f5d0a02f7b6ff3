"""Bounds for the nodes of a tree on a small graph: odd sums on any nodes, and a dense Cholesky test."""

from bmsdp.relaxations.dense.bounding import MOST_NODES, bound_child, bound_root, warm_up

__all__ = ["MOST_NODES", "bound_child", "bound_root", "warm_up"]
