"""The engine for large graphs: odd-cycle inequalities, on the graph's own edges and a few new ones.

`steps` has the method's kernels, and `relaxation` a round of it. `tightening` runs rounds on a whole graph.
"""
