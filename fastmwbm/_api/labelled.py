"""Solve a graph whose vertices have labels. Bounds, answers and errors all use the labels."""

import html
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.errors import import_extra
from fastmwbm._core.graph import Csr, Graph, check_shape, edges_at
from fastmwbm._core.labels import AMOUNT_HEADINGS, HEADINGS, Labels
from fastmwbm._core.result import Matching, Number, Result, public
from fastmwbm._pose import check_keywords, pose
from fastmwbm._solve.door import answer

if TYPE_CHECKING:
    from .why_not import Exchange

Pair = tuple[Any, Any, int | float]

_SHOWN_PAIRS, _SHOWN_CHARACTERS = 20, 100  # in a notebook


@public
@dataclass(frozen=True, repr=False)
class LabelledMatching(Result):
    """An optimal matching, in the caller's labels. `rows, cols = matching` unpacks it.

    Attributes
    ----------
    pairs : list of (row label, column label, weight)
        Each pair once, with the weight of one use, in the order in which the labels first appear.
    rows, cols : list
        The labels of the pairs' rows, and of their columns.
    amounts : list of int
        How often each pair is used.
    weight : int or float
        The sum of the pairs' weights, each times its amount.
    load_cost : int or float
        What the loads cost under `row_load_costs` and `col_load_costs`. It is no part of `weight`.
    unmatched_rows, unmatched_cols : list
        The labels left over.
    matrix, matching
        The problem and its answer by number, for ``verify(result.matrix, result.matching)``.
        With bounds or rules, `matching` is an `Assignment`.
    row_labels, col_labels : list
        The label of each row and column of `matrix`.
    """

    pairs: list[Pair]
    weight: Number
    unmatched_rows: list[Any] = field()
    unmatched_cols: list[Any] = field()
    _headings: tuple[Hashable, ...] = HEADINGS
    # Older pickles lack these fields, and so get the class's defaults.
    matching: Matching | Assignment | None = field(default=None, compare=False)
    row_labels: list[Any] | None = field(default=None, compare=False)
    col_labels: list[Any] | None = field(default=None, compare=False)
    _graph: Any = field(default=None, compare=False)  # A Csr is kept as a plain tuple.

    @cached_property
    def rows(self) -> list[Any]:  # type: ignore[override]
        return [pair[0] for pair in self.pairs]

    @cached_property
    def cols(self) -> list[Any]:  # type: ignore[override]
        return [pair[1] for pair in self.pairs]

    @cached_property
    def amounts(self) -> list[int]:
        found = self.matching
        return found.amounts.tolist() if isinstance(found, Assignment) else [1] * len(self.pairs)

    @property
    def load_cost(self) -> Number:
        return self.matching.load_cost if isinstance(self.matching, Assignment) else 0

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

    def why_not(self, row: Hashable, col: Hashable) -> "Exchange":
        """As `fastmwbm.why_not`, by label: who would have to move for this pair to be used."""
        from .why_not import why_not

        return why_not(self.matrix, self, row, col)

    def _amount_heading(self) -> str | None:
        if isinstance(self.matching, Assignment) and self.matching._bounds.most_of_a_pair() > 1:
            return AMOUNT_HEADINGS[AMOUNT_HEADINGS[0] in self._headings]
        return None

    def _repr_html_(self) -> str:
        """The table that a notebook shows: the first and the last pairs, and the totals."""
        names = [*self._headings, *filter(None, [self._amount_heading()])]
        rows = [(*pair, n)[: len(names)] for pair, n in zip(self.pairs, self.amounts, strict=True)]
        if len(rows) > _SHOWN_PAIRS:
            rows[_SHOWN_PAIRS // 2 : -_SHOWN_PAIRS // 2] = [("…",) * len(names)]
        body = "".join(_html_row("td", row) for row in rows)
        loads = f" Load cost: {self.load_cost}." if self.load_cost else ""
        return (
            f"<table><thead>{_html_row('th', names)}</thead><tbody>{body}</tbody></table>"
            f"<p>Pairs: {len(self.pairs):,}. Total: {self.weight}.{loads} Unmatched rows: "
            f"{len(self.unmatched_rows):,}. Unmatched columns: {len(self.unmatched_cols):,}.</p>"
        )


def _html_row(tag: str, cells: Iterable[Any]) -> str:
    texts = (t[:_SHOWN_CHARACTERS] + "…" * (len(t) > _SHOWN_CHARACTERS) for t in map(str, cells))
    return "<tr>" + "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts) + "</tr>"


def match_labelled(
    data: Any, labels: Labels, names: Sequence[Hashable], limits: dict[str, Any], **question: Any
) -> LabelledMatching:
    """Solve, and label the answer. `names` are the input's own for rows, columns and weights."""
    check_keywords(limits)
    if limits:  # Any bound or rule asks for an `Assignment`.
        limits = {"pair_max": 1} | limits
    check_shape(data.shape)
    rows, cols = (
        list(labels.rows or range(data.shape[0])),
        list(labels.cols or range(data.shape[1])),
    )
    labels = labels._replace(rows=rows, cols=cols)
    spec = pose(data, labels=labels, **question, **limits)
    source, found = spec.source, answer(spec)
    pairs, left = labelled_pairs(source, found, labels), unmatched(found, labels)
    graph = source if isinstance(source, Graph) else data
    plain = tuple(graph) if isinstance(graph, Csr) else graph
    return LabelledMatching(pairs, found.weight, *left, _headings(names), found, rows, cols, plain)


def _headings(names: Sequence[Hashable]) -> tuple[Hashable, ...]:
    """The input's names where it has any, unless two would be the same."""
    pairs = zip(names, HEADINGS, strict=True)
    chosen = tuple(plain if name is None or name == "" else name for name, plain in pairs)
    return chosen if len(set(chosen)) == len(HEADINGS) else HEADINGS


def labelled_pairs(source: Any, found: Any, labels: Labels) -> list[Pair]:
    """The pairs of any result that has `rows` and `cols`, each with its entry."""
    entries = edges_at(source, found.rows, found.cols)[2].tolist()
    return list(zip(labels.of(0, found.rows), labels.of(1, found.cols), entries, strict=True))


def unmatched(found: Result, labels: Labels) -> tuple[list[Any], list[Any]]:
    return labels.of(0, found.unmatched_rows), labels.of(1, found.unmatched_cols)
