"""One solve, from a graph to the best cut and bound. Nothing else puts the phases together."""
