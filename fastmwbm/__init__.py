"""Exact maximum weight bipartite matching, with a proof for every answer."""

import importlib as _importlib
import typing as _typing

__version__ = "0.2.0"

if _typing.TYPE_CHECKING:
    from ._api.assign import assign as assign
    from ._api.batch import Batch as Batch
    from ._api.batch import match_batch as match_batch
    from ._api.bottleneck import bottleneck_matching as bottleneck_matching
    from ._api.cardinality import max_cardinality_matching as max_cardinality_matching
    from ._api.controls import match_controls as match_controls
    from ._api.cover import matching_from_cover as matching_from_cover
    from ._api.cover import min_weight_cover as min_weight_cover
    from ._api.decomposition import Decomposition as Decomposition
    from ._api.decomposition import decompose as decompose
    from ._api.edges import match_edges as match_edges
    from ._api.frames import match_frame as match_frame
    from ._api.labelled import LabelledMatching as LabelledMatching
    from ._api.marginal import marginal_values as marginal_values
    from ._api.matched_sets import MatchedSets as MatchedSets
    from ._api.matching import max_weight_matching as max_weight_matching
    from ._api.matching import min_cost_matching as min_cost_matching
    from ._api.points import match_points as match_points
    from ._api.proofs import verify as verify
    from ._api.ranked import RankedMatching as RankedMatching
    from ._api.ranked import ranked_matchings as ranked_matchings
    from ._api.strings import Alignments as Alignments
    from ._api.strings import parameterized_match as parameterized_match
    from ._api.transport import transport as transport
    from ._api.why_not import Exchange as Exchange
    from ._api.why_not import why_not as why_not
    from ._core.assignment import Assignment as Assignment
    from ._core.distances import Distances as Distances
    from ._core.errors import CertificateError as CertificateError
    from ._core.errors import InfeasibleError as InfeasibleError
    from ._core.groups import Groups as Groups
    from ._core.result import BottleneckMatching as BottleneckMatching
    from ._core.result import Matching as Matching
    from ._io import read as read
    from ._io.base import Problem as Problem

# Names load on first use: `--help` needs none of them, and a script needs few.
_NAMES = {
    "_api.assign": "assign",
    "_api.batch": "Batch match_batch",
    "_api.bottleneck": "bottleneck_matching",
    "_api.cardinality": "max_cardinality_matching",
    "_api.controls": "match_controls",
    "_api.cover": "matching_from_cover min_weight_cover",
    "_api.decomposition": "Decomposition decompose",
    "_api.edges": "match_edges",
    "_api.frames": "match_frame",
    "_api.labelled": "LabelledMatching",
    "_api.marginal": "marginal_values",
    "_api.matched_sets": "MatchedSets",
    "_api.matching": "max_weight_matching min_cost_matching",
    "_api.points": "match_points",
    "_api.proofs": "verify",
    "_api.ranked": "RankedMatching ranked_matchings",
    "_api.strings": "Alignments parameterized_match",
    "_api.transport": "transport",
    "_api.why_not": "Exchange why_not",
    "_core.assignment": "Assignment",
    "_core.distances": "Distances",
    "_core.errors": "CertificateError InfeasibleError",
    "_core.groups": "Groups",
    "_core.result": "BottleneckMatching Matching",
    "_io": "Problem read",
}
_HOMES = {name: home for home, names in _NAMES.items() for name in names.split()}
__all__ = sorted(_HOMES)


if not _typing.TYPE_CHECKING:  # A type checker that saw this would accept any name.

    def __getattr__(name: str) -> _typing.Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        value = getattr(_importlib.import_module(f".{_HOMES[name]}", __name__), name)
        globals()[name] = value
        return value


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
