"""The options that say what is best: the direction, the cardinality, the limit, the objective."""

import numbers
import sys
from functools import lru_cache, partial
from typing import Any

from fastmwbm._core.errors import Message
from fastmwbm._core.inputs.containers import as_scalar
from fastmwbm._core.labels import Labels
from fastmwbm._core.options import Cardinality, Objective, check_option
from fastmwbm._core.result import Number, Question


def question_of(
    maximize: Any, cardinality: Any = None, cost_limit: Any = None, objective: Any = "total"
) -> Question:
    """Checked, and with the defaults filled in. A price for each vertex is left to `priced`."""
    if not isinstance(cost_limit, tuple):
        try:
            return _remembered(maximize, cardinality, cost_limit, objective)
        except TypeError:  # Mutable, or wrong: if so, `_checked` raises again.
            pass
        return _checked(maximize, cardinality, cost_limit, objective)
    if len(cost_limit) != 2:
        raise ValueError(f"cost_limit must be (for_rows, for_cols), not {len(cost_limit)} parts")
    for_rows, for_cols = map(as_scalar, cost_limit)
    if isinstance(for_rows, numbers.Real) and isinstance(for_cols, numbers.Real):
        return question_of(maximize, cardinality, for_rows + for_cols, objective)
    return question_of(maximize, cardinality, 0, objective)._replace(cost_limit=tuple(cost_limit))


@lru_cache(64, typed=True)
def _remembered(maximize: Any, cardinality: Any, cost_limit: Any, objective: Any) -> Question:
    if not isinstance(maximize, int) or not isinstance(cost_limit, numbers.Real | None):
        raise TypeError("a tensor is hashable, but may change, so it must not become a key")
    return _checked(maximize, cardinality, cost_limit, objective)


def _checked(maximize: Any, cardinality: Any, cost_limit: Any, objective: Any) -> Question:
    direction = as_scalar(maximize)
    if not isinstance(direction, int) or direction not in (False, True):
        raise TypeError(f"maximize must be True or False, not {maximize!r}")
    check_option("objective", objective, Objective)
    if cost_limit is not None:
        if direction:
            raise ValueError(Message(_limit_of_weights))
        cost_limit = as_limit(cost_limit)
    if cardinality is None and objective != "total":
        cardinality = "max"
    elif cardinality is None:
        cardinality = "any" if direction or cost_limit is not None else "full"
    check_option("cardinality", cardinality, Cardinality)
    if cardinality == "any" and objective not in ("total", "greedy"):
        raise ValueError(Message(partial(_best_with_no_pair, objective)))
    return Question(bool(direction), cardinality, cost_limit)


def _limit_of_weights(labels: Labels) -> str:
    option = labels.option("cost_limit")
    return f"{option} applies to costs: it needs {labels.setting('maximize', False)}"


def _best_with_no_pair(objective: str, labels: Labels) -> str:
    return (
        f"{labels.setting('objective', objective)} is best with no pair at all under "
        f'{labels.setting("cardinality", "any")}: pass "max" or "full"'
    )


def as_limit(value: Any) -> Number | None:
    number: Any = value if type(value) in (float, int) else as_scalar(value)
    is_real = isinstance(number, numbers.Real)
    if not is_real:
        raise TypeError(f"cost_limit must be a real number or None, not {value!r}")
    if not -sys.float_info.max <= number:
        raise ValueError(f"cost_limit must be a finite number, inf or None, not {value}")
    if number > sys.float_info.max:
        return None
    return int(number) if number % 1 == 0 else float(number)
