"""Branch and bound: the choice of the next node, memory, and workers. Nothing here is trusted."""
