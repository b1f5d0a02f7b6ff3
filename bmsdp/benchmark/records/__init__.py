"""The formats of stored runs, and their store."""
