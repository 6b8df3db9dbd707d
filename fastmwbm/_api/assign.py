"""Matching with capacities: several partners for a vertex."""

from collections.abc import Sequence
from typing import Any

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.groups import Groups
from fastmwbm._core.options import Cardinality, CostLimit, Even, Objective
from fastmwbm._core.progress import Progress
from fastmwbm._pose import pose

from .asking import answered


def assign(
    matrix: Any,
    *,
    maximize: bool,
    row_min: Any = 0,
    row_max: Any = None,
    col_min: Any = 0,
    col_max: Any = None,
    pair_max: Any = 1,
    cardinality: Cardinality | None = None,
    cost_limit: CostLimit = None,
    row_groups: Groups | Sequence[Groups] | None = None,
    col_groups: Groups | Sequence[Groups] | None = None,
    fixed: Any = None,
    keep: Any = None,
    even: Even | None = None,
    row_load_costs: Any = None,
    col_load_costs: Any = None,
    row_optional: Any = None,
    col_optional: Any = None,
    together: Any = None,
    apart: Any = None,
    objective: Objective = "total",
    seed: int | None = None,
    progress: Progress = False,
) -> Assignment:
    """Choose the best pairs, where a row or a column may be in several.

    Parameters
    ----------
    matrix : array_like, sparse array or Distances
        Weights or costs, as for `max_weight_matching` and `min_cost_matching`. In a Boolean
        table that is maximised, False is no pair.
    maximize : bool
        Whether entries are weights to maximise or costs to minimise.
    row_min, row_max, col_min, col_max : int, or one int for each vertex
        Bounds on a vertex's load, the number of its pairs. A maximum of None is the minimum, or 1
        if that is more. `inf` is no bound. A mapping, or a labelled Series beside a labelled
        table, goes by label, and a vertex that it leaves out keeps the default.
    pair_max : int, inf or matrix
        How often one pair may be used. With `inf` this is the transport problem. A matrix has a
        bound for each pair, which is 0 where a sparse one stores none.
    cardinality : {"any", "max", "full"}, optional
        Within the bounds: the best total, the best with the most pairs, or the best that fills the
        side with less room. The default is "any" for weights or with a `cost_limit`, else "full".
        Costs with a minimum must name one, if "full" would fill a given maximum past the minima.
    cost_limit, progress
        As for `min_cost_matching`.
    row_groups, col_groups : Groups, or a list of them
        Bounds on groups of vertices. If two groups cross, `scipy.optimize.milp` finds the answer.
    fixed : (row, col) pairs
        Each is used at least once. Beside a labelled table, pairs go by label, and numbers that
        are no labels are positions.
    keep : (row, col) pairs, or an earlier result
        As many as the rules allow are used, up to a result's amounts. Those that are no longer
        edges are ignored.
    even : {"rows", "cols"}, optional
        That side's loads get the least sum of squares. It makes "max" the default cardinality.
    row_load_costs, col_load_costs : sequence, or one sequence for each vertex
        What a vertex's first, second and later pairs cost on top, or take off the weights. They
        must not fall, and the last one repeats. They need ``objective="total"``.
    row_optional, col_optional : bool, or one bool for each vertex
        An optional vertex has a load of 0, or one within its bounds. It needs `milp`.
    together : sets of rows
        The rows of a set get the same partners, in the same amounts. It needs `milp`.
    apart : sets of rows
        No two rows of a set share a partner. Sets that overlap need `milp`, as do pairs that may
        be used twice.
    objective : {"total", "bottleneck", "greedy", "generous"}
        The best total; the best worst pair and then the total; the most pairs of the best value,
        then of the next; or the fewest of the worst value, then of the next. It comes after
        `cardinality`, `keep` and `even`. The last three make "max" the default cardinality.
    seed : int, optional
        Break the remaining ties by lot, so that like rows, or like columns, have like chances.

    Raises
    ------
    InfeasibleError
        If the bounds or the rules cannot be met. It names who is short, and what is full.

    Examples
    --------
    >>> found = assign([[9, 8, 1], [7, 2, 3]], maximize=True, row_min=2, col_max=[1, 2, 2])
    >>> found.rows.tolist(), found.cols.tolist(), found.weight
    ([0, 0, 1, 1], [0, 1, 1, 2], 22)
    """
    spec = pose(
        matrix,
        maximize=maximize,
        cardinality=cardinality,
        cost_limit=cost_limit,
        objective=objective,
        row_min=row_min,
        row_max=row_max,
        col_min=col_min,
        col_max=col_max,
        pair_max=pair_max,
        row_groups=row_groups,
        col_groups=col_groups,
        fixed=fixed,
        keep=keep,
        even=even,
        row_load_costs=row_load_costs,
        col_load_costs=col_load_costs,
        row_optional=row_optional,
        col_optional=col_optional,
        together=together,
        apart=apart,
        seed=seed,
    )
    return answered(spec, progress)
