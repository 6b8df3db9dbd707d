"""Match from a list of labelled edges."""

from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np

from fastmwbm._core.errors import in_terms_of
from fastmwbm._core.graph import Csr, forbidden, is_invalid
from fastmwbm._core.inputs.containers import as_array, is_array, is_collection, needs_unpacking
from fastmwbm._core.inputs.edge_list import Edges, edge_graph
from fastmwbm._core.inputs.labels import aligned, are_given, labels_of
from fastmwbm._core.inputs.matrix import REAL, as_graph
from fastmwbm._core.labels import Labels
from fastmwbm._core.options import Cardinality, CostLimit, Duplicates, check_option
from fastmwbm._core.words import may_mean_less
from fastmwbm._pose.labels import numbered_among
from fastmwbm._pose.question import question_of

from .labelled import LabelledMatching, match_labelled


def match_edges(
    rows: Iterable[Hashable],
    cols: Iterable[Hashable],
    weights: Iterable[Any] | None = None,
    *,
    maximize: bool | None = None,
    cardinality: Cardinality | None = None,
    cost_limit: CostLimit = None,
    duplicates: Duplicates = "error",
    row_labels: Iterable[Hashable] | None = None,
    col_labels: Iterable[Hashable] | None = None,
    **bounds: Any,
) -> LabelledMatching:
    """Find the best matching in a list of labelled edges.

    Parameters
    ----------
    rows, cols : iterables of hashable labels
        The two ends of each edge, such as DataFrame columns. The sides are separate name spaces.
    weights : iterable of numbers, optional
        One for each edge. By default every edge counts as 1. Among `rows`, `cols` and `weights`,
        pandas Series are aligned by index, unless that is the default one.
    maximize : bool, optional
        False makes the weights costs. The default is True, but a Series whose name may mean that
        less is better, such as "cost" or "travel_time", needs it said.
    cardinality : {"any", "max", "full"}, optional
        As in `max_weight_matching` and `min_cost_matching`, with the same defaults.
    cost_limit : number or (for_rows, for_cols), optional
        As in `min_cost_matching`, with prices by label. It needs ``maximize=False``.
    duplicates : {"error", "best", "sum"}
        What to do with a pair that is listed more than once.
    row_labels, col_labels : iterables of labels, optional
        All of a side's vertices, those with no edge included.
    row_min, row_max, col_min, col_max : number, or mapping or Series by label, optional
        As in `assign`. An unknown label is an error, and one that is left out keeps the default.
        A sequence needs `row_labels` or `col_labels`, whose order it follows.
    pair_max : number, DataFrame, or mapping by (row, column), optional
        As in `assign`. A pair that a mapping leaves out has 1.
    row_groups, col_groups, fixed, keep, objective, seed : optional
        As in `assign`, by label. `keep` ignores labels that have gone. With a `seed`, the order of
        the input changes nothing.
    even, row_load_costs, col_load_costs, row_optional, col_optional, together, apart : optional
        As in `assign`, by label. A vertex that a mapping leaves out has no load costs, and is not
        optional.

    Examples
    --------
    >>> match_edges(["w1", "w1", "w2"], ["weld", "paint", "weld"], [5, 4, 3]).pairs
    [('w1', 'paint', 4), ('w2', 'weld', 3)]
    """
    maximize = _direction(maximize, weights)
    check_option("duplicates", duplicates, Duplicates)
    cols, weights = _by_index(rows, cols, weights)
    have_order = row_labels is not None, col_labels is not None
    row_of, row_labels = numbered_among(rows, "rows", row_labels)
    col_of, col_labels = numbered_among(cols, "cols", col_labels)
    labels = Labels(row_labels, col_labels, have_order=have_order)
    values = np.ones(len(row_of), np.int64) if weights is None else _vector(weights)
    if not len(row_of) == len(col_of) == len(values):
        raise ValueError(
            "rows, cols and weights must have one item for each edge, but their lengths are "
            f"{len(row_of)}, {len(col_of)} and {None if weights is None else len(values)}"
        )

    def pair(edge: int) -> str:
        return repr(labels.pair(row_of[edge], col_of[edge]))

    def repeated(first: int, again: int) -> ValueError:
        return ValueError(
            f"the pair {pair(first)} is listed twice, at positions {first} and {again}: "
            'pass duplicates="best" or duplicates="sum"'
        )

    edges = Edges(row_of, col_of, *_weights(values, maximize, pair))
    shape = len(row_labels), len(col_labels)
    with in_terms_of(labels):
        graph = edge_graph(edges, shape, duplicates, maximize, repeated)
    names = [getattr(column, "name", None) for column in (rows, cols, weights)]
    question = {"maximize": maximize, "cardinality": cardinality, "cost_limit": cost_limit}
    return match_labelled(graph, labels, names, bounds, **question)


def _direction(maximize: Any, weights: Any) -> bool:
    name = getattr(weights, "name", None)
    if maximize is None and may_mean_less(name):
        raise ValueError(
            f"the weights are named {name!r}, so less may be better: pass maximize=False if it is, "
            "or else maximize=True"
        )
    return maximize is None or question_of(maximize).maximize


def _by_index(rows: Any, cols: Any, weights: Any) -> tuple[Any, Any]:
    """`cols` and `weights`, in the order of the first of the three that has a labelled index."""
    index = labels_of(rows, 0)
    if not are_given(index):
        index = labels_of(cols, 0)
    return aligned("cols", cols, index, "edge"), aligned("weights", weights, index, "edge")


def _vector(weights: Any) -> np.ndarray:
    if not is_collection(weights):
        raise TypeError(f"weights must hold one number for each edge, not be {weights!r}")
    values = as_array(weights) if is_array(weights) else _listed(list(weights))
    if values.ndim != 1:
        raise ValueError(f"weights must be a single column, not of shape {values.shape}")
    return values


def _listed(items: list[Any]) -> np.ndarray:
    """Integers stay integers beside an infinity, and whatever is no number stays as it is."""
    kinds = set(map(type, items))
    if kinds == {float} or any(map(needs_unpacking, kinds - {list, tuple})) or np.ndarray in kinds:
        return as_array(items)
    values = np.fromiter(items, object, len(items))
    fits = kinds <= {int} and np.abs(values).max(initial=0) < 2**63
    return values.astype(np.int64) if fits else values


def _weights(
    values: np.ndarray, maximize: bool, pair: Callable[[int], str]
) -> tuple[np.ndarray, np.ndarray]:
    """The checked weights, and the mask of the edges that are not forbidden."""
    plain, shown = np.asarray(values), ~np.ma.getmaskarray(values)
    if plain.dtype.kind == "O":
        for edge in np.flatnonzero(shown).tolist():
            if not isinstance(plain[edge], REAL):
                raise TypeError(
                    f"weights must be real numbers, but {pair(edge)} at position {edge} "
                    f"has {plain[edge]!r}"
                )
    if plain.dtype.kind in "fO":
        invalid = is_invalid(np.where(shown, plain, 0).astype(float), maximize)
        if invalid.any():
            edge = int(invalid.argmax())
            raise ValueError(
                f"the weight of {pair(edge)} at position {edge} is {plain[edge]} "
                f"(a forbidden pair is left out, or written {forbidden(maximize):+})"
            )
    line = as_graph(values[None], maximize)  # As a matrix of one row, they get a matrix's dtype.
    if not isinstance(line, Csr):
        return line[0], np.isfinite(line[0])
    weights, allowed = np.zeros(len(values), line.dtype), np.zeros(len(values), bool)
    weights[line.indices], allowed[line.indices] = line.data, True
    return weights, allowed
