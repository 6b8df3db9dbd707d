"""Time a call on large clouds, beside `cKDTree(b).query(a, 10)` on the same points."""

import argparse
import resource
import time

import numpy as np
from scipy.spatial import cKDTree

import fastmwbm


def clouds(kind, counts, dimensions):
    rng = np.random.default_rng(0)
    if kind == "uniform":
        return [rng.random((count, dimensions)) for count in counts]
    a, b = (rng.standard_normal((count, dimensions)) for count in counts)
    if kind == "shifted":
        return a, b + 0.5
    centres = 30 * rng.random((20, dimensions))
    return a + rng.choice(centres, len(a)), b + rng.choice(centres, len(b))


def matching(distances):
    return fastmwbm.min_cost_matching(distances)


def transport(distances):
    rng = np.random.default_rng(0)
    supply, demand = (rng.lognormal(size=count) for count in distances.shape)
    return fastmwbm.transport(distances, supply / supply.sum(), demand / demand.sum())


def controls(distances):
    return fastmwbm.assign(distances, maximize=False, row_min=2, row_max=2)


# Each call, and its columns for each row.
CALLS = {"matching": (matching, 1), "transport": (transport, 0.8), "controls": (controls, 10)}


def timed(call, *arguments, clock=time.perf_counter, **options):
    start = clock()
    result = call(*arguments, **options)
    return result, clock() - start


def peak_mb():
    return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("call", choices=CALLS)
    parser.add_argument("kind", choices=["uniform", "shifted", "clustered"])
    parser.add_argument("rows", type=int)
    parser.add_argument("dimensions", type=int, nargs="?", default=2)
    options = parser.parse_args()
    call, ratio = CALLS[options.call]
    for rows in 4000, options.rows:  # The first loads the kernels.
        a, b = clouds(options.kind, [rows, int(rows * ratio)], options.dimensions)
        distances = fastmwbm.Distances(a, b, metric="sqeuclidean")
        found, solve = timed(call, distances)
    megabytes = peak_mb()
    _, query = timed(lambda: cKDTree(b).query(a, 10))
    _, check = timed(fastmwbm.verify, distances, found)
    print(f"{solve:.1f} s, {solve / query:.0f} queries, {megabytes} MB, verify {check:.1f} s")


if __name__ == "__main__":
    main()
