"""What rows hold of columns during an auction: a list for each row, and a heap for each column.

The heaps are pairing heaps in one pool of records, so their room follows what is held.
"""

from typing import Annotated, NamedTuple

import numpy as np

from fastmwbm._core.jit.decorators import inline
from fastmwbm._core.jit.signatures import Array, Int32s, Int64s
from fastmwbm._core.jit.simd import signed, unsigned

NONE = -1
# `price` is the last bid. `key` is its place in the heap, and catches up when it comes to the top.
RECORD = np.dtype(
    [("key", "f8"), ("price", "f8"), ("weight", "f8"), ("amount", "i8")]
    + [(name, "i4") for name in ("row", "col", "child", "sibling", "next", "unused")]
)


class Holdings(NamedTuple):
    records: Annotated[np.ndarray, Array(RECORD)]
    first: Int32s  # by row: its first record, from which `next` leads on
    top: Int32s  # by column: its record with the least key
    spare: Int64s  # a list of freed records, and how many have ever been used


@inline
def add(held: Holdings, row: int, col: int, weight: float, amount: int, price: float) -> None:
    index = held.spare[0]
    if index == NONE:
        index = held.spare[1]
        held.spare[1] += 1
    else:
        held.spare[0] = held.records[unsigned(index)]["next"]
    record = held.records[unsigned(index)]
    record["key"] = record["price"] = price
    record["row"], record["col"], record["weight"], record["amount"] = row, col, weight, amount
    record["child"], record["next"] = NONE, held.first[unsigned(row)]
    held.first[unsigned(row)] = index
    held.top[unsigned(col)] = _meld(held, signed(held.top[unsigned(col)]), index)


@inline
def release(held: Holdings, index: int) -> None:
    """Free a record that has left its heap."""
    record = held.records[unsigned(index)]
    row = unsigned(record["row"])
    if held.first[row] == index:
        held.first[row] = record["next"]
    else:
        before = held.records[unsigned(held.first[row])]
        while before["next"] != index:
            before = held.records[unsigned(before["next"])]
        before["next"] = record["next"]
    record["next"], record["amount"], held.spare[0] = held.spare[0], 0, index


@inline
def pop(held: Holdings, col: int) -> None:
    """Take the top record out: meld its children in pairs, and then the pairs from the last."""
    records, pairs = held.records, signed(NONE)
    child = signed(records[unsigned(held.top[unsigned(col)])]["child"])
    while child != NONE:
        second = following = signed(records[unsigned(child)]["sibling"])
        if second != NONE:
            following = signed(records[unsigned(second)]["sibling"])
        pair = _meld(held, second, child)
        records[unsigned(pair)]["sibling"], pairs, child = pairs, pair, following
    top = signed(NONE)
    while pairs != NONE:
        following = signed(records[unsigned(pairs)]["sibling"])
        top, pairs = _meld(held, top, pairs), following
    held.top[unsigned(col)] = top


@inline
def requeue(held: Holdings, col: int) -> None:
    """Move the top record to where its price belongs."""
    index = signed(held.top[unsigned(col)])
    pop(held, col)
    record = held.records[unsigned(index)]
    record["key"], record["child"] = record["price"], NONE
    held.top[unsigned(col)] = _meld(held, signed(held.top[unsigned(col)]), index)


@inline
def _meld(held: Holdings, a: int, b: int) -> int:
    """Only `a` may be NONE."""
    if a == NONE:
        return b
    is_less = held.records[unsigned(a)]["key"] <= held.records[unsigned(b)]["key"]
    parent, child = (a, b) if is_less else (b, a)
    held.records[unsigned(child)]["sibling"] = held.records[unsigned(parent)]["child"]
    held.records[unsigned(parent)]["child"] = child
    return parent
