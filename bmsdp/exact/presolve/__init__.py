"""The reductions that a proof records, a file for each."""
