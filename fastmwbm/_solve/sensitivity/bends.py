"""The vertices whose next pair costs more than their last did, in some aim."""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.assignment import Assignment
from fastmwbm._core.load_costs import cost_of_next
from fastmwbm._core.rules import Rules

from ..aims.network import Tree


class Bends(NamedTuple):
    nodes: np.ndarray  # numbered through both trees
    costs: dict[str, np.ndarray]  # by aim: a line for the next pairs, and one for the last
    paid: np.ndarray  # the load costs of the last pairs that there are


def bends_of(rules: Rules, answer: Assignment, trees: tuple[Tree, Tree]) -> Bends:
    nodes, paid = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
    even: list[np.ndarray] = [np.zeros((2, 0))]
    total = even.copy()
    for side, table in enumerate(rules.load_costs):
        if table is None and rules.even != side:
            continue
        loads = answer.col_loads if side else answer.row_loads
        vertices = np.arange(len(loads), dtype=np.int64)
        first = int((trees[side].quotas == side * answer._shape[0]).argmax())
        nodes.append(vertices + first + side * len(trees[0].above))
        before = np.array([loads, loads - 1], np.int64)
        even.append((2.0 * before + 1) * (rules.even == side))
        total.append(0.0 * before if table is None else cost_of_next(table, vertices, before))
        if table is not None:
            paid.append(total[-1][1, loads > 0])
    costs = {"even": np.hstack(even), "total": np.hstack(total)}
    return Bends(np.concatenate(nodes), costs, np.concatenate(paid))
