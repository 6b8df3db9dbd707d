"""A binary min-heap in a search's `keys`, `items` and `slot`. It begins at place 1."""

from typing import Any

from fastmwbm._core.jit.decorators import inline
from fastmwbm._core.jit.simd import signed, unsigned


@inline
def lift(tree: Any, place: int, key: float, item: int) -> None:
    """Put an item at `place` or above: after the last place to add it, its own to lower its key."""
    while place > 1 and tree.keys[unsigned(place >> 1)] > key:
        _move(tree, place >> 1, place)
        place >>= 1
    tree.keys[unsigned(place)], tree.items[unsigned(place)] = key, item
    tree.slot[unsigned(item)] = place


@inline
def drop_first(tree: Any, size: int) -> None:
    """Remove the least of `size` items. The hole sinks to a leaf, so no branch depends on a key."""
    place, child = signed(1), signed(2)
    while child < size:
        child += tree.keys[unsigned(child + 1)] < tree.keys[unsigned(child)]
        _move(tree, child, place)
        place, child = child, 2 * child
    if place < size:
        lift(tree, place, tree.keys[size], signed(tree.items[size]))


@inline
def _move(tree: Any, source: int, target: int) -> None:
    item = tree.items[unsigned(source)]
    tree.keys[unsigned(target)] = tree.keys[unsigned(source)]
    tree.items[unsigned(target)] = item
    tree.slot[item] = target
