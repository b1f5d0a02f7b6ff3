"""The Python functions. Importing them is cheap: each imports what it needs when it is called."""
