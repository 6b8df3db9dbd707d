"""Exact maximum weight bipartite matching, with a proof for every answer."""

import importlib as _importlib
import typing as _typing

if _typing.TYPE_CHECKING:
    from ._batch import match_batch as match_batch
    from ._cardinality import max_cardinality_matching as max_cardinality_matching
    from ._decomposition import Decomposition as Decomposition
    from ._decomposition import decompose as decompose
    from ._decomposition.cover import matching_from_cover as matching_from_cover
    from ._decomposition.cover import min_weight_cover as min_weight_cover
    from ._errors import CertificateError as CertificateError
    from ._errors import InfeasibleError as InfeasibleError
    from ._io import read as read
    from ._labels import match_edges as match_edges
    from ._points import match_points as match_points
    from ._result import Matching as Matching
    from ._solve import max_weight_matching as max_weight_matching
    from ._solve import min_cost_matching as min_cost_matching
    from ._strings import parameterized_match as parameterized_match
    from ._verify import verify as verify

# Names load on first use: importing Numba takes most of a second, and `--help` needs none of it.
_HOMES = {
    "CertificateError": "_errors",
    "Decomposition": "_decomposition",
    "InfeasibleError": "_errors",
    "Matching": "_result",
    "decompose": "_decomposition",
    "match_batch": "_batch",
    "match_edges": "_labels",
    "match_points": "_points",
    "matching_from_cover": "_decomposition.cover",
    "max_cardinality_matching": "_cardinality",
    "max_weight_matching": "_solve",
    "min_cost_matching": "_solve",
    "min_weight_cover": "_decomposition.cover",
    "parameterized_match": "_strings",
    "read": "_io",
    "verify": "_verify",
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> _typing.Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = getattr(_importlib.import_module(f".{_HOMES[name]}", __name__), name)
    globals()[name] = value
    return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
