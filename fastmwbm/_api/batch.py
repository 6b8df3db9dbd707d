"""Many problems at once: small dense ones loop inside a kernel, and the rest go one by one."""

import operator
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager
from threading import Event
from typing import Any, overload

import numpy as np

from fastmwbm._core.errors import prefixed
from fastmwbm._core.graph import Csr, as_native, narrowed
from fastmwbm._core.inputs.containers import as_array, is_array, is_collection
from fastmwbm._core.inputs.matrix import as_graph, is_sparse
from fastmwbm._core.options import Cardinality
from fastmwbm._core.result import WEIGHT, Matching, Question, packed_layout, pose, public
from fastmwbm._core.strided import KIND_OF
from fastmwbm._engines.small.dense import solve_many
from fastmwbm._engines.small.problem import PROOF, Terms
from fastmwbm._solve.route import solve_matching
from fastmwbm._solve.small import as_matching, is_small, per_thread, terms_of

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
        answer = self._answers[self._starts[k] : self._starts[k + 1]].copy()
        n_rows, n_cols = self._shapes[:, k].tolist()
        return as_matching((answer, n_rows, n_cols, self._integral.item(k), self._question))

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
    workers: int = 1,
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
    workers : int
        The number of threads. It does not change the answers.

    Returns
    -------
    sequence of Matching
        Its attribute `weights` is the array of all totals, of Python numbers if no dtype of
        NumPy's holds them all exactly.

    Examples
    --------
    >>> match_batch([[[1, 2], [3, 5]], [[4, 1, 7]]], maximize=True).weights.tolist()
    [6, 7]
    """
    question = pose(maximize, cardinality, cost_limit)
    if operator.index(workers) < 1:
        raise ValueError(f"workers must be at least 1, not {workers}")
    graphs, shapes, integral = _read(problems, question.maximize)
    batch = Batch(question, shapes, integral)
    stopped = Event()

    def solve_alone(k: int) -> None:
        def report(done: int, total: int) -> None:
            if stopped.is_set():
                raise InterruptedError

        with _naming(k):
            batch._others[k] = solve_matching(graphs[k], question, report=report)

    with ThreadPoolExecutor(workers) as pool:
        run: Any = pool.map if workers > 1 else map
        try:
            list(run(lambda chunk: _solve_chunk(batch, graphs, chunk), _chunks(batch)))
            list(run(solve_alone, np.flatnonzero(~batch._packed).tolist()))
        finally:
            stopped.set()
            pool.shutdown(cancel_futures=True)
    batch.weights = _totals(batch)
    return batch


def _read(problems: Any, maximize: bool) -> tuple[Any, np.ndarray, np.ndarray]:
    """The graphs; their shapes, or zeros for those that are not small; and which hold integers."""
    if is_sparse(problems) or not is_collection(problems):
        raise TypeError(
            f"expected a 3-D array or a list of matrices, got {type(problems).__name__}"
        )
    if is_array(problems):
        problems = as_array(problems)
        if problems.dtype != object and not np.ma.isMaskedArray(problems):
            if problems.ndim != 3:
                raise ValueError(f"expected a 3-D array of problems, got {problems.ndim}-D")
            stack = as_native(problems)
            shape = np.array(_small_shape(stack.shape[1:]), np.int64)
            shapes = np.repeat(shape[:, None], len(stack), axis=1)
            return stack, shapes, np.full(len(stack), stack.dtype.kind != "f", bool)
    graphs = []
    for k, problem in enumerate(problems):
        with _naming(k):
            graphs.append(as_graph(problem, maximize))
    sides = [(0, 0) if isinstance(graph, Csr) else _small_shape(graph.shape) for graph in graphs]
    integral = np.array([graph.dtype.kind != "f" for graph in graphs], bool)
    return graphs, np.array(sides, np.int64).reshape(-1, 2).T, integral


def _small_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    return shape if is_small(shape) else (0, 0)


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
    if isinstance(graphs, np.ndarray):
        entries = np.ascontiguousarray(graphs[chunk[0] : chunk[-1] + 1])
    elif any(graphs[k].dtype == np.uint64 for k in chunk.tolist()):
        return  # As int64, its entries might wrap.
    else:
        dtype = np.int64 if integral else np.float64
        entries = np.concatenate([graphs[k] for k in chunk.tolist()], axis=None, dtype=dtype)
    if (posed := terms_of(batch._question)) is None:
        return
    memory = entries.reshape(-1).view(np.uint8)
    terms = Terms(*posed[1:], PROOF, integral)
    layout = batch._shapes.take(chunk, axis=1), per_thread.scratch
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
