"""Other people's programs, as solvers and as heuristics. See docs/extending.md."""
