"""Compilation, SIMD, row kernels, BLAS calls and the thread team."""
