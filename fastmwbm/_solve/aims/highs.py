"""Call `scipy.optimize.milp`. It cannot be interrupted, so a long run goes to a child process."""

import pickle
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fastmwbm._core.progress import Report, remark

from .quiet import without_lines_of

# A program up to this size is first tried here, for as long as Ctrl-C may wait.
_MOST_HERE, _SECONDS_HERE = 20_000, 2.0
_SECONDS_A_REPORT = 0.2
# A child's progress shows as half done after this long.
_SECONDS_TO_HALF = 30
# HiGHS's tolerances are absolute, and suit gains up to about this.
LARGEST_GAIN = 2.0**16
# A value this near to a whole number is taken for it.
_WHOLE = 1e-11
# HiGHS can hang on integers with wide bounds, so it is not told of those this far from its start.
_FAR = 2**20
# Each unit of a price costs this much more, so that the least of equally good prices win.
_THRIFT = 2.0**-16
_OPTIMAL, _OUT_OF_TIME, _INFEASIBLE = range(3)
# A line of HiGHS's log has the share of its tree that is done, a bound, an answer, and their gap.
_GAP = re.compile(r"% +\S+ +\S+ +([\d.]+%)")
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
    """`matrix @ z` is from `least` to `most`, for `z` from `low` to `high`. Those allow 0."""

    low: np.ndarray
    high: np.ndarray
    matrix: Any  # sparse, by column
    least: np.ndarray
    most: np.ndarray

    def allow(self, z: np.ndarray) -> bool:
        loads = self.matrix @ z
        is_within = (self.low <= z) & (z <= self.high)
        return bool(is_within.all() and ((self.least <= loads) & (loads <= self.most)).all())

    def on(self, variables: np.ndarray | slice) -> tuple["Constraints", np.ndarray]:
        """With the other variables at 0, and only the lines that may then bind; and those lines."""
        low, high, matrix = self.low[variables], self.high[variables], self.matrix[:, variables]
        middle = matrix @ ((high + low) / 2)
        radius = abs(matrix) @ ((high - low) / 2)
        lines = np.flatnonzero((middle - radius < self.least) | (middle + radius > self.most))
        return Constraints(low, high, matrix[lines], self.least[lines], self.most[lines]), lines


def maximised(gains: np.ndarray, constraints: Constraints, report: Report) -> np.ndarray | None:
    """The best whole `z`, or None. It is checked against the constraints in integers."""
    start = np.zeros(len(gains), np.int64)
    zero_fits = constraints.allow(start)
    if zero_fits and not gains.any():
        return start
    if not len(gains):
        return None
    binding, _ = constraints.on(slice(None))
    # The linear program is several times quicker, and its answer is often whole already.
    for is_integer, presolve in (False, True), (True, True), (True, False):
        program = _program(gains, binding, start, is_integer)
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
    raise ArithmeticError(f"milp found no exact answer for the integer program: {message}")


def fractional(gains: np.ndarray, constraints: Constraints, report: Report) -> np.ndarray | None:
    """A best `z` of the linear program, as far as floats can tell."""
    binding, _ = constraints.on(slice(None))
    digits = gains / max(np.abs(gains).max() / LARGEST_GAIN, 1)
    program = _program(digits, binding, np.zeros(len(gains), np.int64), is_integer=False)
    status, values, _ = _solved(program, True, report)
    return values if status == _OPTIMAL else None


def _program(
    gains: np.ndarray, constraints: Constraints, start: np.ndarray, is_integer: bool
) -> dict[str, Any]:
    """The arguments of `milp`, for the changes from a start."""
    low, high, matrix, least, most = constraints
    bounds = np.array([low - start, high - start], float)
    loads = matrix @ start
    ranges = np.array([least - loads, most - loads], float)
    if is_integer:
        bounds[np.abs(bounds) > _FAR] *= np.inf
        ranges[(np.abs(ranges) > _FAR) & (ranges * [[-1], [1]] > 0)] *= np.inf
    lines = _narrow(matrix), *ranges
    return {"c": -gains, "bounds": tuple(bounds), "constraints": lines, "integrality": is_integer}


def duals(
    gains: np.ndarray, constraints: Constraints, is_high: np.ndarray, limit: float, report: Report
) -> np.ndarray:
    """The lines' prices in the linear program, up to a limit. If that fails, zeros will do.

    `milp` reports no duals, so it gets the dual program: each variable's gain is covered by the
    prices of its lines, and one for its far bound. The simplex begins with every variable at the
    other bound, so it is quicker if `is_high` is a good guess at those that end at the upper one.
    """
    from scipy.sparse import eye_array, hstack, vstack

    low, high, matrix, least, most = constraints
    count = len(least)
    if not count:
        return np.zeros(0)
    reach = (high - low).astype(float)
    signs = np.where(is_high, -1, 1)
    loads = matrix @ np.where(is_high, high, low)
    at_low = matrix @ low
    by_line = matrix.tocsr()
    sides = vstack([by_line, -by_line], "csr")  # each line's maximum, and then its minimum
    room = np.append(most - loads, loads - least)
    may_bind = sides.maximum(0) @ reach > np.append(most - at_low, at_low - least)
    priced = sides[np.flatnonzero(may_bind)].T
    priced.data = priced.data * signs[priced.indices]
    n_prices = priced.shape[1]
    covering = _narrow(hstack([priced, eye_array(len(gains), format="csc")]))
    program = {
        "c": np.append(_THRIFT + room[may_bind], reach),
        "bounds": (0, np.repeat([limit, np.inf], [n_prices, len(gains)])),
        "constraints": (covering, signs * gains, np.inf),
    }
    status, values, _ = _solved(program, False, report)
    prices = np.zeros(2 * count)
    if status == _OPTIMAL:
        prices[may_bind] = values[:n_prices]
    return prices[:count] - prices[count:]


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
    return _in_a_child(program | {"options": options | {"disp": True}}, report)


def _in_a_child(program: dict[str, Any], report: Report) -> Any:
    with tempfile.TemporaryFile() as question, tempfile.TemporaryDirectory() as folder:
        log = Path(folder, "log")
        pickle.dump(sys.path, question)
        pickle.dump(program, question)
        question.seek(0)
        command = [sys.executable, "-I", "-c", _CHILD]
        with (
            log.open("wb") as errors,
            subprocess.Popen(
                command, stdin=question, stdout=subprocess.PIPE, stderr=errors
            ) as child,
        ):
            try:
                answer = _awaited(child, log, report)
            finally:
                child.kill()
        if not answer:
            cause = log.read_text(errors="replace").strip().rpartition("\n")[2]
            raise ChildProcessError(f"milp ended with status {child.returncode}: {cause}")
    return pickle.loads(answer)


def _awaited(child: "subprocess.Popen[bytes]", log: Path, report: Report) -> bytes:
    start = time.monotonic()
    while True:
        try:
            return child.communicate(timeout=_SECONDS_A_REPORT)[0]
        except subprocess.TimeoutExpired:
            # Nobody knows how long it will take, so each second takes a share of what is left.
            seconds = time.monotonic() - start
            report(int(1000 * seconds / (seconds + _SECONDS_TO_HALF)), 1000)
            if gaps := _GAP.findall(log.read_text(errors="replace")):
                remark(report, f"gap {gaps[-1]}")
