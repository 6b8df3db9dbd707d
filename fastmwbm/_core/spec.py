"""The caller's problem, checked once and in its normal form. Every call poses one."""

from typing import Any, NamedTuple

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
