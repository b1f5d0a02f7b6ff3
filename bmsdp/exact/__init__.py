"""Closes the gap between a solution and its bound: presolve, elimination, relaxations and branching."""
