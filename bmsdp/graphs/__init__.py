"""The immutable Graph, its exact weights, the generators and the Gset's recipes."""
