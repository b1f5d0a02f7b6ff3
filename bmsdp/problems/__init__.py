"""Graphs, models and their constraints, exact weights, the generators and the Gset."""
