"""The values that each option takes, for type checkers and for `check_option`."""

from typing import Any, Literal, get_args

Backend = Literal["auto", "hopcroft-karp", "abmp", "feder-motwani"]
Cardinality = Literal["any", "max", "full"]
CostLimit = float | tuple[Any, Any] | None
Dates = Literal["day-first", "month-first"]
DecimalMark = Literal[".", ","]
Hidden = Literal["use", "skip"]
Duplicates = Literal["error", "best", "sum"]
Largest = Literal["full", "max"]
Layout = Literal["edges", "matrix", "choices", "graph"]
Method = Literal["auto", "decomposition", "shortest-path"]
Metric = Literal[
    "euclidean", "sqeuclidean", "cosine", "cityblock", "haversine", "chebyshev", "mahalanobis"
]
Even = Literal["rows", "cols"]
Objective = Literal["total", "bottleneck", "greedy", "generous"]
Step = Literal["unit", "gap", "long"]


def check_option(name: str, value: object, option: Any) -> None:
    choices = get_args(option)
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}")
