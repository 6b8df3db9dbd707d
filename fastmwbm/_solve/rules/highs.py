"""Call `scipy.optimize.milp`. It cannot be interrupted, so a long run goes to a child process."""

import pickle
import subprocess
import sys
import tempfile
import time
from typing import Any

import numpy as np

from fastmwbm._core.progress import Report

# A program up to this size is first tried here, for so long. A child takes as long to start.
_MOST_HERE, _SECONDS_HERE = 20_000, 0.5
_SECONDS_A_REPORT = 0.2
_WHOLE = 1e-11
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


def maximised(
    gains: np.ndarray, room: np.ndarray, matrix: Any, least: np.ndarray, most: np.ndarray,
    report: Report,
) -> np.ndarray | None:  # fmt: skip
    """The best whole amounts from 0 to `room` with `least <= matrix @ amounts <= most`, or None."""
    if not len(gains) or (least > most).any():
        return np.zeros(0, np.int64) if ((least <= 0) & (most >= 0)).all() else None
    matrix = matrix.tocsc()  # SciPy 1.13 takes only 32-bit indices.
    matrix.indices, matrix.indptr = matrix.indices.astype(np.int32), matrix.indptr.astype(np.int32)
    program = {"c": -gains, "bounds": (0, room), "constraints": (matrix, least, most)}
    # The linear program is several times quicker, and its answer is often whole already.
    for integrality in 0, 1:
        status, values, message = _solved(program | {"integrality": integrality}, report)
        if status == _INFEASIBLE:
            return None
        if status != _OPTIMAL:
            raise ArithmeticError(f"milp found no answer for the groups that cross: {message}")
        amounts = np.rint(values)
        if np.abs(values - amounts).max() < _WHOLE:
            break
    loads = matrix @ amounts
    if ((loads < least - 1e-6) | (loads > most)).any():
        raise ArithmeticError("milp's answer breaks a rule once it is rounded: round the weights")
    return amounts.astype(np.int64)


def _solved(program: dict[str, Any], report: Report) -> Any:
    """The status, the values and the message."""
    from scipy.optimize import milp

    options = {"mip_rel_gap": 0.0}
    if len(program["c"]) <= _MOST_HERE:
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
