"""The files of network programs: GML and graph6 through NetworkX; GraphML, Pajek and adjacency lists."""

import re
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

from bmsdp.errors import InputError
from bmsdp.io import extras
from bmsdp.io.column_names import check_one_graph
from bmsdp.io.listing import Listing
from bmsdp.io.notes import reading_as
from bmsdp.io.objects.edges import Edge, from_edges, from_networkx, ordered
from bmsdp.io.text.document import Document, check_line, error_at, quoted
from bmsdp.io.text.fields import WHOLE, find_separator, is_number, number, split, whole_numbers, words
from bmsdp.problems.limits import MAX_LINE, check_declared

# NetworkX takes the 5 of 5e-05 for a whole number, and rounds a long one. As text, a number stays whole.
_GML_REAL = re.compile(r'"[^"]*"|#.*|(?<![\w.])([-+]?[0-9.]++[eE][-+]?[0-9]+|[-+]?[0-9]*+\.[0-9]++)\b')
_GRAPH6 = re.compile(r"(?:>>(?:graph|sparse)6<<)?(:?)([?-~]+)")


def read_gml(document: Document) -> Listing:
    """The labels are the nodes' `label` where these all differ, and otherwise their `id`."""
    import networkx

    text = _GML_REAL.sub(lambda found: f'"{found[1]}"' if found[1] else found[0], document.text)
    with reading_as("GML"):
        graph = networkx.parse_gml(text, label=None)
    names = tuple(str(data.get("label", node)) for node, data in graph.nodes(data=True))
    labels = names if len(set(names)) == len(names) else tuple(map(str, graph))
    return replace(from_networkx(graph, document.reading), labels=labels)


def read_graphml(document: Document) -> Listing:
    """NetworkX's reader would take the first of several graphs, merge some edges, and apply no default."""
    reading = document.reading
    if "<!ENTITY" in document.text:
        raise InputError("XML entities are not expanded; save the graph without them")
    with reading_as("GraphML"):
        root = ElementTree.fromstring(document.text.lstrip())
        graphs = root.findall(".//{*}graph")
        check_one_graph(len(graphs))
        if not graphs or root.find(".//{*}hyperedge") is not None:
            raise ValueError("it has no graph, or one with hyperedges")
        keys = {key.attrib["id"]: key for key in root.iterfind("{*}key")}
        is_directed = graphs[0].get("edgedefault") == "directed"
        # A default for everything is the edges' weight in a graph, and the nodes' too in a model.
        node_domains = ("node", "all") if reading.wants_model else ("node",)
        nodes = {node.attrib["id"]: _data(node, keys, node_domains) for node in root.iterfind(".//{*}node")}
        edges: list[Edge] = []
        for edge in root.iterfind(".//{*}edge"):
            ends = [edge.attrib["source"], edge.attrib["target"]]
            nodes |= {end: {} for end in ends if end not in nodes}
            a, b = ends if is_directed else sorted(ends)
            edges.append((a, b, _data(edge, keys, ("edge", "all"))))
        on_graph = extras.in_mapping(_data(graphs[0], keys, ("graph",)))
    listing = from_edges(edges, reading, nodes, parallel=True)
    return listing.beside(*on_graph, *extras.on_nodes(nodes.values(), reading.weight))


def _data(element: ElementTree.Element, keys: dict[str, Any], domains: tuple[str, ...]) -> dict[str, Any]:
    """The values of an element of GraphML: its XML attributes, the defaults for `domains`, and its data."""
    defaults = [key for key in keys.values() if len(key) and key.get("for", "all") in domains]
    held = [(key, key.find("{*}default")) for key in defaults]
    held += [(keys[data.attrib["key"]], data) for data in element if data.tag.rpartition("}")[2] == "data"]
    values: dict[str, Any] = {name: x for name, x in element.items() if name not in ("source", "target")}
    for key, holder in held:
        if holder is not None:
            name = "label" if key.get("yfiles.type") else key.get("attr.name", key.get("id"))
            text = "".join(holder.itertext()).strip()
            values[name] = text.lower() in ("true", "1") if key.get("attr.type") == "boolean" else text
    return values


def _graph6_order(code: str) -> tuple[int, int]:
    """The number of nodes, and how many characters it takes."""
    start, end = (2, 8) if code.startswith("~~") else (1, 4) if code.startswith("~") else (0, 1)
    return sum((ord(digit) - 63) << 6 * k for k, digit in enumerate(reversed(code[start:end]))), end


