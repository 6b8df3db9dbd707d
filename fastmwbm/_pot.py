"""Stand-ins for POT's `ot.emd` and `ot.emd2`, which `compat` offers."""

import warnings
from typing import Any

import numpy as np

from . import _tensors
from ._api.transport import transport
from ._core.assignment import Assignment
from ._core.inputs.containers import as_array
from ._core.inputs.matrix import as_graph, is_sparse
from ._core.inputs.sparse import stored_entries
from ._core.masses import MOST_GAP, checked_side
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
    if found := small_transport(M, a, b, _MARGIN):
        dtype, model = a.dtype, None
    else:
        model = _tensors.model_among(a, b, M)
        a, b, M, dtype = _as_pot_reads(a, b, M)
        found = _solved(a, b, M, check_marginals)
    plan = _given_back(_plan(found, M, dtype), model)
    return (plan, _log(found, dtype, center_dual, model)) if log else plan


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

    Given PyTorch's tensors, it returns one, with gradients for `a`, `b` and `M`.

    >>> emd2([0.5, 0.5], [0.25, 0.75], [[0.0, 1.0], [1.0, 0.0]])
    0.25
    """
    model = _tensors.model_among(a, b, M)
    supply, demands, costs, dtype = _as_pot_reads(a, b, M)

    def cost_of(demand: Any, target: Any) -> Any:
        """`target` is the demand as the caller gave it."""
        found = small_transport(costs, supply, demand, _MARGIN)
        found = found or _solved(supply, demand, costs, check_marginals)
        cost = (
            found.weight if model is None else _tensors.with_gradients(model, found, a, target, M)
        )
        if not (log or return_matrix):
            return cost
        details = _log(found, dtype, center_dual, model) | {"cost": cost}
        if return_matrix:
            details["G"] = _given_back(_plan(found, costs, dtype), model)
        return [cost, details]

    if demands is None or demands.ndim != 2:
        return cost_of(demands, b)
    targets = b if _tensors.is_tensor(b) else demands
    return list(map(cost_of, demands.T, targets.T))


def _as_pot_reads(a: Any, b: Any, costs: Any) -> tuple[Any, Any, Any, np.dtype]:
    """The arguments as arrays with no masks, and the dtype of the results.

    Lists take the dtype of the first array that is not empty. Results take that of the first
    histogram that is not empty, or else of the first.
    """
    given = [_tensors.plain(part) for part in (a, b, costs)]
    a, b, costs = arrays = [_unmasked(part) for part in given]
    are_lists = [isinstance(part, list) for part in given]
    typed = [part for part, is_list in zip(arrays, are_lists, strict=True) if not is_list]
    dtypes = [part.dtype for part in typed if part is not None and part.size]
    of_lists = dtypes[0] if dtypes else np.dtype(float)
    a, b = (_cast(arrays[k], of_lists) if are_lists[k] else arrays[k] for k in (0, 1))
    sides = [side for side in (a, b) if side is not None]
    dtype = next((side.dtype for side in [*filter(np.size, sides), *sides]), np.dtype(float))
    if dtype.kind in "biu":
        warnings.warn("the histograms are integers, so the plan is cast to integers", stacklevel=3)
    return a, b, _cheapest_arcs(costs) if is_sparse(costs) else costs, dtype


def _unmasked(part: Any) -> Any:
    return part if part is None or is_sparse(part) else np.asarray(as_array(part))


def _cast(masses: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """POT would also cut fractions down to integers, and lose the masses."""
    if masses.dtype.kind not in "biuf":
        return masses
    are_whole = masses.dtype.kind != "f" and dtype.kind in "iu"
    if are_whole and np.array_equal(masses.astype(dtype), masses):
        return masses.astype(dtype)
    return masses.astype(dtype if dtype.kind == "f" else float)


def _cheapest_arcs(costs: Any) -> Any:
    """To POT, an entry that is stored twice is two arcs. SciPy would add them up."""
    from scipy.sparse import coo_array

    if len(stored_entries(costs, strict=False).data) == costs.nnz:
        return costs
    arcs = coo_array(costs)
    keys = arcs.row.astype(np.int64) * arcs.shape[1] + arcs.col
    order = np.argsort(keys)
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    ends = arcs.row[order[starts]], arcs.col[order[starts]]
    return coo_array((np.minimum.reduceat(arcs.data[order], starts), ends), arcs.shape)


def _solved(a: Any, b: Any, costs: Any, check_marginals: bool) -> Assignment:
    graph = as_graph(costs, False)
    sides = []
    for side, (name, given) in enumerate([("a", a), ("b", b)]):
        masses = None if given is None or not len(given) else given
        if masses is not None and len(masses) != graph.shape[side]:
            raise MarginalsError(
                f"Dimension mismatch: {name} has {len(masses)} masses, and M is {graph.shape}"
            )
        masses = checked_side(name, masses, side, graph.shape)
        sides.append(masses if masses.dtype.kind == "f" else masses.astype(float))
    supply, demand = (float(masses.sum(dtype=float)) for masses in sides)
    gap = abs(supply - demand)
    if gap >= _MARGIN and check_marginals:
        raise MarginalsError(f"a and b vector must have the same sum, not {supply} and {demand}")
    if gap >= _MARGIN or gap > MOST_GAP / 2 * supply:  # `transport` evens out the rest.
        scaled = sides[1].astype(float) / demand * supply
        # Nearly the same masses keep their dtype, which tells how far they have been rounded.
        sides[1] = scaled.astype(sides[1].dtype) if gap < _MARGIN * supply < 1 else scaled
    return transport(graph, *sides)


def _plan(found: Assignment, costs: Any, dtype: np.dtype) -> Any:
    if is_sparse(costs):
        from scipy.sparse import coo_array

        return coo_array(found.to_sparse(), dtype=dtype)
    plan = np.zeros((len(found.row_cover), len(found.col_cover)), dtype)
    plan[found.rows, found.cols] = found.amounts
    return plan


def _given_back(array: Any, model: Any) -> Any:
    """As a tensor, if the caller passed one."""
    return array if model is None else _tensors.like(model, array)


def _log(found: Assignment, dtype: np.dtype, is_centred: bool, model: Any) -> dict[str, Any]:
    u, v = found.potentials
    if is_centred:  # Each side then accounts for half of the cost.
        supply, demand = found._bounds.row_max, found._bounds.col_max
        shift = (demand @ v - supply @ u) / (supply.sum() + demand.sum())
        u, v = u + shift, v - shift
    duals = {"u": _given_back(u.astype(dtype), model), "v": _given_back(v.astype(dtype), model)}
    return {"cost": found.weight, **duals, "warning": None, "result_code": _OPTIMAL}
