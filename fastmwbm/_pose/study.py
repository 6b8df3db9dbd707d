"""A table of subjects, as the distances from the treated to the controls."""

import numbers
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from fastmwbm._core.distances import Distances
from fastmwbm._core.errors import InfeasibleError, import_extra
from fastmwbm._core.groups import Groups
from fastmwbm._core.inputs.clouds import whitened
from fastmwbm._core.inputs.containers import as_labels, is_collection
from fastmwbm._core.inputs.labels import places_of
from fastmwbm._core.labels import counted


class Design(NamedTuple):
    """What the caller said of the table's columns."""

    treated: Hashable
    on: list[Hashable]
    metric: Any
    exact: list[Hashable]
    calipers: dict[Hashable, Any]


def design_of(treated: Any, on: Any, metric: Any, exact: Any, calipers: Any) -> Design:
    if not isinstance(calipers, Mapping | None):
        raise TypeError("calipers must map a column's name to a width, as in {'age': 5}")
    design = Design(treated, _names(on), metric, _names(exact), dict(calipers or {}))
    if not design.on:
        raise ValueError("on must name at least one column")
    return design


def _names(given: Any) -> list[Hashable]:
    if given is None:
        return []
    return as_labels(given) if is_collection(given) and not isinstance(given, str) else [given]


def as_frame(table: Any) -> Any:
    pandas = import_extra("pandas", "pandas", "match_controls")
    return table.to_pandas() if hasattr(table, "to_pandas") else pandas.DataFrame(table)


def columns_of(frame: Any, option: str, names: list[Any]) -> Any:
    """The columns that an option names, which must have no missing value."""
    if not all(isinstance(name, Hashable) for name in names):
        raise TypeError(f"{option} must give the name of a column, and not its values")
    columns = frame.iloc[:, places_of(option, names, frame.columns, "column")]
    for name, column in columns.items():
        _forbid(
            column, column.isna(), f"the column {name!r} has a missing value", ": drop or fill it"
        )
    return columns


def _forbid(column: Any, is_wrong: Any, fault: str, remedy: str = "") -> None:
    if is_wrong.any():
        label = as_labels(column.index)[int(np.argmax(is_wrong))]
        others = f", and at {is_wrong.sum() - 1:,} more" if is_wrong.sum() > 1 else ""
        raise ValueError(f"{fault} at index {label!r}{others}{remedy}")


def treated_in(frame: Any, name: Hashable) -> np.ndarray:
    """A mask of the treated."""
    column = columns_of(frame, "treated", [name]).iloc[:, 0]
    values = np.array(as_labels(column), object)
    is_treated, is_control = values == 1, values == 0
    for value in values[~is_treated & ~is_control][:1]:
        fault = f"the column {name!r} must be 1 for the treated and 0 for others, but is {value!r}"
        _forbid(column, values == value, fault)
    if not is_treated.any() or not is_control.any():
        raise ValueError(
            f"the column {name!r} marks no {'control' if is_treated.any() else 'one as treated'}"
        )
    return is_treated


def _numbers(column: Any) -> np.ndarray:
    for value in as_labels(column) if column.dtype.kind not in "biuf" else ():
        if not isinstance(value, numbers.Real):
            raise TypeError(
                f"the column {column.name!r} must hold numbers, not {value!r}: for categories, "
                "use exact, fine or pandas.get_dummies"
            )
    values = column.to_numpy(float)
    _forbid(column, np.isinf(values), f"the column {column.name!r} is infinite")
    return values


def distances_in(frame: Any, design: Design, is_treated: np.ndarray) -> Distances:
    def halves(values: Any) -> tuple[Any, Any]:
        return values[is_treated], values[~is_treated]

    on, metric = columns_of(frame, "on", design.on), design.metric
    points = np.column_stack([_numbers(column) for _, column in on.items()])
    if metric == "mahalanobis":
        points[is_treated], points[~is_treated] = whitened(
            *halves(points), design.on, is_pooled=True
        )
        metric = "euclidean"
    strata = None
    if design.exact:
        exact = columns_of(frame, "exact", design.exact).reset_index(drop=True)
        strata = halves(exact.groupby(design.exact, observed=True, sort=False).ngroup().to_numpy())
    calipers = []
    for name, column in columns_of(frame, "calipers", list(design.calipers)).items():
        values, width = _caliper(column, design.calipers[name])
        calipers.append((*halves(values), width))
    labelled = type(on)(points, on.index, on.columns)
    return Distances(*halves(labelled), metric, strata=strata, calipers=calipers)


def _caliper(column: Any, width: Any) -> tuple[np.ndarray, float]:
    """Times count in seconds."""
    is_time = column.dtype.kind in "mM"
    if is_time and hasattr(width, "total_seconds"):
        column, width = (column - column.min()).dt.total_seconds(), width.total_seconds()
    elif is_time or not isinstance(width, numbers.Real):
        kind = "a Timedelta" if is_time else "a number"
        raise TypeError(f"the caliper for {column.name!r} must be {kind}, not {width!r}")
    if not width >= 0:
        raise ValueError(f"the caliper for {column.name!r} must be 0 or more, not {width}")
    return _numbers(column), width


def fine_groups(frame: Any, name: Hashable, is_treated: np.ndarray, ratio: int) -> Groups:
    """Each category must give `ratio` controls for each of its treated."""
    column = columns_of(frame, "fine", [name]).iloc[:, 0]
    codes, categories = column.factorize()
    needs, pools = (
        np.bincount(codes[mask], minlength=len(categories)) for mask in (is_treated, ~is_treated)
    )
    wanted = {}
    for category, need, pool in zip(
        as_labels(categories), needs.tolist(), pools.tolist(), strict=True
    ):
        if need * ratio > pool:
            raise InfeasibleError(
                f"fine balance on {name!r} needs {counted(need * ratio, 'control')} with "
                f"{category!r}, and the table has {pool:,}"
            )
        wanted[category] = need * ratio
    return Groups(column[~is_treated], min=wanted, max=wanted)
