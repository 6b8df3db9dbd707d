"""A list of edges that NetworkX wrote has no sides: a node may stand in either column."""

import numpy as np

from fastmwbm._core.inputs.edge_list import Edges

from ..base import Fault, Problem, Reading, Way, shown
from .edges import as_problem


def two_coloured(pairs: np.ndarray, count: int) -> tuple[np.ndarray, int] | None:
    """Which nodes are rows, and the number of components. None if there is an odd cycle.

    The first node of each component is a row.
    """
    from scipy.sparse import coo_matrix
    from scipy.sparse.csgraph import connected_components

    # In the bipartite double cover, a component splits in two unless it has an odd cycle.
    tails, heads = pairs.T
    links = np.append(tails, heads), np.append(heads, tails) + count
    cover = coo_matrix((np.ones(2 * len(pairs)), links), shape=(2 * count, 2 * count))
    halves, half = connected_components(cover, directed=False)
    if (half[:count] == half[count:]).any():
        return None
    firsts = np.unique(half, return_index=True)[1]
    return firsts[half[:count]] < firsts[half[count:]], halves // 2


def with_sides(problem: Problem, reading: Reading) -> Problem:
    """Colour the nodes if the user says so. Ask, if the columns could be one bipartite graph."""
    graph, row_labels, col_labels = problem
    is_told = reading.layout == "graph"
    is_open = reading.layout is None and not reading.columns
    is_open &= not any(way.option == "layout" for doubt in reading.questions for way in doubt.ways)
    if not (is_told or is_open) or not row_labels or not col_labels:
        return problem
    if not (shared := set(row_labels).intersection(col_labels)):
        return problem
    number = {node: n for n, node in enumerate(dict.fromkeys([*row_labels, *col_labels]))}
    heads = np.array([number[label] for label in col_labels], np.int32)[graph.indices]
    pairs = np.column_stack([graph.edge_rows(), heads])
    if (coloured := two_coloured(pairs, len(number))) is None:
        if is_told:
            raise Fault("the graph is not bipartite")
        return problem
    if not is_told:
        reading.ask(
            f"some labels, such as {shown(min(shared))}, stand in both columns",
            Way("each column is a side of its own", "layout", "edges"),
            Way("it is one graph, whose edges are written from either end", "layout", "graph"),
        )
        return problem
    is_row = coloured[0]
    pairs = np.where(is_row[pairs[:, :1]], pairs, pairs[:, ::-1])
    places = np.where(is_row, np.cumsum(is_row, dtype=np.int32), np.cumsum(~is_row, dtype=np.int32))
    rows, cols = (places[pairs.T] - 1).copy()
    nodes = np.array(list(number), object)
    reading.facts.append("sides found by two-colouring")
    edges = Edges(rows, cols, graph.data, np.ones(len(rows), bool))
    labels = nodes[is_row].tolist(), nodes[~is_row].tolist()
    return as_problem(edges, lambda edge: 0, labels, reading)
