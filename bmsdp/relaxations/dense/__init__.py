"""The engine for small graphs: clique inequalities on any nodes, a dense X, and a dense Cholesky test.

`lagrangian` and `barrier` define the function that `lbfgs` lowers. `relaxation` makes a round of that with
separation, `proving` turns its multipliers into a leaf, and `bounding` decides when to prove or to branch.
"""
