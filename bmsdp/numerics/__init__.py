"""Vector kernels, Cholesky, eigenvalues, manifolds and descent methods. Nothing here knows of graphs."""
