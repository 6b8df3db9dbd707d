"""The bottleneck of a small matrix with no more rows than columns, a path at a time."""

import numpy as np

from fastmwbm._core.jit.decorators import kernel
from fastmwbm._core.jit.signatures import Bools, Float64s, Float64Table, Int64Table
from fastmwbm._core.jit.simd import unsigned
from fastmwbm._kernels.arrays import FREE, flip_path


@kernel
def least_worst(costs: Float64Table, keys: Float64s, links: Int64Table, cover: Bools) -> float:
    """The least threshold under which every row is matched: not finite if there is none.

    A tree grows by its cheapest edge. Whenever that raises the threshold, the tree is a Hall
    violator for all cheaper edges, and `cover`, of the rows and then the columns, records that.
    """
    n_rows, n_cols = costs.shape
    threshold = -np.inf
    # By column, `in_tree` is the root of the last tree that it joined.
    row_mate, col_mate, parent, in_tree = links[0], links[1], links[2], links[3]
    row_mate[:] = col_mate[:] = in_tree[:] = FREE
    for root in range(n_rows):
        keys[:] = np.inf
        row = root
        while row != FREE:
            least, end = np.inf, 0
            for col in range(n_cols):
                if in_tree[col] != root:
                    cost = costs[unsigned(row), col]
                    if not cost > -np.inf:
                        return np.nan
                    parent[col] = row if cost < keys[col] else parent[col]
                    keys[col] = cost if cost < keys[col] else keys[col]
                    ends_path = keys[col] <= threshold and col_mate[col] == FREE
                    key = -np.inf if ends_path else keys[col]
                    least, end = (key, col) if key < least else (least, end)
            if least > threshold:
                threshold = least
                if least == np.inf:
                    return np.inf
                for other in range(n_rows):
                    mate = row_mate[other]
                    cover[other] = other != root and (mate == FREE or in_tree[mate] != root)
                for col in range(n_cols):
                    cover[n_rows + col] = in_tree[col] == root
            in_tree[end] = root
            row = col_mate[end]
        flip_path(row_mate, col_mate, parent, end)
    return threshold
