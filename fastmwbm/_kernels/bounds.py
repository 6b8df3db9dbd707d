"""The one owner of the bounds on unlisted profits, which hold only while no price falls."""

import numpy as np

from .arrays import Unlisted


class UnlistedBounds:
    def __init__(self, unlisted: Unlisted, prices: np.ndarray) -> None:
        self.unlisted, self.prices, self._seen = unlisted, prices, prices.copy()
        # The prices and bounds of the first scan of all rows, which often outlive later bounds.
        self._first: tuple[np.ndarray, np.ndarray] | None = None

    def catch_up(self) -> None:
        """Allow for the prices that have fallen since the bounds last held."""
        fall = (self._seen - self.prices).max()
        if fall > 0:
            self.unlisted.bound[:] += fall
            if self._first is not None:
                first_prices, first_bounds = self._first
                fall = (first_prices - self.prices).max()
                np.copyto(self.unlisted.bound, first_bounds + fall, where=~self.unlisted.relisted)
        self.hold()

    def hold(self) -> None:
        """Note that the bounds hold at the present prices."""
        self._seen[:] = self.prices

    def all_scanned(self) -> None:
        if self._first is None:
            self.unlisted.relisted[:] = False
            self._first = self.prices.copy(), self.unlisted.bound.copy()

    def forget(self) -> None:
        self.unlisted.bound[:] = np.inf
        self._first = None
