"""The Gset: its catalogue, its recipes and its downloads."""
