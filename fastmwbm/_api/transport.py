"""Optimal transport between masses."""

from typing import Any

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.progress import Progress
from fastmwbm._pose import pose
from fastmwbm._solve.small_flow import small_transport

from .asking import answered


def transport(
    costs: Any,
    supply: Any = None,
    demand: Any = None,
    *,
    mass: float | None = None,
    progress: Progress = False,
) -> Assignment:
    """Move the rows' supplies to meet the columns' demands, at the least cost.

    Parameters
    ----------
    costs : array_like or sparse array
        The cost of moving a mass of 1, as for `min_cost_matching`.
    supply, demand : array_like, optional
        A mass for each row and each column. The default is even shares of 1. Whole numbers must
        have equal totals. Other totals that differ by up to a millionth are evened out on the
        demand's side. Beside a labelled table, a labelled Series goes by label.
    mass : number, optional
        Move only this much, within both sides' masses. Their totals may then differ, and a mass
        may be `inf`.
    progress : bool or callable
        As for `min_cost_matching`.

    Returns
    -------
    Assignment
        Its `amounts` are integers if all the masses are, and otherwise floats. Each load is then
        right to the rounding of its own mass, in the dtype that it was given in.

    Raises
    ------
    InfeasibleError
        If forbidden pairs leave no plan.

    Examples
    --------
    >>> plan = transport([[1, 4], [3, 2]], [0.75, 0.25], [0.5, 0.5])
    >>> plan.to_sparse().toarray().tolist(), plan.weight
    ([[0.5, 0.25], [0.0, 0.25]], 2.0)
    """
    if mass is None and progress is False and (plan := small_transport(costs, supply, demand)):
        return plan
    return answered(pose(costs, maximize=False, masses=(supply, demand, mass)), progress)
