"""The weights of a call whose router can do without the whole matrix."""

import sys
from typing import Any

from fastmwbm._core.inputs.chunked import checked, fitting, is_read_in_blocks
from fastmwbm._core.inputs.matrix import as_graph


def as_source(matrix: Any, maximize: bool, call: str, method: str = "auto") -> Any:
    """A `Graph`, or a source for column generation. What only a source needs is imported late."""
    module = sys.modules.get("fastmwbm._core.distances")  # Unless it is loaded, there are none.
    if module is not None and isinstance(matrix, module.Distances):
        from fastmwbm._solve.pricing.points import Points

        return Points(matrix._clouds()) if method != "decomposition" else as_graph(matrix)
    if is_read_in_blocks(matrix, method):
        from fastmwbm._solve.pricing.stored import Stored

        return Stored(checked(matrix), maximize)
    return as_graph(fitting(matrix, call), maximize)
