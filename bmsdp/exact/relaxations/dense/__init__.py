"""The engine with clique inequalities on any nodes. They are found on dense blocks of X, and make S dense.

`lagrangian` and `barrier` define the function that `descent` lowers. `relaxation` makes a round of that with
separation, `schedule` steers the rounds, and `reweighting` and `proving` turn their multipliers into a leaf.
`bounding` puts these together.
"""
