"""Many problems at once: small dense ones loop inside a kernel, and the rest go one by one."""

import operator
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from functools import cached_property, partial
from threading import Event
from typing import Any, overload

import numpy as np

from fastmwbm._core.errors import prefixed
from fastmwbm._core.graph import Csr, as_native, check_shape, entries_of, narrowed
from fastmwbm._core.inputs.containers import as_array, is_array, is_collection
from fastmwbm._core.inputs.matrix import as_graph, is_sparse
from fastmwbm._core.jit.objects import KIND_OF
from fastmwbm._core.options import Cardinality
from fastmwbm._core.result import WEIGHT, Matching, Question, packed_layout, public
from fastmwbm._core.spec import Hints, Spec
from fastmwbm._core.threads import in_threads
from fastmwbm._engines.small.answer import unpack_mates
from fastmwbm._engines.small.dense import LONGEST_SIDE, solve_many
from fastmwbm._engines.small.problem import PROOF, Terms
from fastmwbm._engines.small.table import MOST_ENTRIES
from fastmwbm._pose.question import question_of
from fastmwbm._solve.door import answer
from fastmwbm._solve.small import as_matching, per_thread, terms_of

# Matrix entries solved in one kernel call: few enough for a prompt Ctrl-C and even threads.
_CHUNK = 1 << 17


@public
class Batch(Sequence[Matching]):
    """The answers in order, each built when it is asked for. `weights` holds all their totals."""

    def __init__(self, question: Question, shapes: np.ndarray, integral: np.ndarray) -> None:
        self._question, self._shapes, self._integral = question, shapes, integral
        # The small kernel's answers lie end to end in one array, each as `packed_layout` says.
        self._starts = np.concatenate([[0], np.cumsum(packed_layout(*shapes)[3], dtype=np.int64)])
        self._answers = np.empty(self._starts[-1], np.int64)
        self._packed = np.zeros(len(integral), bool)  # whether a small kernel has answered
        self._others: dict[int, Matching] = {}
        self.weights = np.zeros(0)

    @cached_property
    def row_mates(self) -> np.ndarray:
        """A line for each problem, as wide as the most rows: each row's column, or -1."""
        others = {k: matching.row_mates for k, matching in self._others.items()}
        has_packed = self._packed.any()
        width = max(map(len, others.values()), default=0)
        width = max(width, int(self._shapes[0].max()) if has_packed else 0)
        mates = np.full((len(self), width), -1, np.int64)
        if has_packed:
            unpack_mates(self._answers, self._starts, self._shapes, self._packed, mates)
        for k, line in others.items():
            mates[k, : len(line)] = line
        return mates

    @cached_property
    def col_mates(self) -> np.ndarray:
        """A line for each problem, as wide as the most columns: each column's row, or -1."""
        width = max((len(matching.col_cover) for matching in self._others.values()), default=0)
        width = max(width, int(self._shapes[1].max()) if self._packed.any() else 0)
        mates = np.full((len(self), width), -1, np.int64)
        problems, rows = np.nonzero(self.row_mates >= 0)
        mates[problems, self.row_mates[problems, rows]] = rows
        return mates

    def __len__(self) -> int:
        return len(self._packed)

    @overload
    def __getitem__(self, index: int) -> Matching: ...
    @overload
    def __getitem__(self, index: slice) -> list[Matching]: ...
    def __getitem__(self, index: int | slice) -> Matching | list[Matching]:
        if isinstance(index, slice):
            return [self[k] for k in range(len(self))[index]]
        k = range(len(self))[index]
        if k in self._others:
            return self._others[k]
        words = self._answers[self._starts[k] : self._starts[k + 1]].copy()
        n_rows, n_cols = self._shapes[:, k].tolist()
        return as_matching((words, n_rows, n_cols, self._integral.item(k), self._question))

    def __repr__(self) -> str:
        return f"<batch of {len(self)} matchings>"

    def __getstate__(self) -> dict[str, Any]:
        """A batch is stored as plain matchings, so that the packed layout can change freely."""
        return {"matchings": list(self), "weights": self.weights}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._others, self.weights = dict(enumerate(state["matchings"])), state["weights"]
        self._packed = np.zeros(len(self._others), bool)


