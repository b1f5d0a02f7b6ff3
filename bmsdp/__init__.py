"""Fast, certified solvers for the Max-Cut semidefinite relaxation."""
