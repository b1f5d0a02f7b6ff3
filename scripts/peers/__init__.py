"""The benchmark against other solvers: `python -m scripts.peers --help`."""
