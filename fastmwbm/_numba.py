"""Let a user's `@njit` code call the drop-ins. Numba finds `register` by its entry point.

Compiled code steps out to the same Python function, so it has the same answers and errors.
"""

from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import overload

from . import compat

_INDICES, _MATES = types.int64[::1], types.int32[::1]
objmode: Any = numba.objmode  # Its type stubs leave out the keywords.


def register() -> None:
    overload(compat.linear_sum_assignment, strict=False)(_linear_sum_assignment)
    overload(compat.lapjv, strict=False, prefer_literal=True)(_lapjv)


def _linear_sum_assignment(cost_matrix: Any, maximize: Any = False) -> Any:
    def solve(cost_matrix: Any, maximize: Any = False) -> Any:
        with objmode(rows=_INDICES, cols=_INDICES):
            rows, cols = compat.linear_sum_assignment(cost_matrix, maximize)
        return rows, cols

    return solve


def _lapjv(
    cost: Any, extend_cost: Any = False, cost_limit: Any = np.inf, return_cost: Any = True
) -> Any:
    # The type of the result depends on it. An omitted argument comes as its default, or wraps that.
    wanted = getattr(return_cost, "literal_value", getattr(return_cost, "value", return_cost))
    if not isinstance(wanted, int):
        raise numba.TypingError("in compiled code, return_cost must be a constant")
    first = 0 if wanted else 1

    def solve(
        cost: Any, extend_cost: Any = False, cost_limit: Any = np.inf, return_cost: Any = True
    ) -> Any:
        with objmode(total=types.float64, x=_MATES, y=_MATES):
            total, x, y = compat.lapjv(cost, extend_cost, cost_limit)
        return (total, x, y)[first:]

    return solve
