"""The largest input that is taken on."""

from bmsdp.errors import InputError

MAX_NODES = 50_000_000
MAX_EDGES = 200_000_000
MAX_BYTES = 4 << 30
# The sum of the absolute weights. The rest of a double's range is room for the sums that a bound is made of.
MAX_TOTAL_WEIGHT = 1e300


def check_size(place: str, nodes: int, edges: int) -> None:
    """Refuse a graph of this size, before anything is allocated for it."""
    if nodes < 1:
        raise InputError(f"{place}: a graph needs at least one node")
    for count, limit, what in ((nodes, MAX_NODES, "nodes"), (edges, MAX_EDGES, "edges")):
        if count > limit:
            raise InputError(f"{place}: {count:,} {what} are more than the limit of {limit:,}")
