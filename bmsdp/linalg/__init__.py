"""SIMD row kernels, sparse Cholesky and eigenvalue estimates. Knows nothing of graphs."""
