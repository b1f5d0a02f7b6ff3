"""Solves an SDP and judges a point: the paper's solvers, the staircase and `solve_sdp`."""
