"""Measurements for docs/performance.md. They are too slow for asv, and need Linux.

python asv_bench/large.py points N DIMENSIONS          match_points on shifted clouds
python asv_bench/large.py cluster N random|low-rank    a lazy matrix on two 1 GB workers
python asv_bench/large.py chunks N rows|columns|squares   a @ b.T there, in chunks of that shape
"""

import math
import sys
import time

import numpy as np
from clouds import clouds, peak_mb, timed

from fastmwbm import match_points, min_cost_matching, verify


class Passes:
    """Counts passes over the matrix through `progress`: each halves what is left."""

    def __init__(self):
        self.count = 0.0

    def __call__(self, done, total):
        if done < total:
            self.count = -math.log2(1 - done / total)


def points(n, dimensions):
    a, b = clouds("shifted", [int(n)] * 2, int(dimensions))
    match_points(a[:1200], b[:1200])
    _, seconds = timed(match_points, a, b, progress=(passes := Passes()))
    print(f"{seconds:.1f} s, {passes.count:.1f} passes, {peak_mb()} MB")


def cluster(n, kind):
    import dask.array as da

    n, rng = int(n), da.random.default_rng(0)
    if kind == "random":
        costs = rng.random((n, n), chunks=4000, dtype=np.float32)
    else:
        a, b = (rng.random((n, 4), chunks=4000, dtype=np.float32) for _ in range(2))
        costs = da.blockwise(np.inner, "ij", a, "ik", b, "jk", concatenate=True, dtype=a.dtype)
    on_two_workers(costs)


def chunks(n, shape):
    import dask.array as da

    n, rng = int(n), da.random.default_rng(0)
    sizes = {"rows": (500, n), "columns": (n, 500), "squares": (4000, 4000)}[shape]
    a, b = (rng.standard_normal((n, 32), chunks=(size, 32), dtype=np.float32) for size in sizes)
    on_two_workers(a @ b.T)


def on_two_workers(costs):
    from distributed import Client, LocalCluster

    options = {"threads_per_worker": 1, "memory_limit": "1GB", "dashboard_address": None}
    with LocalCluster(n_workers=2, host="127.0.0.1", **options) as local, Client(local) as client:
        min_cost_matching(costs[2000:6000, 2000:6000])

        def all_processes():
            return time.process_time() + sum(client.run(time.process_time).values())

        clock, passes = {"clock": all_processes}, Passes()
        _, plain = timed(costs.max().compute, **clock)
        matching, solving = timed(min_cost_matching, costs, progress=passes, **clock)
        print(f"max() {plain:.1f} s, solve {solving:.1f} s ({solving / plain:.1f} times)")
        print(f"{passes.count:.1f} passes, {matching}")
        print(f"driver {peak_mb()} MB, workers {sorted(client.run(peak_mb).values())} MB")
        sys.stdout.flush()
        print(f"verify {timed(verify, costs, matching, **clock)[1]:.1f} s")


if __name__ == "__main__":
    commands = {"points": points, "cluster": cluster, "chunks": chunks}
    command = commands.get("".join(sys.argv[1:2]))
    sys.exit(command(*sys.argv[2:]) if command else __doc__)
