"""Split points into clusters of equal size: k-means, with a capacity on each centre."""

import sys

import numpy as np

from fastmwbm import Distances, assign

CLUSTERS, SIZE = 3, 60

rng = np.random.default_rng(1)
points = rng.normal(np.repeat([[0, 0], [4, 0], [2, 4]], [110, 40, 30], axis=0))
centres = rng.choice(points, CLUSTERS, replace=False)

for _ in range(10):
    costs = Distances(points, centres, "sqeuclidean")
    labels = assign(costs, maximize=False, row_min=1, col_max=SIZE).cols
    centres = np.array([points[labels == k].mean(axis=0) for k in range(CLUSTERS)])

nearest = np.argmin(Distances(points, centres), axis=1)
print(f"sizes: {np.bincount(labels)}; by the nearest centre alone: {np.bincount(nearest)}")
assert np.bincount(labels).tolist() == [SIZE] * CLUSTERS

if len(sys.argv) > 1:  # Draw to the file that is named.
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(1, 2, figsize=(6, 3), layout="constrained")
    for ax, title, groups in zip(axes, ["Nearest", "Balanced"], [nearest, labels], strict=True):
        ax.scatter(*points.T, s=10, c=[f"C{k}" for k in groups])
        ax.scatter(*centres.T, c="black", marker="x")
        ax.set(title=f"{title}: {np.bincount(groups).tolist()}", xticks=[], yticks=[])
    figure.savefig(sys.argv[1])
