"""Exact leaves for a proof: the search for a narrow order, and the way back to the cuts.

The sweep and the enumeration themselves are the checker's.
"""
