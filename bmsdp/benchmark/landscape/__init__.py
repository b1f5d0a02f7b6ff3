"""The rank experiment and its output."""
