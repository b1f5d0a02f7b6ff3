"""A model's linear constraints at one node of the tree.

`propagation` fixes the variables that the rows force, and `farkas` refutes rows that contradict each other.
`forms` sorts what is left into `equalities`, which bind the factor itself, and inequalities, whose `products`
bind X. `terms` has the kernel of the products, and `multipliers` is what the dense engine sees of it all.
"""
