"""Find up to three similar controls for each treated subject, so that the groups compare fairly."""

import sys

import numpy as np

from fastmwbm import Distances, assign

CALIPER = 0.5  # The greatest distance within a pair, in standard deviations.

rng = np.random.default_rng(1)
treated = rng.normal([58, 29], [7, 3], (40, 2))  # Age and body mass index.
pool = rng.normal([48, 26], [11, 4], (600, 2))
scale = np.vstack([treated, pool]).std(axis=0)

distances = Distances(treated, pool, "mahalanobis")
found = assign(distances, maximize=False, row_max=3, even="rows", cost_limit=CALIPER)
rows, cols = found.rows, found.cols

before = (treated.mean(axis=0) - pool.mean(axis=0)) / scale
after = (treated[rows] - pool[cols]).mean(axis=0) / scale
print(f"treated subjects with 0, 1, 2 and 3 controls: {np.bincount(found.row_loads)}")
print(f"standardised mean differences: {before.round(2)} before, {after.round(2)} after")
singly = assign(distances, maximize=False, cardinality="max", cost_limit=CALIPER)
assert len(found.unmatched_rows) == len(singly.unmatched_rows)  # Only those who must go without.
assert np.abs(after).max() < 0.1 < np.abs(before).min()

if len(sys.argv) > 1:  # Draw to the file that is named.
    import matplotlib.pyplot as plt

    figure, ax = plt.subplots(figsize=(6, 3.6), layout="constrained")
    ax.scatter(*pool.T, s=8, c="lightgray", label="pool")
    ax.plot(*np.stack([treated[rows].T, pool[cols].T], axis=1), color="black", linewidth=0.8)
    ax.scatter(*treated.T, s=14, c="tab:orange", label="treated")
    ax.scatter(*pool[cols].T, s=14, c="tab:blue", label="matched control")
    ax.set(xlabel="age", ylabel="body mass index")
    figure.legend(loc="outside upper center", ncols=3)
    figure.savefig(sys.argv[1])
