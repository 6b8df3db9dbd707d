"""The weights of a call, which stay where they are if the router can do without the matrix."""

from typing import Any

import numpy as np

from fastmwbm._core.graph import BLOCK
from fastmwbm._core.inputs.chunked import checked, fitting, is_read_in_blocks
from fastmwbm._core.inputs.containers import is_distances
from fastmwbm._core.inputs.matrix import as_graph
from fastmwbm._core.options import Method, check_option
from fastmwbm._core.result import Matching
from fastmwbm._core.spec import Hints

_READY = frozenset(map(np.dtype, ["f8", "f4", "i8", "i4"]))  # the commonest that kernels read


def as_source(data: Any, maximize: bool, method: str) -> Any:
    """A `Graph`, or a source for column generation. What only a source needs is imported late."""
    is_small = type(data) is np.ndarray and data.ndim == 2 and 0 < data.size <= BLOCK
    if is_small and data.dtype in _READY and data.flags.aligned:
        return data
    if is_distances(data) and method != "decomposition":
        from fastmwbm._solve.pricing.points import Points

        return Points(data._as_given(maximize))
    if is_read_in_blocks(data, method):
        from fastmwbm._solve.pricing.stored import Stored

        return Stored(checked(data), maximize)
    return as_graph(fitting(data, "this call"), maximize)


def check_hints(hints: Hints, source: Any) -> None:
    if hints.method != "auto":
        check_option("method", hints.method, Method)
    if hints.warm_start is not None:
        _check_warm_start(hints.warm_start, source.shape)


def _check_warm_start(warm: Matching, shape: tuple[int, ...]) -> None:
    """Its fields are writable, and kernels will follow its pairs without looking."""
    if not isinstance(warm, Matching):
        raise TypeError(f"warm_start must be a Matching, not {type(warm).__name__}")
    found = len(warm.row_cover), len(warm.col_cover)
    if found != tuple(shape):
        raise ValueError(f"warm_start answers a problem of shape {found}, not {tuple(shape)}")
    for vertices, size in zip(warm, shape, strict=True):
        paired = np.shape(vertices) == np.shape(warm.rows) == (len(vertices),)
        inside = paired and ((vertices >= 0) & (vertices < size)).all()
        if not inside or np.bincount(vertices).max(initial=0) > 1:
            raise ValueError("warm_start is damaged: its pairs are not a matching")