def match_batch(
    problems: Any,
    *,
    maximize: bool,
    cardinality: Cardinality | None = None,
    cost_limit: float | None = None,
    shapes: Any = None,
    workers: int | None = None,
) -> Batch:
    """Solve many problems of one kind.

    Parameters
    ----------
    problems : 3-D array, or iterable of matrices
        The matrices may differ in shape and dtype, and may be sparse.
    maximize : bool
        Whether entries are weights to maximise or costs to minimise.
    cardinality, cost_limit
        As for `max_weight_matching` and `min_cost_matching`, with the same defaults.
    shapes : array_like of int, optional
        For padded matrices, each one's rows and columns. Only that top left part is read.
    workers : int, optional
        The most threads, within `FASTMWBM_THREADS`. It does not change the answers.

    Returns
    -------
    sequence of Matching
        Its attribute `weights` is the array of all totals, of Python numbers if no dtype of
        NumPy's holds them all exactly. `row_mates` has a line for each problem, with each row's
        column, or -1, and `col_mates` has each column's row.

    Examples
    --------
    >>> match_batch([[[1, 2], [3, 5]], [[4, 1, 7]]], maximize=True).weights.tolist()
    [6, 7]
    """
    if isinstance(cost_limit, tuple):
        raise TypeError(f"cost_limit must be a real number or None, not {cost_limit!r}")
    question = question_of(maximize, cardinality, cost_limit)
    if workers is not None and operator.index(workers) < 1:
        raise ValueError(f"workers must be at least 1, not {workers}")
    graphs, shapes, integral = _read(problems, shapes, question)
    is_small = (shapes[0] * shapes[1] <= MOST_ENTRIES) & (np.maximum(*shapes) <= LONGEST_SIDE)
    batch = Batch(question, shapes if is_small.all() else shapes * is_small, integral)
    stopped = Event()

    def solve_alone(k: int) -> None:
        def report(done: int, total: int) -> None:
            if stopped.is_set():
                raise InterruptedError

        graph = graphs[k]
        if isinstance(graphs, np.ndarray):
            graph = graph[: shapes[0, k], : shapes[1, k]]
        with _naming(k):
            batch._others[k] = answer(Spec(graph, question, hints=Hints(report)))

    in_threads(partial(_solve_chunk, batch, graphs), _chunks(batch), threads=workers)
    left = np.flatnonzero(~batch._packed).tolist()
    # Where Python is most of the work, threads only wait for one another.
    are_large = sum(entries_of(graphs[k]).size for k in left) > _CHUNK * len(left)
    in_threads(solve_alone, left, threads=workers or (None if are_large else 1), stopped=stopped)
    batch.weights = _totals(batch)
    return batch


def _read(problems: Any, shapes: Any, question: Question) -> tuple[Any, np.ndarray, np.ndarray]:
    """The graphs; their rows and columns, or zeros if they are sparse; and which hold integers.

    Only a stack keeps its padding.
    """
    if is_sparse(problems) or not is_collection(problems):
        raise TypeError(
            f"expected a 3-D array or a list of matrices, got {type(problems).__name__}"
        )
    if is_array(problems):
        problems = as_array(problems)
        is_plain = problems.dtype != object and not np.ma.isMaskedArray(problems)
        if is_plain and problems.ndim != 3:
            raise ValueError(f"expected a 3-D array of problems, got {problems.ndim}-D")
        # False is no pair. Under "any" it may pass for 0, since that is never chosen either.
        has_gaps = problems.dtype == bool and question.maximize and question.cardinality != "any"
        if is_plain and not has_gaps:
            stack = as_native(problems)
            sides = np.repeat(np.array(stack.shape[1:], np.int64)[:, None], len(stack), axis=1)
            sides = sides if shapes is None else _parts(shapes, sides)
            return stack, sides, np.full(len(stack), stack.dtype.kind != "f", bool)
    if shapes is not None:
        problems = _cropped(list(problems), shapes)
    graphs = []
    for k, problem in enumerate(problems):
        with _naming(k):
            graphs.append(as_graph(problem, question.maximize))
    pairs = [(0, 0) if isinstance(graph, Csr) else graph.shape for graph in graphs]
    integral = np.array([graph.dtype.kind != "f" for graph in graphs], bool)
    return graphs, np.array(pairs, np.int64).reshape(-1, 2).T.copy(), integral


