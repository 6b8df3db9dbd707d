"""The package's exceptions, and the wording of those that several ways in raise."""

import importlib
from collections.abc import Sequence
from types import ModuleType
from typing import Any

_NAMES_SHOWN = 8


class CertificateError(ValueError):
    """The matching's proof of optimality does not hold for these weights."""

    __module__ = "fastmwbm"


class InfeasibleError(ValueError):
    """No matching fills the smaller side, or no assignment meets the bounds.

    `rows` and `cols` are the witness: a set of vertices, and all their neighbours. For a matching
    the set is the longer of the two. With bounds, `side` says whether it is of "row" or "column"
    vertices, which need `needed` pairs and can have only `possible`.
    """

    __module__ = "fastmwbm"

    side, needed, possible, remedy = "", 0, 0, ""

    def __init__(self, message: str, rows: Any = (), cols: Any = ()) -> None:
        super().__init__(message)
        self.rows, self.cols = rows, cols

    __init__.__module__ = __module__  # Or `help` would name this file.


def infeasible(rows: Any, cols: Any, remedy: str = 'pass cardinality="max"') -> InfeasibleError:
    """The error for a Hall violator, whose vertices are given as indices or as labels."""
    crowded, scarce = sorted([("row", rows), ("column", cols)], key=lambda side: -len(side[1]))
    reach = f"can be paired only with {_named(*scarce)}" if len(scarce[1]) else "cannot be paired"
    return InfeasibleError(
        f"no full matching exists: {_named(*crowded)} {reach}; "
        f"{remedy} for the best of the largest matchings",
        rows,
        cols,
    )


def _named(side: str, vertices: Sequence[Any]) -> str:
    names = [repr(str(v)) if isinstance(v, str) else str(v) for v in vertices[:_NAMES_SHOWN]]
    if len(vertices) > _NAMES_SHOWN:
        names.append(f"... ({len(vertices)} in all)")
    return f"{side}{'s' * (len(vertices) > 1)} {', '.join(names)}"


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.partition('.')[0]}: install the extra fastmwbm[{extra}]"
        ) from error


def short_of_pairs(
    side: str, blamed: Any, partners: Any, needed: int, possible: int, remedy: str = ""
) -> InfeasibleError:
    """`side` is "row" or "column". With a remedy, only "full" makes those vertices need pairs."""
    verbs = ("has room for", "have room for") if remedy else ("needs", "need")
    cause = "no assignment fills the side with less room" if remedy else "the bounds cannot be met"
    verb, count = verbs[len(blamed) > 1], f"{needed} pair{'s' * (needed != 1)}"
    left = f"only {possible} {'is' if possible == 1 else 'are'}" if possible else "none is"
    these = f"these {len(blamed)} {side}s" if len(blamed) > 1 else f"this {side}"
    error = InfeasibleError(
        f"{cause}: {these} {verb} {count}, and {left} possible ({_named(side, blamed)}){remedy}",
        *((blamed, partners) if side == "row" else (partners, blamed)),
    )
    error.side, error.needed, error.possible, error.remedy = side, needed, possible, remedy
    return error
