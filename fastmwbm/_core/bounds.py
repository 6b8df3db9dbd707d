"""Bounds on how many pairs each vertex has, and on how often one pair is used."""

import numbers
from typing import Any, NamedTuple

import numpy as np

from .errors import Message
from .graph import Csr, Graph, entries_at, entries_of, subgraph
from .inputs.containers import as_array
from .inputs.matrix import is_sparse
from .inputs.sparse import stored_entries
from .labels import SIDES, Labels

# Bounds are int64, in which this stands for `inf`.
UNBOUNDED = 2**63 - 1


class Bounds(NamedTuple):
    row_min: np.ndarray  # int64
    row_max: np.ndarray
    col_min: np.ndarray
    col_max: np.ndarray
    pair_max: Any  # an int, or the lanes: a `Graph` in int64 with a bound for each edge

    def of(self, side: int) -> tuple[np.ndarray, np.ndarray]:
        """The minima and the maxima of a side, which is 0 for the rows."""
        return (self.col_min, self.col_max) if side else (self.row_min, self.row_max)

    def between(self, rows: np.ndarray, cols: np.ndarray) -> "Bounds":
        of_rows = self.row_min[rows], self.row_max[rows]
        pair_max = subgraph(self.pair_max, rows, cols) if self.has_lanes() else self.pair_max
        return Bounds(*of_rows, self.col_min[cols], self.col_max[cols], pair_max)

    def has_lanes(self) -> bool:
        return not isinstance(self.pair_max, int)

    def of_pairs(self, rows: np.ndarray, cols: np.ndarray) -> Any:
        """How often each of these edges may be used, or one number for all."""
        return entries_at(self.pair_max, rows, cols) if self.has_lanes() else self.pair_max

    def of_edges(self, graph: Graph) -> Any:
        """The same for all of a graph's edges, laid out as its entries are."""
        if not self.has_lanes() or not isinstance(graph, Csr):
            return self.pair_max
        return self.of_pairs(graph.edge_rows(), graph.indices)

    def most_of_a_pair(self) -> int:
        return int(entries_of(self.pair_max).max(initial=0)) if self.has_lanes() else self.pair_max

    def less(self, row_loads: np.ndarray, col_loads: np.ndarray) -> "Bounds":
        """What is left of the bounds, once the vertices have these loads."""
        left = []
        for side, loads in enumerate((row_loads, col_loads)):
            least, most = self.of(side)
            left += [(least - loads).clip(0), np.where(most == UNBOUNDED, most, most - loads)]
        return Bounds._make([*left, self.pair_max])

    def is_fixed(self, side: int) -> bool:
        return np.array_equal(*self.of(side))

    def has_minima(self) -> bool:
        return bool(self.row_min.any() or self.col_min.any())

    def is_matching(self) -> bool:
        ones = bool((self.row_max == 1).all() and (self.col_max == 1).all())
        return ones and not self.has_lanes() and self.pair_max > 0 and not self.has_minima()


def room(maxima: np.ndarray) -> int | float:
    """The exact sum, or `inf`."""
    if (maxima == UNBOUNDED).any():
        return np.inf
    # The high and the low 32 bits are added apart, so that neither sum can overflow.
    return (int((maxima >> 32).sum()) << 32) + int((maxima & (2**32 - 1)).sum())


def bounds_with_places(
    graph: Graph, given: dict[str, Any], places: dict[str, dict[int, Any]]
) -> Bounds:
    """`places` overrides some bounds, by vertex. A vertex that it leaves out keeps the default."""
    chosen = given | {name: 0 if name.endswith("min") else None for name in places}
    sides: list[np.ndarray] = []
    for side, names in enumerate([("row_min", "row_max"), ("col_min", "col_max")]):
        # The minimum comes first, since the default of a maximum follows it.
        for k, name in enumerate(names):
            if name in places:
                usual = _side(side, graph.shape[side], *map(chosen.get, names))[k].tolist()
                chosen[name] = [places[name].get(n, bound) for n, bound in enumerate(usual)]
        sides += _side(side, graph.shape[side], *map(chosen.get, names))
    return Bounds._make([*sides, _pair_max(given["pair_max"], graph)])


