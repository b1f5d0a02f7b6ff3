"""A tree as it grows: which node comes next, and how the whole stays within the memory limit."""

import heapq
import os
import pickle
import tempfile
import threading
import weakref
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bmsdp.certificate.leaves import ExactLeaf, Leaf
from bmsdp.certificate.merging import Branch, Merging
from bmsdp.certificate.proved import Proved
from bmsdp.certificate.tree import Entry, leaves
from bmsdp.exact.best import Best
from bmsdp.exact.branching.estimate import Estimate
from bmsdp.exact.branching.explore import Path, address_of
from bmsdp.exact.relaxations.node import Open
from bmsdp.system.machine import memory_limit
from bmsdp.system.memory import resident_bytes

# What Python takes for an object in a tree, beside its arrays.
_OBJECT_BYTES = 600
# The trees' share of the memory that is left at the start. The rest is for the nodes in hand, and for writing
# the certificate.
_MEMORY_SHARE = 0.5
# The trees get this much, however little is left.
_LEAST_BYTES = 1 << 24
# Past this share of the trees' memory, closed leaves go to disk.
_DISK_SHARE = 0.25
# Past this share, the search goes depth first.
_DEPTH_SHARE = 0.5


@dataclass(frozen=True, eq=False)
class Stored:
    """A node from a certificate, which has its leaf but no factor and no branch."""

    leaf: Any
    merging: Merging


Waiting = Open | Stored
Grown = Mapping[Path, Leaf | ExactLeaf | Waiting]


def size_of(entry: object) -> int:
    """Of an entry of a tree, or of any object within one."""
    if isinstance(entry, np.ndarray | bytes):
        return len(entry) if isinstance(entry, bytes) else entry.nbytes
    if isinstance(entry, Branch | _StoredLeaf | Proved):
        return _OBJECT_BYTES
    return _OBJECT_BYTES + sum(map(size_of, vars(entry).values())) if hasattr(entry, "__dict__") else 0


