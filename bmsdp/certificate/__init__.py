"""The checker: all that `verify` runs, and the only code that can call a bound proved or a cut optimal.

Read it in this order: `proved`, `instance`; `slack`, `floor`, `bound` for the SDP's bound; `inequalities`,
`merging`, `enumeration`, `elimination`, `leaves`, `tree`; `reductions`, `parts`; and then the files.
"""
