"""The solvers of the relaxation, behind one protocol."""
