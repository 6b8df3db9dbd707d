"""Call `scipy.optimize.milp`. It cannot be interrupted, so a long run goes to a child process."""

import pickle
import subprocess
import sys
import tempfile
import time
from typing import Any, NamedTuple

import numpy as np

from fastmwbm._core.progress import Report

from .quiet import without_lines_of

# A program up to this size is first tried here, for so long. A child takes as long to start.
_MOST_HERE, _SECONDS_HERE = 20_000, 0.5
_SECONDS_A_REPORT = 0.2
_WHOLE = 1e-11
# HiGHS can hang on integers with wide bounds, so it is not told of those this far from its start.
_FAR = 2**20
# HiGHS's tolerances are absolute, and suit gains up to about this.
_LARGEST_GAIN, _TOLERANCE = 2.0**16, 1e-6
# Prices may be this many times the largest gain, which keeps the dual program bounded.
MOST_DUAL = 64
# Each unit of a price costs this much more, so that the least of equally good prices win.
_THRIFT = 2.0**-16
# Above so many variables, the dual program begins with this many for each row.
_MOST_AT_ONCE, _FIRST_WIDTH = 1000, 4
_OPTIMAL, _OUT_OF_TIME, _INFEASIBLE = range(3)
_CHILD = """
import os, pickle, sys
answer = os.fdopen(os.dup(1), "wb")
os.dup2(2, 1)
sys.path[:] = pickle.load(sys.stdin.buffer)
from scipy.optimize import milp
found = milp(**pickle.load(sys.stdin.buffer))
pickle.dump((found.status, found.x, found.message), answer)
answer.close()
"""


class Constraints(NamedTuple):
    """`matrix @ z == totals`, for `z` from `low` to `high`. Those bounds allow 0."""

    low: np.ndarray
    high: np.ndarray
    matrix: Any  # sparse, by column
    totals: np.ndarray

    def allow(self, z: np.ndarray) -> bool:
        is_within = (self.low <= z) & (z <= self.high)
        return bool(is_within.all() and (self.matrix @ z == self.totals).all())

    def part(self, equations: np.ndarray, variables: np.ndarray) -> "Constraints":
        matrix = self.matrix[:, variables][equations]
        return Constraints(
            self.low[variables], self.high[variables], matrix, self.totals[equations]
        )

    def may_bind(self, variables: np.ndarray, slacks: np.ndarray) -> np.ndarray:
        """The equations in which the slacks cannot make up for every choice of the variables."""
        middle, radius = (self.high + self.low) / 2, (self.high - self.low) / 2
        distance = np.abs(self.totals - self.matrix @ (middle * (variables | slacks)))
        sizes = abs(self.matrix)
        return distance + sizes @ (radius * variables) > sizes @ (radius * slacks)


def maximised(gains: np.ndarray, constraints: Constraints, report: Report) -> np.ndarray | None:
    """The best whole `z`, or None. It is checked against the constraints in integers."""
    start = np.zeros(len(gains), np.int64)
    zero_fits = constraints.allow(start)
    if zero_fits and not gains.any():
        return start
    if not len(gains):
        return None
    # The linear program is several times quicker, and its answer is often whole already.
    for is_integer, presolve in (False, True), (True, True), (True, False):
        program = _program(gains, constraints, start, is_integer)
        status, values, message = _solved(program, presolve, report)
        if status == _INFEASIBLE and not zero_fits:
            return None
        if status != _OPTIMAL:
            continue
        changes = np.rint(values).astype(np.int64)
        start += changes
        is_whole = is_integer or np.abs(values - changes).max() < _WHOLE
        is_worse = zero_fits and gains @ start < 0
        if is_whole and constraints.allow(start) and not is_worse:
            return start
    raise ArithmeticError(f"milp found no exact answer for the groups that cross: {message}")


def _program(
    gains: np.ndarray, constraints: Constraints, start: np.ndarray, is_integer: bool
) -> dict[str, Any]:
    """The arguments of `milp`, for the changes from a start."""
    low, high, matrix, totals = constraints
    bounds, totals = np.array([low - start, high - start], float), totals - matrix @ start
    if is_integer:
        bounds[np.abs(bounds) > _FAR] *= np.inf
    lines = _narrow(matrix), totals, totals
    return {"c": -gains, "bounds": tuple(bounds), "constraints": lines, "integrality": is_integer}


