"""From the caller's rules and prices to those by number."""

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.bounds import UNBOUNDED, whole_numbers
from fastmwbm._core.groups import Groups
from fastmwbm._core.inputs.containers import as_labels, as_scalar, is_collection
from fastmwbm._core.inputs.labels import are_given, by_place, is_missing, numbered_pairs
from fastmwbm._core.labels import SIDES
from fastmwbm._core.lottery import tickets_of
from fastmwbm._core.result import Matching
from fastmwbm._core.rules import NO_PAIRS, Family, Rules

from .vertices import Vertices

RULES = {
    "row_groups": None,
    "col_groups": None,
    "fixed": None,
    "keep": None,
    "objective": "total",
    "seed": None,
}


def rules_of(given: Mapping[str, Any], sides: tuple[Vertices, Vertices]) -> Rules | None:
    """`given` has the keys of RULES. None if it asks for nothing."""
    families = [
        _family(title, groups, vertices)
        for name, vertices in zip(("row_groups", "col_groups"), sides, strict=True)
        for title, groups in _listed(name, given[name])
    ]
    fixed = _pairs("fixed", given["fixed"], sides, is_strict=True)
    keep = _pairs("keep", given["keep"], sides, is_strict=False)
    keep = np.vstack([keep, np.ones(keep.shape[1], np.int64)])
    tickets = None if given["seed"] is None else _tickets(given["seed"], sides)
    if families or fixed.size or keep.size or tickets or given["objective"] != "total":
        return Rules(tuple(families), fixed, keep, given["objective"], tickets)
    return None


def _listed(name: str, given: Any) -> list[tuple[str, Groups]]:
    if given is None or isinstance(given, Groups):
        return [] if given is None else [(name, given)]
    if not isinstance(given, list | tuple) or not all(isinstance(item, Groups) for item in given):
        raise TypeError(f"{name} must be a Groups or a list of them, as in Groups(of, max=2)")
    return [(f"{name}[{k}]", groups) for k, groups in enumerate(given)]


def _family(title: str, groups: Groups, vertices: Vertices) -> Family:
    if not isinstance(groups.per_partner, bool | np.bool_):
        raise TypeError(f"{title}.per_partner must be True or False, not {groups.per_partner!r}")
    of, names = _numbered_groups(f"{title}.of", groups.of, vertices)
    least = _by_group(f"{title}.min", groups.min, names, 0)
    most = _by_group(f"{title}.max", groups.max, names, UNBOUNDED)
    if (least == UNBOUNDED).any():
        raise ValueError(f"{title}.min must be finite")
    for k in np.flatnonzero(least > most)[:1].tolist():
        raise ValueError(f"{title}.min is above its max for {names[k]!r}: {least[k]} > {most[k]}")
    # A group with no bound is no group, so that it cannot cross another.
    of = np.where(np.append((least > 0) | (most < UNBOUNDED), False)[of], of, -1)
    noun = getattr(groups.of, "name", None)
    noun = noun if isinstance(noun, str) else ""
    return Family(vertices.side, of, least, most, bool(groups.per_partner), names, noun)


def _numbered_groups(name: str, given: Any, vertices: Vertices) -> tuple[np.ndarray, list[Any]]:
    owner = SIDES[vertices.side]
    is_flat = len(getattr(given, "shape", [0])) == 1
    if isinstance(given, str | bytes | set | frozenset) or not is_collection(given) or not is_flat:
        raise TypeError(
            f"{name} must give the group of each {owner}, not be a {type(given).__name__}"
        )
    if (places := vertices.places(name, given)) is None:
        items = as_labels(given)
    else:
        items = as_labels([places.get(vertex) for vertex in range(vertices.size)])
    if len(items) != vertices.size:
        raise ValueError(f"{name} has {len(items)} groups for {vertices.size} {owner}s")
    try:
        names = [item for item in dict.fromkeys(items) if not is_missing(item)]
    except TypeError as error:
        raise TypeError(f"the groups in {name} must be hashable: {error}") from None
    number = {item: k for k, item in enumerate(names)}
    return np.array([number.get(item, -1) for item in items], np.int64), names


