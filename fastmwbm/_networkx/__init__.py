"""The NetworkX back end: what its dispatcher asks for.

NetworkX imports this module at start-up, so it must load neither NumPy nor Numba. It also takes
any attribute that is named after one of its functions for an implementation of that function.
"""

from typing import Any

_TIES = "Among equally good matchings, it may pick another than NetworkX does."
_WEIGHTS = f"For bipartite graphs whose weights fit int64 or float64 exactly.\n{_TIES}"
_NOTES = {
    "max_weight_matching": _WEIGHTS,
    "min_weight_matching": _WEIGHTS,
    "minimum_weight_full_matching": _WEIGHTS,
    "hopcroft_karp_matching": _TIES,
    "eppstein_matching": _TIES,
    "to_vertex_cover": "For undirected graphs. It takes linear time.",
}
# With fewer nodes than this, NetworkX answers in less time than our solvers take to load.
_MIN_NODES = 100


def backend_info() -> dict[str, Any]:
    return {
        "backend_name": "fastmwbm",
        "project": "fastmwbm",
        "package": "fastmwbm",
        "short_summary": "Exact bipartite matching, compiled with Numba.",
        "functions": {name: {"additional_docs": note} for name, note in _NOTES.items()},
    }


def convert_from_nx(graph: Any, **options: Any) -> Any:
    """The graph itself: each call reads it afresh, and so sees weights edited in place."""
    # Without our slot in its cache, NetworkX keeps no conversion and warns of no stale one.
    cache = getattr(graph, "__networkx_cache__", None) or {}
    cache.get("backends", {}).pop("fastmwbm", None)
    return graph


def convert_to_nx(result: Any, **options: Any) -> Any:
    return result


def should_run(name: str, args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool | str:
    graph = args[0] if args else kwargs["G"]
    return len(graph) >= _MIN_NODES or f"the graph has fewer than {_MIN_NODES} nodes"


def __getattr__(name: str) -> Any:
    if name not in _NOTES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from . import functions

    return getattr(functions, name)
