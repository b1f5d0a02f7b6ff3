"""Sending small graphs along the routes that large ones take."""

from bmsdp.exact.elimination import leaf
from bmsdp.exact.elimination.methods import NO_METHOD, OrderSearch
from bmsdp.pipeline import request, solve


def take_route(route, monkeypatch):
    """`at once` is enumeration, `presolve` lets the solve choose, and `tree` is branch and bound."""
    if route != "at once":
        monkeypatch.setattr(request, "_ENUMERATED_NODES", 0)
        monkeypatch.setattr(request, "_ENUMERATED_WITH_CONSTRAINTS", 0)
    if route == "tree":
        monkeypatch.setattr(solve, "UNBRANCHED_NODES", 0)
        monkeypatch.setattr(leaf, "_NODES_TO_ENUMERATE", 6)
        monkeypatch.setattr(OrderSearch, "quickest", lambda *_: NO_METHOD)
