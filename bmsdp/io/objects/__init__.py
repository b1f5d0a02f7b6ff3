"""Graphs from Python objects, which is also what JSON and the files of other libraries are read into."""
