import numpy as np
from scipy.sparse import issparse


def edges_of(problem):
    """{(row label, column label): weight} for every allowed pair."""
    weights = problem.weights
    if issparse(weights):
        coo = weights.tocoo()
        rows, cols, values = coo.row, coo.col, coo.data
    else:
        rows, cols = np.nonzero(~np.ma.getmaskarray(weights))
        values = np.asarray(weights)[rows, cols]
    row_labels = problem.row_labels or range(weights.shape[0])
    col_labels = problem.col_labels or range(weights.shape[1])
    triples = zip(rows, cols, values.tolist(), strict=True)
    return {(row_labels[row], col_labels[col]): value for row, col, value in triples}
