"""A tree as it grows: which node comes next, and how the whole stays within the memory limit."""

import heapq
import os
import pickle
import tempfile
import threading
import weakref
from typing import Any

from bmsdp.branching.explore import Path, Subtree
from bmsdp.certificate.tree import Branch, Leaf
from bmsdp.relaxations.node import Open

# What Python takes for an entry of a tree, beside its arrays.
_ENTRY_BYTES = 600
# Past these shares of the memory, closed leaves go to disk and the search goes depth first.
_DISK_SHARE, _DEPTH_SHARE = 0.25, 0.5


def _size(entry: Branch | Leaf | Open) -> int:
    if isinstance(entry, Open):
        return _size(entry.leaf) + entry.Y.nbytes + entry.merging.groups.nbytes + 2 * _ENTRY_BYTES
    if isinstance(entry, Branch | _StoredLeaf):
        return _ENTRY_BYTES
    arrays = [array for family in vars(entry.inequalities).values() for array in vars(family).values()]
    return entry.mu.nbytes + sum(array.nbytes for array in arrays) + 3 * _ENTRY_BYTES


class _Store:
    """A temporary file without a name, which goes when its last leaf does."""

    def __init__(self) -> None:
        self._file, self._lock = tempfile.TemporaryFile(), threading.Lock()  # noqa: SIM115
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
    """A leaf whose arrays are read from disk whenever they are wanted."""

    def __init__(self, leaf: Leaf, store: _Store) -> None:
        places = {name: store.write(getattr(leaf, name)) for name in ("inequalities", "mu")}
        vars(self).update(bound=leaf.bound, _store=store, _places=places)

    def __getattr__(self, name: str) -> Any:
        if name not in ("inequalities", "mu"):
            raise AttributeError(name)
        return self._store.read(self._places[name])

    def __reduce__(self) -> tuple[Any, ...]:
        return Leaf, (self.inequalities, self.mu, self.bound)


class Memory:
    """What the trees of one solve hold together."""

    def __init__(self, allowed: float) -> None:
        self.allowed, self.used, self._has_disk = allowed, 0, True
        self._store: _Store | None = None

    def kept(self, leaf: Leaf) -> Leaf:
        """The closed leaf, or one that stands for it."""
        if self._has_disk and self.used > _DISK_SHARE * self.allowed:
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
    """At every moment each of its leaves, open or closed, has a proved bound."""

    def __init__(self, root: Leaf | Open, memory: Memory) -> None:
        self._entries: Subtree = {}
        self._memory = memory
        self._highest_first: list[tuple[float, Path]] = []
        self._deepest_last: list[Path] = []
        self.graft({b"": root})

    def __len__(self) -> int:
        return len(self._entries)

    @property
    def waiting(self) -> int:
        """How many open nodes have not been taken."""
        return len(self._highest_first) + len(self._deepest_last)

    def graft(self, subtree: Subtree) -> None:
        """Put a subtree in the place of its root."""
        for path, found in subtree.items():
            entry = self._memory.kept(found) if isinstance(found, Leaf) else found
            self._memory.used += _size(entry) - (_size(self._entries[path]) if path in self._entries else 0)
            self._entries[path] = entry
            if isinstance(entry, Open) and self._memory.is_tight:
                self._deepest_last.append(path)
            elif isinstance(entry, Open):
                heapq.heappush(self._highest_first, (-entry.leaf.bound, path))

    def take(self, target: float) -> tuple[Path, Open] | None:
        """The next node to branch on. A better cut may have closed some since they were bounded."""
        while self.waiting:
            path = self._deepest_last.pop() if self._deepest_last else heapq.heappop(self._highest_first)[1]
            node = self._entries[path]
            assert isinstance(node, Open)
            if node.leaf.bound >= target:
                return path, node
            self.graft({path: node.leaf})
        return None

    def proof(self) -> list[Branch | Leaf]:
        """The entries in preorder."""
        entries = (self._entries[path] for path in sorted(self._entries))
        return [entry.leaf if isinstance(entry, Open) else entry for entry in entries]