def _by_group(name: str, given: Any, names: list[Any], default: int) -> np.ndarray:
    if not is_collection(given) or getattr(given, "ndim", None) == 0:
        return np.full(len(names), whole_numbers(name, given), np.int64)
    if not hasattr(given, "items") or getattr(given, "ndim", 1) != 1:
        kind = type(given).__name__
        raise TypeError(f"{name} must be a number, or a mapping or Series by group, not {kind}")
    places = by_place(name, given, names, "group")
    bounds = np.full(len(names), default, np.int64)
    try:
        bounds[list(places)] = whole_numbers(name, list(places.values()), None, len(places))
    except ValueError:  # Find out for which group.
        for place, bound in places.items():
            whole_numbers(f"{name} for {names[place]!r}", bound)
        raise
    return bounds


def _pairs(name: str, given: Any, sides: tuple[Vertices, Vertices], is_strict: bool) -> np.ndarray:
    """A line of rows and one of columns. Unless `is_strict`, unknown vertices are left out."""
    if given is None:
        return NO_PAIRS
    rows, cols = sides
    by_number = not rows.by_label or all(_are_numbers(side.labels) for side in sides)
    if isinstance(given, Matching | Assignment):
        if not by_number:
            raise TypeError(f"{name} goes by label here, but this {type(given).__name__} has none")
        given = np.column_stack([given.rows, given.cols])
    if (
        by_number
        and isinstance(given, np.ndarray)
        and given.dtype.kind == "i"
        and given.shape[1:] == (2,)
    ):
        is_known = ((given >= 0) & (given < (rows.size, cols.size))).all(axis=1)
        if is_known.all() or not is_strict:
            ends = given[is_known].astype(np.int64)
            return _distinct(ends[:, 0], ends[:, 1], cols.size)
    pairs = _listed_pairs(name, given, rows.by_label or hasattr(given, "pairs"))
    labels = [range(side.size) if not side.by_label else side.labels for side in sides]
    if not rows.by_label and hasattr(given, "pairs"):
        labels = [range(side.size) if side.labels is None else side.labels for side in sides]
    elif not rows.by_label:
        for pair in pairs:
            if not all(isinstance(as_scalar(end), numbers.Integral) for end in pair):
                raise TypeError(
                    f"{name} must hold the numbers of rows and columns, not {pair!r}: "
                    "match_frame and match_edges go by label"
                )
    return _distinct(*numbered_pairs(name, pairs, labels, is_strict), cols.size)


def _are_numbers(labels: list[Any]) -> bool:
    return labels == list(range(len(labels)))


def _listed_pairs(name: str, given: Any, may_have_weights: bool) -> list[Any]:
    """An earlier labelled result, its pairs and its table all have each pair's weight too."""
    given = getattr(given, "pairs", given)
    if hasattr(type(given), "itertuples"):
        return list(
            zip(*(as_labels(given.iloc[:, k]) for k in range(min(given.shape[1], 2))), strict=True)
        )
    if hasattr(type(given), "iter_columns"):
        return list(zip(*map(as_labels, given.get_columns()[:2]), strict=True))
    if isinstance(given, str | bytes) or not is_collection(given):
        raise TypeError(f"{name} must hold (row, column) pairs, not be {given!r}")
    pairs = []
    for pair in given.items() if hasattr(given, "items") else given:
        ends = () if isinstance(pair, str | bytes | set) or not is_collection(pair) else tuple(pair)
        if len(ends) != 2 and not (may_have_weights and len(ends) == 3):
            raise TypeError(f"{name} must hold (row, column) pairs, not {pair!r}")
        pairs.append(ends[:2])
    return pairs


def _distinct(rows: np.ndarray, cols: np.ndarray, n_cols: int) -> np.ndarray:
    return np.array(np.divmod(np.unique(rows * n_cols + cols), max(n_cols, 1)), np.int64)


def _tickets(seed: Any, sides: tuple[Vertices, Vertices]) -> tuple[np.ndarray, ...]:
    number = as_scalar(seed)
    if not isinstance(number, numbers.Integral) or isinstance(number, bool):
        raise TypeError(f"seed must be an integer, not {seed!r}")
    return tuple(tickets_of(int(number), side.side, _lottery_labels(side)) for side in sides)


def _lottery_labels(vertices: Vertices) -> list[Any] | int:
    """Labels that repeat cannot tell people apart, so then the lots go by number."""
    if not vertices.by_label and not are_given(vertices.labels):
        return vertices.size
    labels = as_labels(vertices.labels)
    return labels if len(set(labels)) == len(labels) else vertices.size
