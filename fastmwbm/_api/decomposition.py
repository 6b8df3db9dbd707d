"""The paper's algorithm, with a record of its rounds."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fastmwbm._core.inputs.containers import as_count
from fastmwbm._core.inputs.matrix import as_graph
from fastmwbm._core.options import Backend, Step, check_option
from fastmwbm._core.result import Matching, Number, public


@public
@dataclass(eq=False, repr=False)
class Decomposition:
    """A maximum weight matching, with the record of the rounds that found it.

    Attributes
    ----------
    matching : Matching
    steps, sizes, touched : ndarray of int64
        For each round: h, the size of mm(G_h), and l_i, the number of edges that it lowered.
    """

    matching: Matching
    steps: np.ndarray
    sizes: np.ndarray
    touched: np.ndarray

    @property
    def weight(self) -> Number:
        """The matching's weight, which is also the sum of `steps * sizes`."""
        return self.matching.weight

    @property
    def row_cover(self) -> np.ndarray:
        """The rows' part of a minimum weight cover."""
        return self.matching.row_cover

    @property
    def col_cover(self) -> np.ndarray:
        """The columns' part of a minimum weight cover."""
        return self.matching.col_cover

    @property
    def rounds(self) -> int:
        """The number of rounds."""
        return len(self.steps)

    @property
    def work(self) -> int:
        """The paper's W', the sum of `touched`."""
        return int(self.touched.sum())

    def __repr__(self) -> str:
        return f"Decomposition(weight={self.weight!r}, rounds={self.rounds}, work={self.work})"


def decompose(
    weights: Any, *, step: Step = "gap", backend: Backend = "auto", max_rounds: int = 10_000_000
) -> Decomposition:
    """Run the paper's algorithm, and record its rounds.

    A round finds a maximum matching of the heaviest edges, raises each vertex of its König cover
    by h, and lowers that vertex's edges by h.

    Parameters
    ----------
    weights : array_like or sparse array
        Whole numbers below 2**63. Only the positive ones matter.
    step : {"gap", "unit", "long"}
        How h is chosen: H1 - H2, the gap between the two largest weights (Das); 1 (Kao et al.);
        or H1 less the heaviest edge that the cover does not touch.
    backend : {"auto", "hopcroft-karp", "abmp", "feder-motwani"}
        What finds each round's matching. "auto" is "abmp" on a dense matrix, and otherwise
        "hopcroft-karp".
    max_rounds : int
        Raise `RuntimeError` if this many rounds do not suffice.

    Examples
    --------
    >>> decompose([[9, 4], [4, 0]])
    Decomposition(weight=9, rounds=2, work=4)
    """
    check_option("step", step, Step)
    check_option("backend", backend, Backend)
    max_rounds = as_count(max_rounds, "max_rounds")
    from fastmwbm._engines.decomposition.solve import with_record

    matching, record = with_record(as_graph(weights), step, backend, max_rounds)
    return Decomposition(matching, *record)