class _Store:
    """A temporary file without a name, which goes when its last leaf does."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def write(self, value: object) -> int:
        with self._lock:
            place = self._file.seek(0, os.SEEK_END)
            pickle.dump(value, self._file, pickle.HIGHEST_PROTOCOL)
            self._file.flush()
        return place

    def read(self, place: int) -> Any:
        with self._lock:
            self._file.seek(place)
            return pickle.load(self._file)


class _StoredLeaf(Leaf):
    """A leaf whose arrays, and its piece of the certificate, are read from disk whenever they are wanted."""

    def __init__(self, leaf: Leaf, store: _Store) -> None:
        large = [name for name in ("inequalities", "mu", "packed") if vars(leaf).get(name) is not None]
        small = {name: value for name, value in vars(leaf).items() if name not in large}
        vars(self).update(
            small, _store=store, _places={name: store.write(vars(leaf)[name]) for name in large}
        )

    def __getattr__(self, name: str) -> Any:
        if name not in self._places:
            raise AttributeError(name)
        return self._store.read(self._places[name])

    @property
    def packed(self) -> bytes:
        return self.__getattr__("packed")

    @packed.setter
    def packed(self, piece: bytes) -> None:
        with suppress(OSError):
            self._places["packed"] = self._store.write(piece)

    def __reduce__(self) -> tuple[Any, ...]:
        return Leaf, (self.inequalities, self.mu, self.bound, None, self.failure_probability)


class Memory:
    """What the trees of one solve hold together."""

    def __init__(self, memory_bytes: int | None) -> None:
        self._memory_bytes = memory_bytes
        self.used = 0
        self._has_disk = True
        self._store: _Store | None = None

    @cached_property
    def allowed(self) -> float:
        """From what is left when the first tree begins."""
        return max(_MEMORY_SHARE * (memory_limit(self._memory_bytes) - resident_bytes()), _LEAST_BYTES)

    def kept(self, leaf: Entry, beside: int = 0) -> Entry:
        """The leaf, or one that stands for it. So many bytes are held `beside` those that are counted."""
        if type(leaf) is Leaf and self._has_disk and self.used + beside > _DISK_SHARE * self.allowed:
            try:
                self._store = self._store or _Store()
                return _StoredLeaf(leaf, self._store)
            except OSError:
                self._has_disk = False
        return leaf

    @property
    def is_tight(self) -> bool:
        """Whether the search must go depth first, which leaves few nodes open."""
        return self.used > _DEPTH_SHARE * self.allowed

    @property
    def is_full(self) -> bool:
        """Whether the search must end: only without a disk, or when the branches alone fill the memory."""
        return self.used > self.allowed


class Tree:
    """At every moment each of its leaves, open or closed, has a proved bound. Entries are kept by address."""

    def __init__(self, ends: Grown, memory: Memory) -> None:
        self._entries: dict[bytes, Entry | Waiting] = {}
        self._sizes: dict[bytes, int] = {}
        self._memory = memory
        self._highest_first: list[tuple[float, bytes]] = []
        self._deepest_last: list[bytes] = []
        self.estimate = Estimate()
        self.graft(ends)

    @classmethod
    def of_proof(cls, proof: Sequence[Entry], best: Best, memory: Memory) -> "Tree":
        """The inverse of `proof`, for leaves that are proved."""
        tree = cls({}, memory)
        for merging, leaf in leaves(proof, best.weights.nodes):
            is_open = isinstance(leaf, Leaf) and leaf.bound >= best.target
            tree.graft({merging.path: Stored(leaf, merging) if is_open else leaf})
        return tree

    @property
    def waiting(self) -> int:
        """How many open nodes have not been taken."""
        return len(self._highest_first) + len(self._deepest_last)

    def lacks_memory(self, target: float) -> bool:
        """Whether growth has ended for want of memory: for the tree, or for some node's Cholesky test."""
        given_up = (isinstance(entry, Leaf) and entry.bound >= target for entry in self._entries.values())
        return self._memory.is_full or (not self.waiting and any(given_up))

    def graft(self, subtree: Grown) -> None:
        """Put a subtree in the place of its root. Each branch comes with the first end under it."""
        for path, end in subtree.items():
            address = address_of(path)
            for depth in range(address.rfind(1) + 1, len(path)):
                self._put(address[:depth], Branch(*path[depth][:2]))
            self._put(address, end if isinstance(end, Waiting) else self._memory.kept(end))
            if isinstance(end, Waiting) and self._memory.is_tight:
                self._deepest_last.append(address)
            elif isinstance(end, Waiting):
                heapq.heappush(self._highest_first, (-end.leaf.bound, address))

    def _put(self, address: bytes, entry: Entry | Waiting) -> None:
        self._entries[address] = entry
        self._memory.used -= self._sizes.get(address, 0)
        self._sizes[address] = size_of(entry)
        self._memory.used += self._sizes[address]

    def take(self, target: float) -> Waiting | None:
        """The next node to branch on. A better cut may have closed some since they were bounded."""
        while self.waiting:
            at = self._deepest_last.pop() if self._deepest_last else heapq.heappop(self._highest_first)[1]
            node = self._entries[at]
            assert isinstance(node, Waiting)
            if node.leaf.bound >= target:
                return node
            self._put(at, self._memory.kept(node.leaf))
        return None

    def gaps(self, target: float) -> list[float]:
        """How far each open node, taken or not, is above the target."""
        bounds = (entry.leaf.bound for entry in self._entries.values() if isinstance(entry, Waiting))
        return [bound - target for bound in bounds if bound >= target]

    def proof(self) -> list[Entry]:
        """The entries in preorder."""
        entries = (self._entries[address] for address in sorted(self._entries))
        return [entry.leaf if isinstance(entry, Waiting) else entry for entry in entries]
