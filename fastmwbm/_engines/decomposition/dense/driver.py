"""Choose between sweeps and the forest, and wrap the answer.

Each way in returns None for a matrix that it leaves to the lists, which also word any error.
"""

import numpy as np

from fastmwbm._core.jit.decorators import SLICE, inline, kernel
from fastmwbm._core.jit.objects import KIND_OF
from fastmwbm._core.jit.signatures import Int64s
from fastmwbm._core.jit.simd import LANES, signed
from fastmwbm._core.progress import Report
from fastmwbm._core.result import Matching, Question
from fastmwbm._core.strided import entry

from ..steps import recorded
from .forest import forest_of, grow, plant, uproot
from .levelling import level, restore
from .record import new_recorder, record_rounds
from .state import IS_LEVELLED, MOST_WEIGHT, PAIRS, TOP, Problem, State, state_of, survey, words_for
from .sweeps import new_sweep, take_sweeps

# What is to happen next. `_advance` takes the first three.
_SURVEY, _PLANT, _GROW, _SWEEP, _DONE, _DECLINED = range(6)
# Entries that a kernel may read before it returns. In vectors, they are far quicker than edges.
_BUDGET = 32 * SLICE
# Sweeps pay while each matches one in so many of the shorter side's vertices.
_SWEEP_SHARE = 16
# Passes over the matrix in one round of the forest, after which a sweep matches its ties.
_MOST_PASSES = 4
# Setting a sweep up takes as long as reading so many entries.
_SWEEP_SET_UP = 100_000


def long_steps(matrix: np.ndarray, question: Question, report: Report) -> Matching | None:
    if not (problem := _problem_of(matrix, question)):
        return None
    (n_rows, n_cols), size = matrix.shape, matrix.size
    answer, most_work = _new_answer(matrix), _MOST_PASSES * size + _SWEEP_SET_UP
    stage, sweep = _advance.run(problem, _SURVEY, answer, most_work, size, _BUDGET), None
    while stage < _DONE:
        report(_tally(problem)[PAIRS], min(n_rows, n_cols))
        if stage == _SWEEP:
            sweep = sweep or new_sweep(n_rows, n_cols)
            if take_sweeps.run(problem, sweep, 1 + min(n_rows, n_cols) // _SWEEP_SHARE, _BUDGET):
                continue
            stage = _PLANT
        stage = _advance.run(problem, stage, answer, most_work, size, _BUDGET)
    return _matching_of(answer, matrix, question) if stage == _DONE else None


def recorded_steps(
    matrix: np.ndarray, step: str, max_rounds: int
) -> tuple[Matching, np.ndarray] | None:
    if not (problem := _problem_of(matrix, Question())):
        return None
    answer, no_forest = _new_answer(matrix), 0
    if _advance(problem, _SURVEY, answer, no_forest, matrix.size, _BUDGET) == _DECLINED:
        return None
    tally, sweep = _tally(problem), new_sweep(*matrix.shape)
    recorder = new_recorder(len(matrix), tally[TOP])

    def fill(code: int, page: np.ndarray) -> int:
        return record_rounds(problem, sweep, recorder, code, page, _BUDGET)

    record = recorded(fill, lambda: tally[TOP], step, max_rounds)
    _advance(problem, _PLANT, answer, no_forest, matrix.size, _BUDGET)
    return _matching_of(answer, matrix, Question()), record


def _problem_of(matrix: np.ndarray, question: Question) -> Problem | None:
    """None unless each line fills a vector, and the question is one of whole gains."""
    (n_rows, n_cols), floor = matrix.shape, question.floor
    if n_rows < LANES or n_cols < LANES or question.cardinality != "any":
        return None
    if type(floor) is not int or abs(floor) >= MOST_WEIGHT:
        return None
    memory = np.empty(words_for(n_rows, n_cols))
    return id(matrix), KIND_OF[matrix.dtype], float(question.sign), floor, memory


def _tally(problem: Problem) -> np.ndarray:
    return problem[-1].view(np.int64)


@kernel
def _advance(
    problem: Problem, stage: int, answer: Int64s, most_work: int, size: int, budget: int
) -> int:
    """Go on from a stage, and return the next. With no `most_work`, it takes no round.

    `size` counts the entries.
    """
    state, floor = state_of(problem), problem[3]
    forest = forest_of(state)
    if stage == _SURVEY:
        if not survey(state, floor):
            return _DECLINED
        if most_work == 0:
            return _SWEEP
        level(state, floor, forest.offer, forest.offered_by)
        if size > _SWEEP_SET_UP and _has_many_ties(state, floor):
            return _SWEEP
    if state.tally[TOP] > 0:
        if stage != _GROW:
            plant(state, forest)
        if grow(state, forest, most_work, budget):
            return _GROW
        uproot(state, forest)
    if state.tally[TOP] > 0:
        return _SWEEP
    if state.tally[IS_LEVELLED]:
        restore(state)
    _write(state, floor, answer)
    return _DONE


@inline
def _has_many_ties(state: State, floor: int) -> bool:
    """Whether the first G_h has so many rows that a sweep may pay."""
    rows = 0
    for heaviest in state.heaviest:
        rows += int(heaviest == state.tally[TOP] + floor)
    return rows * _SWEEP_SHARE > len(state.heaviest)


def _new_answer(matrix: np.ndarray) -> np.ndarray:
    """Room for both covers, the pairs' rows and columns, and last their number and weight."""
    return np.empty(2 * sum(matrix.shape) + 2, np.int64)


@inline
def _write(state: State, floor: int, answer: np.ndarray) -> None:
    n_rows, n_cols = len(state.row_cover), len(state.col_cover)
    place, pairs, weight = n_rows + n_cols, state.tally[PAIRS], 0
    for col in range(n_cols):
        answer[n_rows + col] = signed(state.col_cover[col])
    for row in range(n_rows):
        answer[row], col = signed(state.row_cover[row]) - floor, signed(state.row_mate[row])
        if col >= 0:
            answer[place], answer[place + pairs] = row, col
            weight += signed(entry(state.rows, row, col))
            place += 1
    answer[-2], answer[-1] = pairs, weight


def _matching_of(answer: np.ndarray, matrix: np.ndarray, question: Question) -> Matching:
    (n_rows, n_cols), pairs, weight = matrix.shape, answer.item(-2), answer.item(-1)
    first = n_rows + n_cols
    rows, cols = answer[first : first + pairs], answer[first + pairs : first + 2 * pairs]
    u, v = answer[:n_rows], answer[n_rows:first]
    if matrix.dtype.kind == "f":
        weight, u, v = float(weight), u.astype(np.float64), v.astype(np.float64)
    return Matching(rows, cols, weight, u, v, question.cost_limit or 0, "decomposition", question)
