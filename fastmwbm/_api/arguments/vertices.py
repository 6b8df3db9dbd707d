"""A side's vertices as the caller knows them, to read an argument with a value for each."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from fastmwbm._core.inputs.labels import by_place, disagree, labels_of
from fastmwbm._core.labels import SIDES


class Vertices(NamedTuple):
    """One side, as the caller knows it."""

    side: int
    size: int
    labels: Any = None
    by_label: bool = False  # whether the call's pairs are of labels, and not of numbers
    has_order: bool = True  # whether the caller knows their order, so that a sequence can be read

    def places(self, name: str, given: Any) -> dict[int, Any] | None:
        """The values of an argument that goes by label, by vertex number. Otherwise None."""
        owner, known = SIDES[self.side], range(self.size) if self.labels is None else self.labels
        is_series = getattr(given, "ndim", 0) == 1 and labels_of(given, 0) is not None
        if isinstance(given, Mapping) or is_series and self._aligns(labels_of(given, 0)):
            return by_place(name, given, known, owner)
        if not self.has_order:
            raise TypeError(
                f"{name} must be a mapping or Series by label, not {type(given).__name__}, "
                f"unless {owner[:3]}_labels gives the {owner}s an order"
            )
        return None

    def _aligns(self, keys: Any) -> bool:
        return self.by_label or disagree(keys, self.labels)


def sides_of(matrix: Any, shape: tuple[int, ...]) -> tuple[Vertices, Vertices]:
    """Of a call that answers by number, though its matrix may be a table with labels."""
    return Vertices(0, shape[0], labels_of(matrix, 0)), Vertices(1, shape[1], labels_of(matrix, 1))
