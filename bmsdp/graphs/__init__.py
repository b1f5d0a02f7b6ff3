"""Graphs: the immutable Graph, file formats, generators, the Gset catalogue and downloads."""
