"""What a program wrote, as arrays. Each function raises ValueError with what is wrong."""

import io
import re

import numpy as np
from scipy.sparse import csr_array

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+|nan|inf)(?:e[-+]?\d+)?"
_ROW = re.compile(rf"^[ \t]*{_NUMBER}(?:[ \t,]+{_NUMBER})*+[ \t,\r]*$", re.IGNORECASE | re.MULTILINE)
_SIDES = {"1", "+1", "-1", "0", "1.0", "-1.0", "0.0"}


def table(text: str) -> np.ndarray:
    """The lines that hold nothing but numbers. Any other line is the program's talk."""
    if not (rows := _ROW.findall(text)):
        raise ValueError("it holds no line of numbers")
    return np.loadtxt((row.replace(",", " ") for row in rows), ndmin=2)


def sides(line: str, nodes: int) -> np.ndarray | None:
    """The partition on a line, if it is one: a side for each node, or a string of that many bits."""
    words = line.replace(",", " ").split()
    words = list(words[0]) if len(words) == 1 else words
    return np.array(words, float) if len(words) == nodes and _SIDES.issuperset(words) else None


def partitions(text: str, nodes: int) -> np.ndarray:
    """Lines that are each a partition, or else one column."""
    rows = [row for line in text.splitlines() if (row := sides(line, nodes)) is not None]
    if not rows and (column := table(text)).shape != (nodes, 1):
        size = f"{len(column)} rows of {column.shape[1]} numbers"
        raise ValueError(f"it has {size}, and not a side, as 1, -1 or 0, for each of {nodes} nodes")
    return np.array(rows) if rows else column.ravel()


def point_and_mu(
    text: str, kind: str, C: csr_array, input: str
) -> tuple[np.ndarray | None, np.ndarray | None]:
    """A solver's answer of this kind, to a problem that was written in the format `input`."""
    n = C.shape[0]
    point = dual = None
    if kind == "csdp":
        dual, point = _csdp(text, n)
    elif kind == "sdpa":
        dual, point = (_braced(text, name) for name in ("xVec", "yMat"))
    elif kind == "dual":
        dual = table(text).ravel()
    else:
        point = table(text)
    if point is not None and (len(point) != n or (kind != "factor" and point.shape != (n, n))):
        raise ValueError(f"it has {len(point)} rows of {point.shape[1]} numbers, and the graph has {n} nodes")
    if dual is None:
        return point, None
    if dual.size != n:
        raise ValueError(f"it has {dual.size} multipliers, and the graph has {n} nodes")
    # The SDPA file's dual has the slack Diag(y) − L/4, which is S/4.
    return point, C.sum(axis=1) - 4 * dual.ravel() if input == "sdpa" else dual


def _csdp(text: str, n: int) -> tuple[np.ndarray, np.ndarray]:
    """The line of y, then lines of `matrix block row column value`. Matrix 2 is a triangle of X."""
    first, _, rest = text.partition("\n")
    entries = np.loadtxt(io.StringIO(rest), ndmin=2)
    _, _, rows, columns, values = entries[entries[:, 0] == 2].T
    i, j = rows.astype(int) - 1, columns.astype(int) - 1
    if max(i.max(), j.max()) >= n:
        raise ValueError(f"its X has more than {n} rows")
    X = np.zeros((n, n))
    X[i, j] = X[j, i] = values
    return np.array(first.split(), float), X


def _braced(text: str, name: str) -> np.ndarray:
    """SDPA writes a vector or a matrix in nested braces after its name, a row to a line."""
    if not (found := re.search(rf"^{name} =([-+.,{{}}\de\s]*\}})", text, re.MULTILINE)):
        raise ValueError(f"it has no {name}")
    return table(found[1].replace("{", " ").replace("}", " "))