def _parts(shapes: Any, padded: np.ndarray) -> np.ndarray:
    """The checked `shapes`, as a line of the rows and a line of the columns, like `padded`."""
    given, count = np.asarray(as_array(shapes)), padded.shape[1]
    if not count and not given.size:
        return padded
    if given.shape != (count, 2):
        raise ValueError(
            f"shapes must have shape ({count}, 2), a pair a problem, not {given.shape}"
        )
    if given.dtype.kind not in "iu":
        raise TypeError(f"shapes must be integers, not {given.dtype}")
    for k in np.flatnonzero(((given < 0) | (given > padded.T)).any(axis=1)):
        part, whole = ("{} x {}".format(*sides) for sides in (given[k], padded[:, k]))
        raise ValueError(f"problem {k}: shapes asks for {part} of a matrix of {whole}")
    return given.T.astype(np.int64, order="C")


def _cropped(problems: list[Any], shapes: Any) -> list[Any]:
    matrices = []
    for k, problem in enumerate(problems):
        with _naming(k):
            matrices.append(problem.tocsr() if is_sparse(problem) else as_array(problem))
            check_shape(matrices[k].shape)
    padded = np.array([matrix.shape for matrix in matrices], np.int64).reshape(-1, 2).T
    parts = zip(matrices, *_parts(shapes, padded), strict=True)
    return [matrix[:n_rows, :n_cols] for matrix, n_rows, n_cols in parts]


def _chunks(batch: Batch) -> Iterator[np.ndarray]:
    """The numbers of the small problems, in runs that are all integers or all floats."""
    sizes = batch._shapes[0] * batch._shapes[1]
    for kind in batch._integral, ~batch._integral:
        members = np.flatnonzero(kind & (sizes > 0))
        if len(members):
            chunk = np.cumsum(sizes[members], dtype=np.int64) // _CHUNK
            yield from np.split(members, np.flatnonzero(chunk[1:] != chunk[:-1]) + 1)


def _solve_chunk(batch: Batch, graphs: Any, chunk: np.ndarray) -> None:
    """Solve these problems in one kernel call. Those left unmarked in `_packed` go one by one."""
    integral = bool(batch._integral[chunk[0]])
    shapes = padded = batch._shapes.take(chunk, axis=1)
    if isinstance(graphs, np.ndarray):
        is_run = chunk[-1] - chunk[0] == len(chunk) - 1
        stack = graphs[:, : shapes[0].max(), : shapes[1].max()]
        entries = np.ascontiguousarray(stack[chunk[0] : chunk[-1] + 1] if is_run else stack[chunk])
        padded = np.repeat(np.array(entries.shape[1:], np.int64)[:, None], len(chunk), axis=1)
    elif any(graphs[k].dtype == np.uint64 for k in chunk.tolist()):
        return  # As int64, its entries might wrap.
    else:
        dtype = np.int64 if integral else np.float64
        entries = np.concatenate([graphs[k] for k in chunk.tolist()], axis=None, dtype=dtype)
    if (posed := terms_of(batch._question)) is None:
        return
    memory = entries.reshape(-1).view(np.uint8)
    terms = Terms(*posed[1:], PROOF, integral)
    layout = shapes, padded, per_thread.scratch
    addresses = batch._answers.ctypes.data + 8 * batch._starts[chunk]
    solved = np.empty(len(chunk), bool)
    solve_many(memory, KIND_OF[entries.dtype], layout, terms, (addresses, solved))
    batch._packed[chunk] = solved


def _totals(batch: Batch) -> np.ndarray:
    words = batch._answers.take(batch._starts[:-1] + WEIGHT)
    integral = batch._integral
    if not integral.any():
        totals = words.view(np.float64)
    elif integral.all():
        totals = words.astype(object) if batch._others else words
    else:
        totals = np.where(integral, words.astype(object), words.view(np.float64).astype(object))
    for k, matching in batch._others.items():
        totals[k] = matching.weight
    if totals.dtype != object:
        return totals
    if integral.all():
        return narrowed(totals)
    floats = totals.astype(np.float64)
    return floats if floats.tolist() == totals.tolist() else totals  # No integer may be rounded.


def _naming(k: int) -> AbstractContextManager[None]:
    return prefixed(f"problem {k}: ", ValueError, TypeError, OverflowError)
