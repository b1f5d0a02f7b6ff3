"""Bounds below the SDP's, for a whole graph or for one node of a branch-and-bound tree."""
