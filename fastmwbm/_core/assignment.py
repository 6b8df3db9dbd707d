"""The answer to a problem with capacities, and its proof."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from .bounds import Bounds
from .graph import Csr
from .result import Number, Question, Result, public
from .rules import Aim, Family, Rules, Step

# The layout of a pickled Assignment. Every later release reads every earlier layout.
# Format 2 adds masses, lanes, prices and rules. Format 3 has aims by value, and kept amounts.
_PICKLE_FORMAT = 3


@public
@dataclass(eq=False, repr=False)
class Assignment(Result):
    """An optimal choice of pairs within bounds, and its proof. `rows, cols = found` unpacks it.

    Attributes
    ----------
    rows, cols, amounts : ndarray
        Each pair once, sorted by row and then by column, and how often it is used, or the mass
        that it carries. They are int64, but for the amounts of masses that are floats.
    weight : int or float
        The sum of the entries, each times its amount.
    row_cover, col_cover, offset
        The proof, which `verify` checks. An edge's slack is
        ``offset + row_cover[i] + col_cover[j] - weights[i, j]``, or
        ``costs[i, j] - offset + row_cover[i] + col_cover[j]``. It is not negative if the pair could
        be used more, and not positive if it is used. A positive cover has its load at the maximum,
        and a negative one at the minimum. Under rules, these are only a part of the proof.
    method : str
        "milp" if the rules made it an integer program, and otherwise "flow".
    bottleneck : int, float or None
        The worst entry of a pair, under ``objective="bottleneck"``. Otherwise it is None.
    load_cost : int or float
        What the loads cost under `row_load_costs` and `col_load_costs`. It is no part of `weight`.
    """

    rows: np.ndarray
    cols: np.ndarray
    amounts: np.ndarray
    weight: Number
    row_cover: np.ndarray
    col_cover: np.ndarray
    offset: Number
    _question: Question
    _bounds: Bounds
    # Masks of rows and columns, where the proof must show that no more pairs fit and no side is
    # filled. Their maxima, and `pair_max` for each edge that they miss, add up to the amounts.
    _cut: tuple[np.ndarray, np.ndarray] | None = None
    _mass: Number | None = None  # what the amounts must add up to, if that was given
    _rules: Rules | None = None
    _steps: tuple[Step, ...] = ()  # the proof, if there are rules
    method: str = "flow"
    # Of masses in floats: the share of a supply, and of a demand, by which its load may be off.
    _rounding: tuple[float, float] | None = None
    bottleneck: Number | None = None
    load_cost: Number = 0
    _has_levels: bool = False  # whether the aims are still those of format 2: see `_verify/levels`

    @property
    def _shape(self) -> tuple[int, int]:
        return len(self.row_cover), len(self.col_cover)

    @cached_property
    def row_loads(self) -> np.ndarray:
        """How many pairs each row has."""
        return loads_of(self.rows, self.amounts, len(self.row_cover))

    @cached_property
    def col_loads(self) -> np.ndarray:
        """How many pairs each column has."""
        return loads_of(self.cols, self.amounts, len(self.col_cover))

    @property
    def potentials(self) -> tuple[np.ndarray, np.ndarray]:
        """A transport plan's two duals, as floats in POT's signs: `u[i] + v[j] <= costs[i, j]`."""
        sign = self._question.sign
        rows, cols = sign * self.row_cover.astype(float), sign * self.col_cover.astype(float)
        return rows + float(self.offset), cols + 0.0  # That leaves no -0.0.

    def to_sparse(self) -> Any:
        """The amounts, as a `scipy.sparse.csr_array` of the problem's shape."""
        from scipy.sparse import csr_array

        return csr_array((self.amounts, (self.rows, self.cols)), shape=self._shape)

    def __getstate__(self) -> dict[str, Any]:
        state = {f.name: getattr(self, f.name) for f in fields(self)}
        *sides, lanes = self._bounds
        bounds = *sides, tuple(lanes) if isinstance(lanes, Csr) else lanes
        rules = self._rules and (
            [tuple(family) for family in self._rules.families],
            *self._rules[1:],
        )
        steps = [(tuple(aim), *covers) for aim, *covers in self._steps]
        plain: dict[str, Any] = {"_question": self._question.stored(), "_bounds": bounds}
        plain |= {"_rules": rules, "_steps": steps}
        return state | plain | {"format": _PICKLE_FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > _PICKLE_FORMAT:
            raise ValueError("this Assignment was pickled by a newer fastmwbm: upgrade to read it")
        vars(self).update({f.name: state.get(f.name, f.default) for f in fields(self)})
        *sides, lanes = state["_bounds"]
        self._question = Question.restored(state["_question"])
        self._steps = tuple(Step(Aim(*aim), *covers) for aim, *covers in self._steps)
        if self._rules:
            families, *others = state["_rules"]
            self._rules = Rules(tuple(map(Family._make, families)), *others)
        if self._rules and state["format"] < 3:
            keep = self._rules.keep
            self._rules = self._rules._replace(keep=np.vstack([keep, np.ones_like(keep[0])]))
            self._has_levels = self._rules.objective != "total" and self.method != "milp"
        self._bounds = Bounds._make([*sides, Csr(*lanes) if isinstance(lanes, tuple) else lanes])


def loads_of(vertices: np.ndarray, amounts: np.ndarray, size: int) -> np.ndarray:
    if amounts.dtype.kind == "f":
        # A vertex's leading bits, all cut at one place, add up without rounding.
        exponents = np.frexp(np.bincount(vertices, amounts, size))[1]
        place = np.ldexp(1.0, np.minimum(exponents + 1, 1022))[vertices]
        leading = (amounts + place) - place
        return np.bincount(vertices, leading, size) + np.bincount(vertices, amounts - leading, size)
    loads = np.zeros(size, np.int64)
    np.add.at(loads, vertices, amounts)
    return loads
