"""Figures. The modules in this folder import matplotlib; this one does not."""

import os

from bmsdp.errors import InputError

FORMATS = ("svg", "pdf", "png")


def plot_format(path: str) -> str:
    """The kind of file that a name asks for. A name with no ending, such as `-`, gets SVG."""
    ending = os.path.splitext(path)[1][1:].lower() or "svg"
    if ending not in FORMATS:
        raise InputError(f"cannot draw {path}: end its name in .svg, .png or .pdf")
    return ending
