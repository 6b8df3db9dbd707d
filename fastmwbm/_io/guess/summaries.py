"""Find the rows and columns of a matrix that only sum up the others."""

import warnings
from functools import partial
from typing import Any

import numpy as np

from ..base import Reading, Rules, decide, shown
from .headings import statistic

_STATISTICS: dict[str, list[Any]] = {
    "sum": [np.nansum],
    "mean": [np.nanmean, lambda values, axis: np.nan_to_num(values).mean(axis)],
    "median": [np.nanmedian],
    "max": [np.nanmax],
    "min": [np.nanmin],
    "count": [lambda values, axis: np.isfinite(values).sum(axis)],
    "std": [np.nanstd, partial(np.nanstd, ddof=1)],
}
_SAMPLE = 50  # cells of a summary that are checked


def sums_up(kind: str, summary: np.ndarray, others: np.ndarray) -> bool:
    """Whether a row is this statistic of others, to the digits shown. NaN is an empty cell."""
    with warnings.catch_warnings(action="ignore"):
        slack = _rounding(summary) + _rounding(others) * (len(others) if kind == "sum" else 1)
        slack *= kind not in ("max", "min", "count")
        return any(
            not (abs(function(others, axis=0) - summary) > slack + 1e-9 * abs(summary)).any()
            for function in _STATISTICS[kind]
        )


def _rounding(values: np.ndarray) -> float:
    values = values[np.isfinite(values)]
    return next((0.5 / 10**d for d in range(9) if (values.round(d) == values).all()), 1e-9)


def without_summaries(
    values: np.ndarray, allowed: np.ndarray, labels: list[list[str] | None], reading: Reading
) -> list[np.ndarray]:
    """Which rows and which columns to keep."""
    kinds = [[statistic(name) if name else "sum" for name in names or ()] for names in labels]
    plain = [
        np.array([not kind for kind in side] or [True] * size, bool)
        for side, size in zip(kinds, values.shape, strict=True)
    ]
    keep = [np.ones(size, bool) for size in values.shape]
    for axis, side in enumerate(("row", "column")):
        names = labels[axis]
        if not names or not plain[axis].any() or not plain[1 - axis].any() or reading.keeps_all:
            continue
        across = np.flatnonzero(plain[1 - axis])[:_SAMPLE]
        cells, filled = (np.moveaxis(a.take(across, 1 - axis), axis, 0) for a in (values, allowed))
        cells = np.where(filled & np.isfinite(cells), cells, np.nan)
        for index in np.flatnonzero(~plain[axis]).tolist():
            kind, name = kinds[axis][index] or "", names[index]
            fits = filled[index].any() and sums_up(kind, cells[index], cells[plain[axis]])
            keep[axis][index], doubt = decide(
                _rules(kind, fits, sum(map(bool, kinds[axis])), reading)
            )
            reading.ignored += [name] * (not keep[axis][index])
            if doubt and (name or fits):
                reading.doubts.append(f"{side} {shown(name)} {doubt}")
        if plain[axis].all() and _ends_in_sum(cells):
            reading.doubts.append(
                f"{side} {shown(names[-1])} is the sum of the others; "
                f"{reading.option('ignore')} leaves it out"
            )
    return keep


def _rules(kind: str, fits: bool, summaries: int, reading: Reading) -> Rules[tuple[bool, str]]:
    """Whether to keep a line that is named like a summary, and the doubt about that."""
    person = kind in ("max", "min") and summaries == 1
    yield "a person's name", person and not fits, (True, "")
    yield (
        "does not add up",
        not fits or person,
        (True, f"was kept; {reading.option('ignore')} leaves it out"),
    )
    what = "totals" if kind == "sum" else f"the others' {kind}"
    yield (
        "adds up",
        True,
        (False, f"holds {what} and was left out; {reading.option('ignore', 'none')} keeps it"),
    )


def _ends_in_sum(cells: np.ndarray) -> bool:
    """With no name to go by, the sum must be exact and no likely accident."""
    if len(cells) < 3 or cells.size < 8 or (np.nan_to_num(cells[:-1]) != 0).sum(axis=0).max() < 2:
        return False
    with np.errstate(all="ignore"):
        return np.allclose(np.nansum(cells[:-1], axis=0), cells[-1], rtol=1e-9, atol=0)
