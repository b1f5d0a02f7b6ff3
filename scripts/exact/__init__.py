"""The benchmark of `bmsdp solve --exact`. Run it as `python -m scripts.exact`."""