def _pair_max(given: Any, graph: Graph) -> Any:
    """Lanes come in the form of the graph, and with its edges."""
    if is_sparse(given) or isinstance(given, Csr):
        lanes = stored_entries(given) if is_sparse(given) else given
    elif (lanes := as_array(given)).ndim == 0:
        return int(whole_numbers("pair_max", lanes))
    if lanes.shape != graph.shape:
        fault = f"must be one number, or have the shape {graph.shape}, not {lanes.shape}"
        raise ValueError(_about("pair_max", fault))
    if isinstance(lanes, Csr):
        stored = np.append(whole_numbers("pair_max", lanes.data, None, len(lanes.data)), 0)
        if isinstance(graph, Csr):
            return graph._replace(data=stored[lanes.find(graph.edge_rows(), graph.indices)])
        dense = np.zeros(graph.shape, np.int64)
        dense[lanes.edge_rows(), lanes.indices] = stored[:-1]
        return dense
    # The bound of a forbidden pair means nothing, and a table may well leave it blank.
    if isinstance(graph, Csr):
        bounds = lanes[graph.edge_rows(), graph.indices]
        return graph._replace(data=whole_numbers("pair_max", bounds, None, len(bounds)))
    bounds = lanes.copy()
    bounds[np.isinf(graph)] = 0
    return whole_numbers("pair_max", bounds.ravel(), None, graph.size).reshape(graph.shape)


def _side(side: int, size: int, least: Any, most: Any) -> tuple[np.ndarray, np.ndarray]:
    min_name, max_name = ("col_min", "col_max") if side else ("row_min", "row_max")
    minima = whole_numbers(min_name, least, side, size)
    if (minima == UNBOUNDED).any():
        raise ValueError(_about(min_name, "must be finite"))
    maxima = np.maximum(minima, 1) if most is None else whole_numbers(max_name, most, side, size)
    crossed = minima > maxima
    if crossed.any():
        k = int(crossed.argmax())

        def wording(labels: Labels) -> str:
            return (
                f"{labels.option(min_name)} is above {labels.option(max_name)} "
                f"for {labels.vertex(side, k)}: {minima[k]} > {maxima[k]}"
            )

        raise ValueError(Message(wording))
    return minima, maxima


def whole_numbers(
    name: str, given: Any, side: int | None = 0, size: int | None = None
) -> np.ndarray:
    """One whole number, or one for each of a side's `size` vertices, as a new int64 array."""
    values = as_array(given)
    if np.ma.is_masked(values):
        raise ValueError(_about(name, "has masked entries: write inf for no bound"))
    if values.shape not in ((), (size,)):
        each = "" if size is None else f", or one for each of the {size} {SIDES[side or 0]}s"
        raise ValueError(_about(name, f"must be one number{each}, but its shape is {values.shape}"))
    values = np.asarray(values).reshape(-1)
    if values.dtype.kind not in "biuf":
        values = np.array([_number(name, item) for item in values.tolist()], object)
    infinite = (values == np.inf).astype(bool)
    values = np.where(infinite, 0, values).astype(values.dtype)
    with np.errstate(invalid="ignore"):
        valid = ((values >= 0) & (values // 1 == values)).astype(bool)
    if not valid.all():
        k = int(valid.argmin())
        fault = f"must be a whole number and not negative, but is {values[k]}"
        raise ValueError(
            _about(name, fault, (side, k) if len(values) > 1 and side is not None else None)
        )
    top = int(values.max(initial=0))
    if top > UNBOUNDED:
        fault = f"is {top}, which needs more than 63 bits: write inf for no bound"
        raise OverflowError(_about(name, fault))
    counts = np.where(infinite, UNBOUNDED, values.astype(np.int64))
    return counts[0] if size is None else np.array(np.broadcast_to(counts, size))


def _about(name: str, fault: str, vertex: tuple[int, int] | None = None) -> Message:
    """What is wrong with a bound, perhaps at one vertex, which is given by side and number."""

    def wording(labels: Labels) -> str:
        place = f" for {labels.vertex(*vertex)}" if vertex else ""
        return f"{labels.option(name)} {fault}{place}"

    return Message(wording)


def _number(name: str, item: Any) -> int | float:
    if not isinstance(item, numbers.Real):
        raise TypeError(f"{name} must hold whole numbers, not {item!r}")
    return int(item) if isinstance(item, numbers.Integral) else float(item)
