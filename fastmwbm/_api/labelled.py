"""Solve a graph whose vertices have labels. Bounds, answers and errors all use the labels."""

import html
import re
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.bounds import bounds_with_places
from fastmwbm._core.errors import InfeasibleError, import_extra, infeasible, short_of_pairs
from fastmwbm._core.graph import Csr, Graph, entries_at
from fastmwbm._core.inputs.containers import is_collection
from fastmwbm._core.inputs.edge_list import Labels, Pair, named
from fastmwbm._core.inputs.labels import by_place
from fastmwbm._core.progress import Report, silent
from fastmwbm._core.result import Matching, Number, Question, public
from fastmwbm._solve import in_memory

from .assign import solve as solve_within

BOUNDS = {"row_min": 0, "row_max": None, "col_min": 0, "col_max": None, "pair_max": 1}
_SHOWN_PAIRS, _SHOWN_CHARACTERS = 20, 100  # in a notebook


@public
@dataclass(frozen=True, repr=False)
class LabelledMatching:
    """An optimal matching, in the caller's labels.

    Attributes
    ----------
    pairs : list of (row label, column label, weight)
        Each pair once, with the weight of one use, in the order in which the labels first appear.
    amounts : list of int
        How often each pair is used.
    weight : int or float
        The sum of the pairs' weights, each times its amount.
    unmatched_rows, unmatched_cols : list
        The labels left over.
    matrix, matching
        The problem and its answer by number, for ``verify(result.matrix, result.matching)``.
        With bounds, `matching` is an `Assignment`.
    row_labels, col_labels : list
        The label of each row and column of `matrix`.
    """

    pairs: list[Pair]
    weight: Number
    unmatched_rows: list[Any]
    unmatched_cols: list[Any]
    _headings: tuple[Hashable, ...] = ("row", "col", "weight")
    # Older pickles lack these fields, and so get the class's defaults.
    matching: Matching | Assignment | None = field(default=None, compare=False)
    row_labels: list[Any] | None = field(default=None, compare=False)
    col_labels: list[Any] | None = field(default=None, compare=False)
    _graph: Any = field(default=None, compare=False)  # an array, or a Csr as a plain tuple

    @cached_property
    def amounts(self) -> list[int]:
        found = self.matching
        return found.amounts.tolist() if isinstance(found, Assignment) else [1] * len(self.pairs)

    @property
    def matrix(self) -> Any:
        if not isinstance(self._graph, tuple):
            return self._graph
        from scipy.sparse import csr_array

        indptr, indices, data, shape = graph = Csr(*self._graph)
        if data.dtype.kind == "O":  # SciPy has no dtype for integers past int64 of both signs.
            if not 0 <= data.min() <= data.max() < 2**64:
                return graph
            data = data.astype(np.uint64)
        return csr_array((data, indices, indptr), shape=shape)

    def to_frame(self) -> Any:
        """The pairs as a pandas DataFrame, under the names of the columns that they came from.

        Where `pair_max` is above 1, a last column has each pair's `amount`.
        """
        pandas = import_extra("pandas", "pandas", "to_frame")
        frame = pandas.DataFrame(self.pairs, columns=list(self._headings))
        if name := self._amount_heading():
            amounts = np.array(self.amounts, np.int64)
            frame.insert(frame.shape[1], name, amounts, allow_duplicates=True)
        return frame

    def _amount_heading(self) -> str | None:
        if isinstance(self.matching, Assignment) and self.matching._bounds.pair_max > 1:
            return "amount_used" if "amount" in self._headings else "amount"
        return None

    def _repr_html_(self) -> str:
        """The table that a notebook shows: the first and the last pairs, and the totals."""
        names = [*self._headings, *filter(None, [self._amount_heading()])]
        rows = [(*pair, n)[: len(names)] for pair, n in zip(self.pairs, self.amounts, strict=True)]
        if len(rows) > _SHOWN_PAIRS:
            rows[_SHOWN_PAIRS // 2 : -_SHOWN_PAIRS // 2] = [("…",) * len(names)]
        body = "".join(_html_row("td", row) for row in rows)
        return (
            f"<table><thead>{_html_row('th', names)}</thead><tbody>{body}</tbody></table>"
            f"<p>Pairs: {len(self.pairs):,}. Total: {self.weight}. Unmatched rows: "
            f"{len(self.unmatched_rows):,}. Unmatched columns: {len(self.unmatched_cols):,}.</p>"
        )

    def __repr__(self) -> str:
        return (
            f"LabelledMatching(pairs={len(self.pairs)}, weight={self.weight!r}, "
            f"unmatched_rows={len(self.unmatched_rows)}, unmatched_cols={len(self.unmatched_cols)})"
        )


def _html_row(tag: str, cells: Iterable[Any]) -> str:
    texts = (t[:_SHOWN_CHARACTERS] + "…" * (len(t) > _SHOWN_CHARACTERS) for t in map(str, cells))
    return "<tr>" + "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts) + "</tr>"


def match_labelled(
    graph: Graph,
    labels: tuple[list[Any], list[Any]],
    question: Question,
    bounds: Mapping[str, Any],
    headings: tuple[Hashable, ...],
) -> LabelledMatching:
    """What every labelled call does once it has a graph."""
    found: Matching | Assignment
    try:
        if bounds:
            found = assign_labelled(graph, labels, question, bounds)
            left = np.flatnonzero(found.row_loads == 0), np.flatnonzero(found.col_loads == 0)
        else:
            found = in_memory.solve(graph, question)
            left = found.unmatched_rows, found.unmatched_cols
    except InfeasibleError as error:
        rows, cols = map(named, (error.rows, error.cols), labels)
        if not error.side:
            raise infeasible(rows, cols) from None
        sets = (rows, cols) if error.side == "row" else (cols, rows)
        raise short_of_pairs(
            error.side, *sets, error.needed, error.possible, error.remedy
        ) from None
    pairs, (rows, cols) = labelled_pairs(graph, found, *labels), map(named, left, labels)
    plain = tuple(graph) if isinstance(graph, Csr) else graph
    return LabelledMatching(pairs, found.weight, rows, cols, headings, found, *labels, plain)


def assign_labelled(
    graph: Graph,
    labels: tuple[Labels, Labels],
    question: Question,
    bounds: Mapping[str, Any],
    report: Report = silent,
) -> Assignment:
    """Solve within bounds that are given by label. An `InfeasibleError` still has numbers."""
    for name in bounds.keys() - BOUNDS:
        raise TypeError(f"unexpected keyword argument {name!r}: the bounds are {', '.join(BOUNDS)}")
    places = {
        name: _places(name, given, labels[name.startswith("col")])
        for name, given in bounds.items()
        if name != "pair_max" and is_collection(given) and getattr(given, "ndim", None) != 0
    }

    def label(vertex: re.Match[str]) -> str:
        return f"{vertex[1]} {named([int(vertex[2])], labels[vertex[1] == 'column'])[0]!r}"

    try:
        checked = bounds_with_places(graph.shape, BOUNDS | dict(bounds), places)
        return solve_within(graph, checked, question, report)
    except ValueError as error:
        if not isinstance(error, InfeasibleError):
            error.args = (re.sub(r"\b(row|column) (\d+)\b", label, str(error)),)
        raise


def _places(name: str, given: Any, labels: Labels) -> dict[int, Any]:
    """A mapping's values by the number of their vertex. With no labels, its keys are those."""
    if not hasattr(given, "items") or getattr(given, "ndim", 1) != 1:
        kind = type(given).__name__
        raise TypeError(f"{name} must be a number, or a mapping or Series by label, not {kind}")
    if labels is None:
        return dict(given)
    return by_place(name, given, labels, "row" if name.startswith("row") else "column")


def labelled_pairs(graph: Graph, found: Any, row_labels: Labels, col_labels: Labels) -> list[Pair]:
    """Of any result that has `rows` and `cols`."""
    rows, cols = named(found.rows, row_labels), named(found.cols, col_labels)
    return list(zip(rows, cols, entries_at(graph, found.rows, found.cols).tolist(), strict=True))
