"""The checker: all that `verify` runs, and the only code that can call a bound proved or a cut optimal.

Read it in this order: `proved`, `cut`, `instance`; `slack`, `floor`, `bound` for the SDP's bound; `merging`,
`inequalities`, `products`, `enumeration`, `elimination`, `leaves`, `tree`; `reductions`, `parts`; and then
`file`, which reads with `fields`, `entries` and `earlier`.
"""
