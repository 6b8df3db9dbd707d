"""What came of a run, from which the summary and the workbook are written."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.bounds import UNBOUNDED
from fastmwbm._core.errors import InfeasibleError
from fastmwbm._core.graph import has_edges
from fastmwbm._core.inputs.matrix import as_graph
from fastmwbm._core.labels import Labels
from fastmwbm._core.result import Matching

from .sides import PREFIXES, Sheets


class Outcome(NamedTuple):
    sheets: Sheets
    graph: Any
    found: Matching | Assignment
    pairs: Sequence[tuple]  # in labels: the row, the column, the weight, and perhaps the amount
    labels: Labels
    bounds: list[str]  # in words, like the next
    rules: list[str]
    given: dict[str, Any]  # the rules as `pose` took them

    def loads(self, side: int) -> np.ndarray:
        found = self.found
        if isinstance(found, Assignment):
            return found.col_loads if side else found.row_loads
        return np.bincount(found.cols if side else found.rows, minlength=self.graph.shape[side])

    def closed(self, side: int) -> np.ndarray | None:
        """A mask of the optional vertices that have no pair, or None if none is optional."""
        optional = self.given.get(f"{PREFIXES[side]}_optional")
        return None if optional is None else optional & (self.loads(side) == 0)

    def load_cost(self) -> int | float | None:
        """None if loads have no costs."""
        has_costs = any(f"{prefix}_load_costs" in self.given for prefix in PREFIXES)
        return getattr(self.found, "load_cost", 0) if has_costs else None

    def maxima(self, side: int) -> list[int | None]:
        """None for no bound."""
        if not isinstance(self.found, Assignment):
            return [1] * self.graph.shape[side]
        maxima = self.found._bounds.of(side)[1].tolist()
        return [None if most == UNBOUNDED else most for most in maxima]

    def by_rank(self) -> Counter[float] | None:
        """How many got each choice, if the weights are ranks. An amount counts that many times."""
        reading = self.sheets.reading
        if not reading.ranked or reading.maximize:
            return None
        got: Counter[float] = Counter()
        for _, _, rank, *amount in self.pairs:
            got[rank] += sum(amount) or 1
        return got

    def rules_in_words(self) -> list[str]:
        rules = getattr(self.found, "_rules", None)
        if not rules or not rules.keep.size:
            return self.rules
        width = self.graph.shape[1]
        earlier = rules.keep[0] * width + rules.keep[1]
        are_kept = np.isin(earlier, self.found.rows * width + self.found.cols)
        return [*self.rules, f"{are_kept.sum():,} of {len(are_kept):,} earlier pairs kept"]

    def proof(self) -> str:
        if self.found.method == "milp":
            return "rules checked; they need milp, whose answer has no proof"
        return "proof checked"

    def why_not(self, row: int, col: int) -> str:
        from fastmwbm._api.sentences import name_of
        from fastmwbm._api.why_not import exchange_for

        if self.sheets.reading.ranked and not self._was_chosen(row, col):
            person, place = name_of(self.labels, 0, row), name_of(self.labels, 1, col)
            return f"{person} cannot have {place}: it is not among {person}'s choices."
        try:
            return str(exchange_for(self.graph, self.found, (row, col), self.labels))
        except InfeasibleError as reason:
            return str(reason)

    def _was_chosen(self, row: int, col: int) -> bool:
        """It may have been barred since, as a conflict."""
        graph = as_graph(self.sheets.problem.weights, self.sheets.reading.maximize)
        return bool(has_edges(graph, *np.array([[row], [col]], np.int64)).all())
