"""Bounds below the SDP's, for a whole graph or for one node of a branch-and-bound tree.

Each adds valid inequalities to the SDP, and finds multipliers for them by an augmented Lagrangian method on a
factor Y of X = YYᵀ. Nothing here is trusted: the multipliers give a bound only through the checker's test.

- `choice` is the way in, and picks an engine for each node.
- `node` has what an engine takes and returns.
- `cuts` looks for heavier cuts on the way.
- `families` has the inequalities and their separation.
- `dense` is the engine with clique inequalities, which fill the Cholesky factor.
- `sparse` is the engine for lattices and very large graphs, with odd-cycle inequalities, which keep that
  factor sparse.
"""
