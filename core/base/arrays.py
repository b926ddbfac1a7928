"""The array types used throughout, and small tools for graphs held in arrays."""

from collections.abc import Iterable, Sequence
from itertools import chain

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Indices = NDArray[np.uint32]


def grouped(owner: Ints, count: int) -> tuple[Ints, Ints]:
    """Return `first, items`, in which the items of owner `k` are `items[first[k]:first[k + 1]]`."""
    first = np.zeros(count + 1, dtype=np.int64)
    np.cumsum(np.bincount(owner, minlength=count), out=first[1:])
    return first, np.argsort(owner, kind="stable").astype(np.int64)


def packed(lists: Sequence[Sequence[int]]) -> tuple[Ints, Ints]:
    """Return a list of lists in the form that `grouped` gives."""
    first = np.zeros(len(lists) + 1, dtype=np.int64)
    np.cumsum(ints(map(len, lists)), out=first[1:])
    return first, ints(chain.from_iterable(lists))


def ints(values: Iterable[int]) -> Ints:
    return np.fromiter(values, dtype=np.int64)


def indices(indexes: Ints) -> Indices:
    """Return unsigned indices, which spare compiled code a test for negative ones at every use."""
    return indexes.astype(np.uint32)


def components(count: int, tail: Ints, head: Ints) -> Ints:
    """Return the connected component of each of `count` nodes, numbered in order of their first nodes."""
    graph = coo_array((np.ones(len(tail), dtype=bool), (tail, head)), shape=(count, count))
    return np.asarray(connected_components(graph, directed=False)[1], dtype=np.int64)
