"""Finds good solutions: rounding and local search."""
