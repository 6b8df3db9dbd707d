"""The answer of `match_controls`: the sets, their weights, and the balance that they give."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.distances import Distances
from fastmwbm._core.errors import import_extra
from fastmwbm._core.inputs.containers import as_labels
from fastmwbm._core.result import Number, public
from fastmwbm._pose.study import Design, as_frame, columns_of, distances_in, treated_in
from fastmwbm._verify.claims import require

# The layout of a pickled MatchedSets. Every later release reads every earlier layout.
_PICKLE_FORMAT = 1
# By custom, a standardised difference below this counts as balanced.
_BALANCED = 0.1


@public
@dataclass(eq=False, repr=False)
class MatchedSets:
    """Treated subjects and their controls. `verify(frame, study)` checks the proof.

    Attributes
    ----------
    matrix : Distances
        From the treated to the controls, each in the order of the table.
    matching : Assignment
        The pairs by number, and their proof.
    """

    matrix: Distances
    matching: Assignment
    _design: Design
    _on: Any  # the table's columns that were matched on
    _is_treated: np.ndarray

    @property
    def distance(self) -> Number:
        """The total within the sets."""
        return self.matching.weight

    @property
    def row_labels(self) -> list[Any]:
        """The index of the treated."""
        return as_labels(self._on.index[self._is_treated])

    @property
    def col_labels(self) -> list[Any]:
        """The index of the controls."""
        return as_labels(self._on.index[~self._is_treated])

    @property
    def unmatched(self) -> Any:
        """The index of the treated who are in no set."""
        return self._on.index[self._is_treated][self.matching.row_loads == 0]

    @property
    def sets(self) -> Any:
        """A Series on the table's index: each subject's set, from 0, or NA."""
        numbers = self._numbers()
        return self._series(numbers, "set").astype("Int64").mask(numbers < 0)

    @property
    def weights(self) -> Any:
        """A Series on the table's index, for the effect on the treated. The unmatched have 0.

        A treated subject has 1. A set's controls share the weight of its treated, and are then
        scaled to a mean of 1.
        """
        numbers, weights = self._numbers(), np.zeros(len(self._on))
        treated, controls = ((numbers >= 0) & group for group in self._groups())
        weights[treated] = 1
        if controls.any():
            shares = np.bincount(numbers[treated]) / np.bincount(numbers[controls])
            weights[controls] = shares[numbers[controls]] * (controls.sum() / treated.sum())
        return self._series(weights, "weight")

    def balance(self, covariates: Any = None) -> Any:
        """A DataFrame of standardised mean differences, with the columns `before` and `after`.

        `covariates` are any columns of the table, such as ``frame[["age", "race"]]``. The default
        is those in `on`. Each category gets a line. The unit is the standard deviation among all
        the treated, or if they are all alike, that of both groups.
        """
        pandas = import_extra("pandas", "pandas", "balance")
        table = self._on if covariates is None else as_frame(covariates)
        if not table.index.equals(self._on.index):
            raise ValueError("the covariates must have the index of the table that was matched")
        table = pandas.get_dummies(
            columns_of(table, "covariates", as_labels(table.columns)).infer_objects()
        )
        values = table.to_numpy(float)
        units = _units(values, self._is_treated)
        stages = {"before": np.ones(len(values)), "after": self.weights.to_numpy()}
        gaps = {stage: self._gaps(values, weights) / units for stage, weights in stages.items()}
        return pandas.DataFrame(gaps, table.columns)

    def plot(self, covariates: Any = None, ax: Any = None) -> Any:
        """Draw the `balance` as a Love plot, and return its Axes. It needs Matplotlib."""
        if ax is None:
            pyplot = import_extra("matplotlib.pyplot", "plot", "plot")
            ax = pyplot.subplots(layout="constrained")[1]
        table = self.balance(covariates)
        places = np.arange(len(table), 0, -1, dtype=np.int64)
        ax.axvspan(-_BALANCED, _BALANCED, color="0.9")
        ax.axvline(0, color="black", linewidth=0.8)
        ax.plot(table["before"], places, "o", fillstyle="none", label="before")
        ax.plot(table["after"], places, "o", label="after")
        ax.set_yticks(places, list(map(str, table.index)), parse_math=False)
        ax.set(xlabel="standardised mean difference", ylim=(0.5, len(table) + 0.5))
        if len(self.unmatched):
            ax.set_title(
                f"{len(self.unmatched):,} of {self.matrix.shape[0]:,} treated are left out"
            )
        ax.legend()
        return ax

    def _groups(self) -> tuple[np.ndarray, np.ndarray]:
        return self._is_treated, ~self._is_treated

    def _numbers(self) -> np.ndarray:
        """Each subject's set, or -1. A set is a star, and the first of its treated names it."""
        rows, cols = self.matching
        firsts = np.full(self.matrix.shape[1], len(self._on), np.int64)
        np.minimum.at(firsts, cols, rows)
        of_pairs = np.unique(firsts[cols], return_inverse=True)[1]
        numbers = np.full(len(self._on), -1, np.int64)
        for group, ends in zip(self._groups(), (rows, cols), strict=True):
            numbers[np.flatnonzero(group)[ends]] = of_pairs
        return numbers

    def _series(self, values: np.ndarray, name: str) -> Any:
        return import_extra("pandas", "pandas", name).Series(values, self._on.index, name=name)

    def _gaps(self, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """The treated's means less the controls'."""
        if not weights.any():
            return np.full(values.shape[1], np.nan)
        centred = values - values[0]
        treated, controls = (
            np.average(centred[group], 0, weights[group]) for group in self._groups()
        )
        return treated - controls

    def _matrix_of(self, table: Any) -> Any:
        """The distances in a table like the one that was matched."""
        if isinstance(table, Distances | np.ndarray):
            return table
        frame = as_frame(table)
        is_treated = treated_in(frame, self._design.treated)
        is_same = frame.index.equals(self._on.index) and (is_treated == self._is_treated).all()
        require(is_same, "the table's subjects are not those that were matched, in order")
        return distances_in(frame, self._design, is_treated)

    def __repr__(self) -> str:
        treated, controls = (len(np.unique(ends)) for ends in self.matching)
        return (
            f"MatchedSets(sets={self._numbers().max() + 1}, treated={treated}, "
            f"controls={controls}, unmatched={len(self.unmatched)}, distance={self.distance})"
        )

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_design": tuple(self._design), "format": _PICKLE_FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > _PICKLE_FORMAT:
            raise ValueError("this MatchedSets was pickled by a newer fastmwbm: upgrade to read it")
        vars(self).update({name: value for name, value in state.items() if name != "format"})
        self._design = Design(*state["_design"])


def _units(values: np.ndarray, is_treated: np.ndarray) -> np.ndarray:
    """Each column's standard deviation. One of 0 and 1 has that of a coin, `sqrt(p * (1 - p))`."""
    is_binary = ((values == 0) | (values == 1)).all(axis=0)

    def variances(group: np.ndarray) -> np.ndarray:
        correction = np.where(is_binary, 1, len(group) / max(len(group) - 1, 1))
        return (group - group[0]).var(axis=0) * correction

    of_treated, of_controls = variances(values[is_treated]), variances(values[~is_treated])
    chosen = np.where(of_treated > 0, of_treated, of_controls / 2)
    # Where neither group varies, a difference has no scale, and stays in its own units.
    return np.sqrt(np.where(chosen > 0, chosen, 1))
