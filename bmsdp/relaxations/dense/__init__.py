"""The engine for small graphs: clique inequalities on any nodes, a dense X, and a dense Cholesky test.

`lagrangian` and `barrier` define the function that `lbfgs` lowers. `relaxation` makes a round of that with
separation, `schedule` steers the rounds, and `proving` turns their multipliers into a leaf. `bounding` puts
these together.
"""
