"""Match controls to treated subjects."""

import math
import numbers
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.errors import InfeasibleError, prefixed
from fastmwbm._core.inputs.containers import as_scalar
from fastmwbm._core.options import Metric
from fastmwbm._core.progress import Progress
from fastmwbm._pose.study import as_frame, design_of, distances_in, fine_groups, treated_in
from fastmwbm._solve.pricing.points import Points

from .assign import assign
from .matched_sets import MatchedSets


def match_controls(
    frame: Any,
    treated: Hashable,
    on: Any,
    *,
    metric: Metric = "mahalanobis",
    exact: Any = (),
    calipers: Mapping[Any, Any] | None = None,
    ratio: int | Literal["full"] = 1,
    fine: Hashable | None = None,
    seed: int | None = None,
    progress: Progress = False,
) -> MatchedSets:
    """Give treated subjects similar controls, at the least total distance. It needs pandas.

    Parameters
    ----------
    frame : DataFrame
        A line for each subject. The columns that are named may have no missing value.
    treated : column name
        It is 1 for the treated, and 0 for the others.
    on : column name, or a list of them
        The numbers to be close in. A propensity score is a column that you have fitted.
    metric : str
        As for `Distances`. "mahalanobis" uses the covariance pooled within the two groups.
    exact : column name, or a list of them
        Columns in which a pair must be equal.
    calipers : mapping from a column's name to a width
        The widest gap within a pair, in the column's own units. Times take a Timedelta.
    ratio : int or "full"
        Up to so many controls each: as many pairs as possible, spread evenly. Under "full",
        everyone with an allowed partner is in a set that has one treated subject or one control.
    fine : column name, optional
        Each of its categories must give `ratio` controls for each of its treated, though not
        necessarily to them.
    seed, progress
        As for `assign`.

    Raises
    ------
    InfeasibleError
        If fine balance cannot be met. It names the category.

    Examples
    --------
    >>> people = {"treat": [1, 1, 0, 0, 0], "age": [30, 50, 31, 47, 70]}
    >>> match_controls(people, "treat", "age", metric="euclidean")
    MatchedSets(sets=2, treated=2, controls=2, unmatched=0, distance=4.0)
    """
    frame, design = as_frame(frame), design_of(treated, on, metric, exact, calipers)
    is_treated, count = treated_in(frame, treated), _count(ratio, fine)
    distances = distances_in(frame, design, is_treated)
    rules: dict[str, Any] = {"maximize": False, "seed": seed, "progress": progress}
    if count is None:
        rows, cols = Points(distances._clouds()).have_partners()
        rules |= {"row_min": rows, "row_max": math.inf, "col_min": cols, "col_max": math.inf}
        found = _in_stars(assign(distances, cardinality="any", **rules))
    else:
        rules["col_groups"] = None if fine is None else fine_groups(frame, fine, is_treated, count)
        rules["even"] = "rows" if count > 1 and fine is None else None  # Or it changes nothing.
        with prefixed(f"fine balance on {fine!r} is out of reach: ", InfeasibleError):
            found = assign(distances, cardinality="max", row_max=count, **rules)
    return MatchedSets(distances, found, design, frame[design.on].astype(float), is_treated)


def _count(ratio: Any, fine: Any) -> int | None:
    """None for full matching."""
    ratio = as_scalar(ratio)
    if isinstance(ratio, str) and ratio == "full":
        if fine is not None:
            raise ValueError('fine needs a whole ratio: under "full", every control is used')
        return None
    if not isinstance(ratio, numbers.Real) or isinstance(ratio, bool) or ratio % 1 or ratio < 1:
        raise ValueError(f'ratio must be a whole number from 1, or "full", not {ratio!r}')
    return int(as_scalar(ratio))


def _in_stars(found: Assignment) -> Assignment:
    """Drop each pair whose ends both have another. In an optimum it costs nothing."""
    row_loads, col_loads = found.row_loads.copy(), found.col_loads.copy()
    is_needed = (row_loads[found.rows] == 1) | (col_loads[found.cols] == 1)
    for pair in np.flatnonzero(~is_needed).tolist():
        row, col = found.rows[pair], found.cols[pair]
        if row_loads[row] > 1 and col_loads[col] > 1:
            row_loads[row] -= 1
            col_loads[col] -= 1
        else:
            is_needed[pair] = True
    rows, cols, amounts = (part[is_needed] for part in (*found, found.amounts))
    return replace(found, rows=rows, cols=cols, amounts=amounts)
