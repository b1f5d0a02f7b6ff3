"""Branch and bound: the maximum cut itself, with a tree that proves it. Nothing here is trusted."""

from bmsdp.branching.search import branch, warm_up
from bmsdp.relaxations.dense import MOST_NODES as MOST_DENSE_NODES

__all__ = ["MOST_DENSE_NODES", "branch", "warm_up"]
