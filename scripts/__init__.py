"""Benchmarks, and the second checker."""
