"""The package's exceptions, and how an error comes to be worded in the caller's labels.

Below the public calls, vertices are numbers. An error that names vertices or options is raised with
a `Message`, and a caller that has labels supplies them with `in_terms_of`.
"""

import importlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import Any

from .labels import Labels

Wording = Callable[[Labels], str]


class CertificateError(ValueError):
    """The matching's proof of optimality does not hold for these weights."""

    __module__ = "fastmwbm"


class InfeasibleError(ValueError):
    """No matching fills the smaller side, or no assignment meets the bounds.

    `rows` and `cols` are the witness: a set of vertices, and all their neighbours. For a matching
    the set is the longer of the two. With bounds, `side` says whether it is of "row" or "column"
    vertices, which need `needed` pairs and can have only `possible`.
    """

    __module__ = "fastmwbm"

    side, needed, possible, remedy = "", 0, 0, ""

    def __init__(self, message: str, rows: Any = (), cols: Any = ()) -> None:
        super().__init__(message)
        self.rows, self.cols = rows, cols

    __init__.__module__ = __module__  # Or `help` would name this file.


class InvalidEntryError(Exception):
    """A scan met NaN or the wrong infinity. Who has the caller's matrix can say where."""


class Message(str):
    """An error's text with vertices by number, which keeps the function that worded it.

    It suits any type of exception, and is pickled as plain text.
    """

    wording: Wording

    def __new__(cls, wording: Wording) -> "Message":
        message = super().__new__(cls, wording(Labels()))
        message.wording = wording
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)


@contextmanager
def in_terms_of(labels: Labels) -> Iterator[None]:
    """Word an error that leaves the block with these labels, and label its witness."""
    try:
        yield
    except Exception as error:
        if error.args and isinstance(error.args[0], Message):
            error.args = (error.args[0].wording(labels),)
            if (
                isinstance(error, InfeasibleError)
                and labels.rows is not None
                and not labels.by_number
            ):
                error.rows = labels.of(0, error.rows)
                error.cols = labels.of(1, error.cols)
        raise


@contextmanager
def prefixed(prefix: str, *kinds: type[Exception]) -> Iterator[None]:
    """Put a prefix before errors of these kinds. That fixes their text, so labels go in first."""
    try:
        yield
    except kinds as error:
        error.args = (f"{prefix}{error}",)
        raise


def unbounded(row: int, col: int) -> ValueError:
    """The error for a pair that is worth using again and again, and that no bound holds."""

    def wording(labels: Labels) -> str:
        row_max, col_max, pair_max = map(labels.option, ("row_max", "col_max", "pair_max"))
        return (
            f"the problem is unbounded: nothing limits how often {labels.vertex(0, row)} and "
            f"{labels.vertex(1, col)} are paired; bound {row_max}, {col_max} or {pair_max}"
        )

    return ValueError(Message(wording))


def no_side_to_fill() -> ValueError:
    """The error for cardinality="full" where each side has a vertex with no maximum."""

    def wording(labels: Labels) -> str:
        full = labels.setting("cardinality", "full")
        return f'{full} needs a side whose maxima are all finite: pass "any" or "max"'

    return ValueError(Message(wording))


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.partition('.')[0]}: install the extra fastmwbm[{extra}]"
        ) from error
