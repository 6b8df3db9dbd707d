"""Check a result's proof. The calls that build on a proof read their arguments here too."""

from typing import Any

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.distances import Distances
from fastmwbm._core.labels import SIDES, Labels
from fastmwbm._core.options import Metric
from fastmwbm._core.result import Matching
from fastmwbm._verify import check_as_far_as_proved
from fastmwbm._verify.claims import require


def verify(weights: Any, matching: Any, *, metric: Metric | None = None) -> None:
    """Check that `matching` is optimal for `weights`, in one pass over them.

    Parameters
    ----------
    weights : array_like, sparse array, memory map, Dask array or Distances
        The weights or costs that were solved. For a labelled result, its table or its `matrix`.
    matching : Matching, Assignment, LabelledMatching, MatchedSets or Decomposition
        It remembers whether it maximises or minimises, its cardinality, cost limit, bounds
        and rules.
    metric : str, optional
        For an answer of `match_points`: its metric. `weights` is then the pair of clouds
        ``(a, b)``, which is the same as passing their `Distances`.

    Raises
    ------
    CertificateError
        If the proof does not hold. The message names the condition and where it fails. An answer
        from `milp` has no proof, and this says so once its rules have been checked.

    Notes
    -----
    Proofs for integers are checked exactly. For floats, each inequality may be off by::

        2**-43 * (scale + min(peak, 16 * (pairs + 16) * scale))

    and a few subnormal steps. `peak` is the largest of the covers and ``abs(offset)``. `scale` is
    the largest magnitude among the matched entries, the tight entries that are better than all
    of those, and load costs that bind a cover. So neither an unused fill value nor inflated
    covers can loosen the check. A `cost_limit` that serves as the offset counts too, unless it is
    2**24 times the rest or more and also more than any alternating path of allowed edges could
    cost.

    Examples
    --------
    >>> from fastmwbm import max_weight_matching
    >>> matching = max_weight_matching([[7, 5], [6, 1]])
    >>> verify([[7, 5], [6, 1]], matching)
    >>> verify([[7, 5], [6, 9]], matching)
    Traceback (most recent call last):
    fastmwbm.CertificateError: edge (1, 1) is better than the covers allow
    """
    weights, matching, _ = by_number(weights, matching, "verify")
    is_pair = isinstance(weights, tuple | list) and len(weights) == 2
    if metric is not None:
        if type(matching) is not Matching or not is_pair:
            raise TypeError(
                "with a metric, pass the two clouds (a, b) and the answer of match_points"
            )
        weights = Distances(weights[0], weights[1], metric)
        require(
            not matching._question.maximize,
            "a matching of points has the least cost, not the greatest",
        )
    elif is_pair and all(getattr(cloud, "ndim", 0) == 2 for cloud in weights):
        raise ValueError("a matrix has 2 dimensions; for two clouds of points, pass their metric")
    check_as_far_as_proved(weights, matching)
    require(
        matching.method != "milp",
        "the answer keeps every rule, but the rules are no flow, so it comes from milp and has no "
        "proof that it is the best",
    )


def by_number(table: Any, result: Any, call: str) -> tuple[Any, Matching | Assignment, Labels]:
    """The matrix and the answer that have the proof, and the result's labels if it has any."""
    answer, labels = getattr(result, "matching", result), Labels()
    if answer is None and result is not None:
        raise ValueError("this result was stored without its problem: solve it again")
    if not isinstance(answer, Matching | Assignment):
        raise TypeError(
            f"{call} takes a result with a proof, such as a Matching or an Assignment, "
            f"not {type(result).__name__}"
        )
    if hasattr(result, "row_labels"):
        labels = Labels(result.row_labels, result.col_labels)
        is_study = hasattr(result, "balance")
        table = result._matrix_of(table) if is_study else _matrix_of(table, labels)
    return table, answer, labels


def _matrix_of(table: Any, solved: Labels) -> Any:
    from fastmwbm._pose.tables import read_table

    matrix, found, _ = read_table(table)
    for side, labels in enumerate((found.rows, found.cols)):
        is_same = labels is None or list(labels) == solved[side]
        require(is_same, f"the table's {SIDES[side]}s are not those that were solved, in order")
    return matrix