def duals(gains: np.ndarray, constraints: Constraints, report: Report) -> np.ndarray:
    """Rounded prices for the equations in the linear program.

    Most variables stay at 0, so a large program takes in only those that the prices call for.
    """
    low, _, matrix, _ = constraints
    scale = max(np.abs(gains).max() / _LARGEST_GAIN, 1)
    gains, width = gains / scale, _FIRST_WIDTH
    is_listed = (low != 0) | (len(gains) <= _MOST_AT_ONCE)
    is_slack = (np.diff(matrix.indptr) == 1) & (gains == 0)
    pattern, firsts = abs(matrix), np.append(matrix.indices, 0)[matrix.indptr[:-1]]
    limit = MOST_DUAL * np.abs(gains).max()
    while True:
        is_priced = constraints.may_bind(is_listed & ~is_slack, is_slack)
        taken = np.where(is_slack, pattern.T @ is_priced > 0, is_listed)
        part, prices = constraints.part(is_priced, taken), np.zeros(len(is_priced))
        prices[is_priced] = _prices(gains[taken], part, limit, report)
        reduced = gains - matrix.T @ prices
        others = np.flatnonzero(~is_listed & ~is_slack)
        if (reduced[others] <= _TOLERANCE).all():
            return np.rint(prices * scale).astype(np.int64)
        # They compete within their first equation, which is usually that of their row.
        equations = firsts[others]
        order = np.lexsort((-reduced[others], equations))
        others, equations = others[order], equations[order]
        ranks = np.arange(len(others), dtype=np.int64) - equations.searchsorted(equations)
        is_listed[others[ranks < width]] = True
        width += 1


def _prices(
    gains: np.ndarray, constraints: Constraints, limit: float, report: Report
) -> np.ndarray:
    """`milp` reports no duals, so it gets the dual program. If that fails, zeros will do.

    Each variable's gain is covered by the prices of its equations, and one for its upper bound.
    """
    from scipy.sparse import eye_array, hstack

    low, high, matrix, totals = constraints
    count = len(totals)
    if not count:
        return np.zeros(0)
    covering = _narrow(hstack([matrix.T, -matrix.T, eye_array(len(gains))]))
    needs = totals - matrix @ low
    program = {
        "c": np.concatenate([_THRIFT + needs, _THRIFT - needs, high - low]),
        "bounds": (0, np.repeat([limit, np.inf], [2 * count, len(gains)])),
        "constraints": (covering, gains, np.inf),
    }
    status, values, _ = _solved(program, True, report)
    return values[:count] - values[count : 2 * count] if status == _OPTIMAL else np.zeros(count)


def _narrow(matrix: Any) -> Any:
    """SciPy 1.13 takes only 32-bit indices."""
    matrix = matrix.tocsc().astype(float)
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    return matrix


def _solved(program: dict[str, Any], presolve: bool, report: Report) -> Any:
    """The status, the values and the message."""
    from scipy.optimize import milp

    options = {"mip_rel_gap": 0.0, "presolve": presolve}
    if len(program["c"]) <= _MOST_HERE:
        with without_lines_of(b"Highs"):
            found = milp(**program, options=options | {"time_limit": _SECONDS_HERE})
        if found.status != _OUT_OF_TIME:
            return found.status, found.x, found.message
    return _in_a_child(program | {"options": options}, report)


def _in_a_child(program: dict[str, Any], report: Report) -> Any:
    with tempfile.TemporaryFile() as question, tempfile.TemporaryFile() as errors:
        pickle.dump(sys.path, question)
        pickle.dump(program, question)
        question.seek(0)
        command = [sys.executable, "-I", "-c", _CHILD]
        with subprocess.Popen(
            command, stdin=question, stdout=subprocess.PIPE, stderr=errors
        ) as child:
            try:
                answer = _awaited(child, report)
            finally:
                child.kill()
        if not answer:
            errors.seek(0)
            cause = errors.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise ChildProcessError(f"milp ended with status {child.returncode}: {cause}")
    return pickle.loads(answer)


def _awaited(child: "subprocess.Popen[bytes]", report: Report) -> bytes:
    start = time.monotonic()
    while True:
        try:
            return child.communicate(timeout=_SECONDS_A_REPORT)[0]
        except subprocess.TimeoutExpired:
            # Nobody knows how long it will take, so each second takes a share of what is left.
            seconds = time.monotonic() - start
            report(int(1000 * seconds / (seconds + 30)), 1000)
