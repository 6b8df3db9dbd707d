"""From the caller's `Groups` to families of quotas."""

from typing import Any

import numpy as np

from fastmwbm._core.bounds import UNBOUNDED, Bounds
from fastmwbm._core.groups import Groups
from fastmwbm._core.inputs.containers import as_array, as_labels, is_collection, is_missing
from fastmwbm._core.inputs.labels import by_place, labels_of, places_of
from fastmwbm._core.labels import SIDES, abridged
from fastmwbm._core.precision import EXACT
from fastmwbm._core.rules import Family

from .counts import whole_number, whole_numbers
from .lanes import in_order
from .vertices import Sides, Vertices, is_single


def families_of(name: str, given: Any, sides: Sides, side: int, bounds: Bounds) -> list[Family]:
    """A group that cannot bind is no group, so it crosses no other. A family needs one that can."""
    families = []
    for title, groups in _listed(name, given):
        family = _family(title, groups, sides[side], sides[1 - side])
        may_bind = _may_bind(family, bounds)
        if may_bind.any():
            is_member = np.append(may_bind, False)[family.of]
            family.least[~may_bind], family.most[~may_bind] = 0, UNBOUNDED
            families.append(family._replace(of=np.where(is_member, family.of, -1)))
    return families


def _listed(name: str, given: Any) -> list[tuple[str, Groups]]:
    if given is None or isinstance(given, Groups):
        return [] if given is None else [(name, given)]
    if not isinstance(given, list | tuple) or not all(isinstance(item, Groups) for item in given):
        raise TypeError(f"{name} must be a Groups or a list of them, as in Groups(of, max=2)")
    return [(f"{name}[{k}]", groups) for k, groups in enumerate(given)]


def _family(title: str, groups: Groups, vertices: Vertices, partners: Vertices) -> Family:
    if not isinstance(groups.per_partner, bool | np.bool_):
        raise TypeError(f"{title}.per_partner must be True or False, not {groups.per_partner!r}")
    of, names = _numbered_groups(f"{title}.of", groups.of, vertices)
    sharers = partners if groups.per_partner else None
    least = _by_group(f"{title}.min", groups.min, names, 0, sharers)
    most = _by_group(f"{title}.max", groups.max, names, UNBOUNDED, sharers)
    if least.ndim != most.ndim:
        least, most = (table.T.copy() for table in np.broadcast_arrays(least.T, most.T))
    if np.count_nonzero(least == UNBOUNDED):
        raise ValueError(f"{title}.min must be finite")
    if np.count_nonzero(least > most):
        place = tuple(np.argwhere(least > most)[0].tolist())
        owner = repr(names[place[0]])
        if len(place) == 2:
            owner += f" and {SIDES[partners.side]} {as_labels(partners.keys())[place[1]]!r}"
        raise ValueError(
            f"{title}.min is above its max for {owner}: {least[place]} > {most[place]}"
        )
    noun = getattr(groups.of, "name", None)
    noun = noun if isinstance(noun, str) else ""
    return Family(vertices.side, of, least, most, bool(groups.per_partner), names, noun)


def _may_bind(family: Family, bounds: Bounds) -> np.ndarray:
    """A mask of the groups whose bounds do not follow from their members'."""
    minima, maxima = bounds.of(family.side)
    partners = 1 if family.per_partner else len(bounds.of(1 - family.side)[0])
    reaches = np.minimum(maxima, float(bounds.most_of_a_pair()) * partners)

    def summed(values: np.ndarray) -> np.ndarray:
        return np.bincount(family.of + 1, values, len(family.least) + 1)[1:]

    # Floats past `EXACT` have been rounded, and so prove nothing.
    assured = 0 if family.per_partner else np.minimum(summed(minima), EXACT - 1)
    least, most = family.least, family.most
    if least.ndim == 2:
        least, most = least.max(axis=1, initial=0), most.min(axis=1, initial=UNBOUNDED)
    is_capped = (np.minimum(most, EXACT - 1) < summed(reaches)) & (most < UNBOUNDED)
    return is_capped | (least > assured)


def _numbered_groups(name: str, given: Any, vertices: Vertices) -> tuple[np.ndarray, list[Any]]:
    owner = SIDES[vertices.side]
    is_flat = len(getattr(given, "shape", [0])) == 1
    if isinstance(given, str | bytes | set | frozenset) or not is_collection(given) or not is_flat:
        raise TypeError(
            f"{name} must give the group of each {owner}, not be a {type(given).__name__}"
        )
    items = as_labels(vertices.each(name, given, None))
    if len(items) != vertices.size:
        raise ValueError(f"{name} has {len(items)} groups for {vertices.size} {owner}s")
    try:
        names = [item for item in dict.fromkeys(items) if not is_missing(item)]
    except TypeError as error:
        raise TypeError(f"the groups in {name} must be hashable: {error}") from None
    number = {item: k for k, item in enumerate(names)}
    return np.array([number.get(item, -1) for item in items], np.int64), names


def _by_group(
    name: str, given: Any, names: list[Any], default: int, partners: Vertices | None
) -> np.ndarray:
    """Only with `partners` may the bounds be a table."""
    if is_single(given):
        return whole_numbers(name, whole_number(name, given), len(names))
    if not hasattr(given, "items") or getattr(given, "ndim", 1) != 1:
        if partners and as_array(given).ndim == 2:
            return _by_partner(name, given, names, default, partners)
        forms = "a number, a mapping or Series by group, or with per_partner a table"
        raise TypeError(f"{name} must be {forms}, not {type(given).__name__}")
    bounds = np.full(len(names), default, np.int64)
    for place, bound in by_place(name, given, names, "group").items():
        bounds[place] = whole_number(f"{name} for {names[place]!r}", bound)
    return bounds


def _by_partner(
    name: str, given: Any, names: list[Any], default: int, partners: Vertices
) -> np.ndarray:
    """From a line for each partner and a column for each group, to the transpose of that."""
    if hasattr(type(given), "itertuples"):
        given = in_order(name, given, partners)
    elif not partners.has_order:
        raise TypeError(f"{name} must be a DataFrame by label, not {type(given).__name__}")
    table, keys = as_array(given), labels_of(given, 1)
    if len(table) != partners.size:
        lines = f"{partners.size} {SIDES[partners.side]}s"
        raise ValueError(f"{name} must have a line for each of the {lines}, not {len(table)}")
    if keys is None:
        keys = range(table.shape[1])
        if set(names) != set(keys):
            raise ValueError(
                f"the columns of {name} stand for groups 0 to {len(keys) - 1}, but the groups are "
                f"{abridged(map(repr, names), len(names))}: pass a DataFrame that names them"
            )
    bounds = np.full((len(names), partners.size), default, np.int64)
    for place, column in zip(places_of(name, keys, names, "group"), table.T, strict=True):
        title = f"{name} of {names[place]!r}"
        bounds[place] = whole_numbers(title, column, partners.size, partners.side)
    return bounds
