"""A binary min-heap in a `Tree`'s arrays. It begins at place 1 and knows where each item is."""

import numpy as np

from .._jit import inline
from .state import Tree


@inline
def lift(tree: Tree, place: int, key: float, item: int) -> None:
    """Put an item at `place` or above: after the last place to add it, its own to lower its key."""
    while place > 1 and tree.keys[np.uint64(place >> 1)] > key:
        _move(tree, place >> 1, place)
        place >>= 1
    tree.keys[np.uint64(place)], tree.items[np.uint64(place)] = key, item
    tree.slot[np.uint64(item)] = place


@inline
def drop_first(tree: Tree, size: int) -> None:
    """Remove the least of `size` items. The hole sinks to a leaf, so no branch depends on a key."""
    place, child = 1, 2
    while child < size:
        child += tree.keys[np.uint64(child + 1)] < tree.keys[np.uint64(child)]
        _move(tree, child, place)
        place, child = child, 2 * child
    if place < size:
        lift(tree, place, tree.keys[size], np.int64(tree.items[size]))


@inline
def _move(tree: Tree, source: int, target: int) -> None:
    item = tree.items[np.uint64(source)]
    tree.keys[np.uint64(target)], tree.items[np.uint64(target)] = tree.keys[np.uint64(source)], item
    tree.slot[item] = target