def is_graph6(document: Document) -> bool:
    """Whether the first line has the mark, or the length that its first characters ask for."""
    match = _GRAPH6.match(document.text)
    if not match or document.head[0].text != match[0][: MAX_LINE + 1]:
        return False
    nodes, used = _graph6_order(match[2])
    return match[0] != match[2] or len(match[2]) == used + (nodes * (nodes - 1) // 2 + 5) // 6


def read_graph6(document: Document) -> Listing:
    """graph6 or sparse6."""
    import networkx

    if not (match := _GRAPH6.fullmatch(document.text.split(maxsplit=1)[0])):
        raise error_at(1, "graph6 is written with the characters ? to ~")
    check_one_graph(len(document.text.split()))
    check_declared("line 1", _graph6_order(match[2])[0], len(match[2]))
    with reading_as("graph6"):
        parse = networkx.from_sparse6_bytes if match[1] else networkx.from_graph6_bytes
        return from_networkx(parse((match[1] + match[2]).encode()), document.reading)


def read_pajek(document: Document) -> Listing:
    """NetworkX's reader merges nodes of one name, and takes `*Edgeslist` for edges with weights."""
    section = ""
    nodes = 0
    names: dict[int, str] = {}
    edges: list[Edge] = []
    for line, text in document.rows():
        check_line(line, text)
        fields = split(text, None) or [""]
        if fields[0].startswith("*"):
            section = fields[0].lower()
            counts = whole_numbers(fields[1:2])
            if section == "*vertices" and counts and not nodes:
                check_declared(f"line {line}", nodes := counts[0], len(document.text))
            elif not re.fullmatch(r"\*network|\*(edges|arcs)(list)?", section):
                raise error_at(line, f"expected one *Vertices N, then *Edges, not {quoted(text)}")
            continue
        is_list = section.endswith("list")
        is_node = section == "*vertices"
        ids = whole_numbers(fields if is_list else fields[: 2 - is_node]) or []
        if len(ids) < 2 - (is_list or is_node) or not all(1 <= k <= nodes for k in ids):
            raise error_at(line, f"expected nodes from 1 to {nodes} in {quoted(text)}")
        if is_node:
            names[ids[0]] = fields[1] if len(fields) > 1 else fields[0]
        else:  # Options such as `c Blue` come in pairs, after the weight.
            has_weight = not is_list and len(fields) > 2 and (len(fields) == 3 or not fields[2].isalpha())
            weight = None if not has_weight else number(fields[2]) if is_number(fields[2]) else fields[2]
            edges += [(ids[0], other, weight) for other in ids[1:]]
    listing = from_edges(edges, document.reading, range(1, nodes + 1), parallel=True)
    are_distinct = len(set(names.values())) == nodes
    return replace(listing, labels=tuple(names[k] for k in sorted(names))) if are_distinct else listing


def is_adjlist(document: Document) -> bool:
    """Whether NetworkX's date stands above the rows, or each is like `0: 1 2`, with ragged lengths."""
    if any(text.startswith("# GMT ") for _, text in document.preamble):
        return True
    if not all(re.fullmatch(r"\s*[0-9]+ ?:[0-9\s,\[\]]*", row.text) for row in document.head):
        return False
    return {len(re.findall("[0-9]+", row.text)) for row in document.head} != {3}  # That may be u: v weight.


def read_adjlist(document: Document) -> Listing:
    """Each line has a node, perhaps a colon, and the node's neighbours."""
    rows: dict[str, list[str]] = {}
    separator = find_separator([row.text for row in document.head if len(words(row.text)) > 1])
    for line, text in list(document.rows())[bool(document.reading.header) :]:
        if re.search(r"[{(#]", text):
            raise error_at(
                line, f"{quoted(text)} is more than a node and its neighbours; save the graph as GraphML"
            )
        first, colon, rest = text.partition(":")
        is_marked = colon and re.fullmatch(r"\s*[0-9]+ ?|\s*\S+ ?: .*", first if rest[:1] != " " else text)
        fields = words(re.sub(r"[\[\]]", " ", f"{first} {rest}")) if is_marked else split(text, separator)
        if not fields or "" in fields or fields[0] in rows:
            raise error_at(line, "expected a node that has no other line, and then its neighbours")
        rows[fields[0]] = fields[1:]
    texts = {*rows, *(other for others in rows.values() for other in others)}
    are_integers = all(map(WHOLE.fullmatch, texts))
    labels = {text: int(text) if are_integers else text for text in texts}
    edges = [(labels[node], labels[other], None) for node, others in rows.items() for other in others]
    listing = from_edges(edges, document.reading, ordered(labels.values()))
    return listing.noted("read as the neighbours of each node")
