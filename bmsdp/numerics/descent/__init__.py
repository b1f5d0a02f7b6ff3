"""Optimisation methods that several solvers share."""
