"""Stand-ins for POT's `ot.emd` and `ot.emd2`, which `compat` offers."""

import warnings
from typing import Any

import numpy as np

from ._api.transport import transport
from ._core.assignment import Assignment
from ._core.inputs.containers import as_unmasked
from ._core.inputs.matrix import as_graph, is_sparse
from ._core.masses import ROUNDING, checked_side
from ._solve.small_flow import small_transport

# POT lets the totals differ by this much.
_MARGIN = 1.5e-6
_OPTIMAL = 1  # POT's result code


class MarginalsError(ValueError, AssertionError):
    """POT asserts that the histograms fit, so its callers catch an AssertionError."""


def emd(
    a: Any,
    b: Any,
    M: Any,
    numItermax: int = 100000,
    log: bool = False,
    center_dual: bool = True,
    numThreads: Any = 1,
    check_marginals: bool = True,
    potentials_init: Any = None,
) -> Any:
    """As `ot.emd`: the cheapest plan from histogram `a` to `b`, and with `log` its cost and duals.

    The plan is always optimal. `numItermax`, `numThreads` and `potentials_init` have no effect.

    >>> emd([0.5, 0.5], [0.5, 0.5], [[0.0, 1.0], [1.0, 0.0]]).tolist()
    [[0.5, 0.0], [0.0, 0.5]]
    """
    found = small_transport(M, a, b)
    dtype = a.dtype if found else _dtype_of(a, b)
    found = found or _solved(a, b, M, check_marginals)
    plan = _plan(found, M, dtype)
    return (plan, _log(found, dtype, center_dual)) if log else plan


def emd2(
    a: Any,
    b: Any,
    M: Any,
    processes: int = 1,
    numItermax: int = 100000,
    log: bool = False,
    return_matrix: bool = False,
    center_dual: bool = True,
    numThreads: Any = 1,
    check_marginals: bool = True,
    potentials_init: Any = None,
) -> Any:
    """As `ot.emd2`: the cost of the cheapest plan, or a list of them if `b` has a target a column.

    >>> emd2([0.5, 0.5], [0.25, 0.75], [[0.0, 1.0], [1.0, 0.0]])
    0.25
    """
    dtype = _dtype_of(a, b)

    def cost_of(target: Any) -> Any:
        found = small_transport(M, a, target) or _solved(a, target, M, check_marginals)
        if not (log or return_matrix):
            return found.weight
        details = _log(found, dtype, center_dual)
        return [found.weight, details | ({"G": _plan(found, M, dtype)} if return_matrix else {})]

    if b is not None and np.ndim(b) == 2:
        return [cost_of(target) for target in as_unmasked(b, "b").T]
    return cost_of(b)


def _dtype_of(a: Any, b: Any) -> np.dtype:
    """Results have the dtype of the first histogram that is not empty."""
    given = [as_unmasked(side, "a histogram") for side in (a, b) if side is not None]
    dtype = next((side.dtype for side in given if side.size), np.dtype(float))
    if dtype.kind in "biu":
        warnings.warn("the histograms are integers, so the plan is cast to integers", stacklevel=3)
    return dtype


def _solved(a: Any, b: Any, costs: Any, check_marginals: bool) -> Assignment:
    if any(getattr(part, "requires_grad", False) for part in (a, b, costs)):
        raise TypeError("the results are NumPy's, with no gradients: detach() the tensors first")
    graph = as_graph(costs, False)
    sides = []
    for side, (name, given) in enumerate([("a", a), ("b", b)]):
        masses = None if given is None or not len(given) else as_unmasked(given, name)
        if masses is not None and len(masses) != graph.shape[side]:
            raise MarginalsError(
                f"Dimension mismatch: {name} has {len(masses)} masses, and M is {graph.shape}"
            )
        sides.append(checked_side(name, masses, side, graph.shape).astype(float))
    supply, demand = (float(masses.sum()) for masses in sides)
    if abs(supply - demand) <= ROUNDING / 2 * supply:
        return transport(graph, *sides)
    if check_marginals and abs(supply - demand) >= _MARGIN:
        raise MarginalsError(f"a and b vector must have the same sum, not {supply} and {demand}")
    return transport(graph, sides[0], sides[1] / demand * supply)


def _plan(found: Assignment, costs: Any, dtype: np.dtype) -> Any:
    if is_sparse(costs):
        from scipy.sparse import coo_array

        return coo_array(found.to_sparse(), dtype=dtype)
    plan = np.zeros((len(found.row_cover), len(found.col_cover)), dtype)
    plan[found.rows, found.cols] = found.amounts
    return plan


def _log(found: Assignment, dtype: np.dtype, is_centred: bool) -> dict[str, Any]:
    u, v = float(found.offset) - found.row_cover.astype(float), 0.0 - found.col_cover.astype(float)
    if is_centred:  # Each side then accounts for half of the cost.
        supply, demand = found._bounds.row_max, found._bounds.col_max
        shift = (demand @ v - supply @ u) / (supply.sum() + demand.sum())
        u, v = u + shift, v - shift
    duals = {"u": u.astype(dtype), "v": v.astype(dtype)}
    return {"cost": found.weight, **duals, "warning": None, "result_code": _OPTIMAL}
