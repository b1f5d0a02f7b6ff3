"""Orders of elimination. A poor one costs time and memory, never validity."""
