"""The published Gset files: downloading them, and reading those that were downloaded."""
