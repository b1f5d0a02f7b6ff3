"""Bounds below the SDP's, for a whole graph or for one node of a branch-and-bound tree.

Each adds valid inequalities to the SDP, and finds multipliers for them by an augmented Lagrangian method on a
factor Y of X = YYᵀ. Nothing here is trusted: the multipliers give a bound only through the checker's test.

- `choice` is the way in, and picks the engines.
- `node` has a node of the tree, and `leaf` its proof.
- `dense` is the engine with clique inequalities, which fill the Cholesky factor. `rows` adds a model's
  constraints to it, and `penalties` lowers those that a QUBO holds in their place.
- `sparse` is the engine for the root of a lattice or a very large graph, with odd-cycle inequalities, which
  keep that factor sparse.
- `families` has the inequalities and their separation.
- `fixing` closes one side of many branches from one leaf.
- `cuts` looks for heavier cuts on the way.
"""
