"""The caller's problem, checked once and in its normal form."""

from typing import Any, NamedTuple

import numpy as np

from .bounds import Bounds
from .labels import Labels
from .masses import Masses
from .progress import Report, silent
from .result import Matching, Question
from .rules import Rules


class Hints(NamedTuple):
    """They change the time and the proof, never the optimum."""

    report: Report = silent
    method: str = "auto"
    warm_start: Matching | None = None
    is_declined: bool = False  # whether the small engine has had this very problem already


class Spec(NamedTuple):
    source: Any  # a `Graph`, or points or a stored matrix, which are never held whole
    question: Question
    bounds: Bounds | None = None  # With none, and no masses, the answer is a `Matching`.
    rules: Rules | None = None
    masses: Masses | None = None
    labels: Labels = Labels()  # the words for errors
    has_default_maxima: tuple[bool, bool] = False, False  # by side, for errors to say so
    hints: Hints = Hints()

    def load_costs(self) -> dict[int, np.ndarray]:
        """The tables, by the sides that have one."""
        tables = enumerate(self.rules.load_costs if self.rules else ())
        return {side: table for side, table in tables if table is not None}

    def is_integral(self) -> bool:
        """Whether the total is one of whole numbers, so that its proof must be exact."""
        has_fractions = any(table.dtype.kind == "f" for table in self.load_costs().values())
        return self.question.is_integral(self.source.dtype) and not has_fractions
