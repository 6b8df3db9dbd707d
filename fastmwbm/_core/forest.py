"""Groups that nest above one side's vertices."""

from typing import NamedTuple

import numpy as np

from .assignment import loads_of


class Forest(NamedTuple):
    """The nodes are the side's vertices, and then its groups. Their count stands for the root."""

    above: np.ndarray  # for each node, the least group around it, which is a later node
    least: np.ndarray  # the bounds on each group's load
    most: np.ndarray


def summed_up(above: np.ndarray, nodes: np.ndarray, amounts: np.ndarray) -> np.ndarray:
    """Each node's load, if these amounts enter at these nodes and go on to the root."""
    arriving = loads_of(nodes, amounts, len(above) + 1)[:-1]
    loads = arriving.copy()
    while len(nodes := np.flatnonzero(arriving)):
        arriving = loads_of(above[nodes], arriving[nodes], len(above) + 1)[:-1]
        loads += arriving
    return loads


def passed_down(above: np.ndarray, values: np.ndarray, join: np.ufunc = np.add) -> np.ndarray:
    """Each node's value, joined with those of all the groups around it."""
    joined = values.copy()
    nodes = np.flatnonzero(above < len(above))
    groups = above[nodes]
    while len(nodes):
        joined[nodes] = join(joined[nodes], values[groups])
        groups = above[groups]
        nodes, groups = nodes[groups < len(above)], groups[groups < len(above)]
    return joined
