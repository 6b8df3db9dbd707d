"""The conditions on a proof that need no pass over the edges."""

import math
import numbers
import operator
from fractions import Fraction
from typing import Any

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.errors import CertificateError
from fastmwbm._core.result import BottleneckMatching, Matching, Question

Answer = Matching | Assignment


def require(condition: Any, failure: str) -> None:
    if not condition:
        raise CertificateError(failure)


def forbid(wrong: np.ndarray, failure: str, *details: Any) -> None:
    """Fail at the first wrong place, with what each of the details holds there."""
    if wrong.any():
        raise CertificateError(failure.format(*(detail[wrong.argmax()] for detail in details)))


def limit_of(question: Question) -> Any:
    """A proof under prices is one for the net costs, under a cost limit of 0."""
    return 0 if question.has_prices() else question.cost_limit


def check_claims(matching: Matching, shape: tuple[int, ...]) -> None:
    """Check the pairs, covers and size."""
    rows, cols = np.asarray(matching.rows), np.asarray(matching.cols)
    require(rows.ndim == 1 and rows.shape == cols.shape, "rows and cols must be equally long")
    _check_side("row", rows, cols, matching.row_cover, vars(matching).get("row_mates"), shape[0])
    _check_side("column", cols, rows, matching.col_cover, vars(matching).get("col_mates"), shape[1])
    require((rows[1:] > rows[:-1]).all(), "the pairs are not sorted by row")
    if matching._konig is not None:
        check_masks("König cover", matching._konig, shape)
        size = sum(map(np.count_nonzero, matching._konig))
        require(size == len(rows), f"the König cover has {size} vertices for {len(rows)} pairs")
    # Where every edge counts as 1, the covers themselves are a König cover.
    bounded = matching._konig is not None or (matching._question.unweighted and not matching.offset)
    check_cardinality(matching, len(rows), min(shape), bounded)
    if isinstance(matching, BottleneckMatching) and len(rows):
        check_bottleneck(matching, shape)


def check_bottleneck(matching: BottleneckMatching, shape: tuple[int, ...]) -> None:
    """Fewer vertices than there are pairs must cover all the better edges."""
    require(is_finite(matching.bottleneck), f"the bottleneck is {matching.bottleneck!r}")
    cover: Any = matching._better_cover or ()
    check_masks("cover of the edges better than the bottleneck", cover, shape)
    size = sum(map(np.count_nonzero, cover))
    require(size < len(matching.rows), "nothing proves that the worst pair cannot be better")


def check_masks(name: str, masks: Any, shape: tuple[int, ...]) -> None:
    require(
        [(mask.dtype, mask.shape) for mask in map(np.asarray, masks)]
        == [(bool, (size,)) for size in shape],
        f"the {name} must be a mask of the rows and one of the columns",
    )


def check_cardinality(answer: Answer, size: int, room: int, bounded: bool) -> None:
    """`room` is the most pairs that the smaller side holds. `bounded`: a cut shows no more fit."""
    require(is_finite(answer.offset), f"the offset is {answer.offset!r}")
    question, largest = answer._question, bounded or size == room
    if question.cardinality in ("full", "sized"):
        require(size == room, f"{size} pairs do not fill the smaller side, of {room}")
    elif question.cardinality == "max":
        require(largest, "nothing proves that no matching is larger")
    else:
        offset, limit = plain(answer.offset), limit_of(question)
        is_limit = offset == (float(limit or 0) if isinstance(offset, float) else limit or 0)
        require(
            is_limit or (limit is not None and largest and offset < limit),
            f"the offset is {offset}, but a matching of any size needs {limit or 0}",
        )


def check_vertices(side: str, vertices: np.ndarray, cover: Any, size: int) -> np.ndarray:
    """Check the form of one side's cover and ends of the pairs. Returns those ends as int64."""
    cover = np.asarray(cover)
    require(cover.shape == (size,), f"the {side} cover has shape {cover.shape} for {size} {side}s")
    require(vertices.dtype.kind in "iu" or not len(vertices), f"{side}s must be integers")
    forbid((vertices < 0) | (vertices >= size), side + " {} is out of range", vertices)
    require(cover.dtype.kind in "biufO", f"the {side} cover has dtype {cover.dtype}")
    finite = all(map(is_finite, cover)) if cover.dtype == object else np.isfinite(cover).all()
    require(finite, f"the {side} cover is not finite")
    return vertices.astype(np.int64)


def _check_side(
    side: str, vertices: np.ndarray, partners: np.ndarray, cover: Any, mates: Any, size: int
) -> None:
    vertices, cover = check_vertices(side, vertices, cover, size), np.asarray(cover)
    uses = np.bincount(vertices, minlength=size)
    forbid(uses > 1, side + " {} is matched more than once", range(size))
    if mates is not None:
        expected = np.full(size, -1, np.int64)
        expected[vertices] = partners
        require(np.array_equal(mates, expected), f"the {side} mates disagree with the pairs")
    forbid(cover < 0, "the cover of " + side + " {} is negative", range(size))
    idle = (cover != 0) & (uses == 0)
    forbid(idle, side + " {} is unmatched, but its cover is not zero", range(size))


def check_gains(matching: Matching, entries: np.ndarray) -> None:
    question = matching._question
    if question.cardinality == "any" and question.cost_limit is None:
        useless = entries <= 0 if question.maximize else entries >= 0
        forbid(useless, "pair ({}, {}) gains nothing", matching.rows, matching.cols)


def check_total(weight: Any, entries: np.ndarray, amounts: np.ndarray) -> None:
    weight = plain(weight)
    require(isinstance(weight, numbers.Real), f"the weight is {weight!r}")
    if "f" in (entries.dtype.kind, amounts.dtype.kind):
        total, close = _float_total(entries.astype(np.float64), amounts, weight)
    elif entries.dtype != object and (np.abs(entries, dtype=float) * amounts).sum() < 2.0**62:
        total = int(np.dot(entries.astype(np.int64), amounts.astype(np.int64)))
        close = weight == total
    else:
        total = sum(map(operator.mul, entries.tolist(), amounts.tolist()))
        close = weight == total
    require(close, f"the weight is {weight}, but the matched entries add up to {total}")


def _float_total(entries: np.ndarray, amounts: np.ndarray, weight: Any) -> tuple[float, bool]:
    """The sum, and whether `weight` is that sum to rounding."""
    # Huge entries are scaled down, so that no product or partial sum overflows.
    shrink = 2.0**-70 if np.abs(entries).max(initial=0) > 2.0**950 else 1.0
    with np.errstate(under="ignore"):
        small = entries * shrink * amounts
    total, error = math.fsum(small.tolist()), 2.0**-43 * float(np.abs(small).sum())
    if not is_finite(weight):
        return total / shrink, weight == (total + math.copysign(error, weight)) / shrink
    return total / shrink, abs(Fraction(weight) * Fraction(shrink) - Fraction(total)) <= error


def plain(number: Any) -> Any:
    """Python's numbers compare exactly, where NumPy's would round."""
    return number.item() if isinstance(number, np.generic) else number


def is_finite(number: Any) -> bool:
    if isinstance(number, numbers.Integral):
        return True
    return isinstance(number, float | np.floating) and math.isfinite(number)
