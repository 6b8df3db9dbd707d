import copy
import os

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from fastmwbm import assign, min_cost_matching, verify

dask = pytest.importorskip("dask")
da = pytest.importorskip("dask.array")
distributed = pytest.importorskip("distributed")
pytestmark = [pytest.mark.end_to_end, pytest.mark.slow]
OPTIONS = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "silence_logs": 50,
    "threads_per_worker": 1,
}


def test_losing_a_worker_in_mid_solve_loses_nothing(tmp_path):
    rng = np.random.default_rng(0)
    costs = rng.random((600, 3)) @ rng.random((3, 600))
    fuse = tmp_path / "fuse"

    def compute_or_die(chunk):
        try:
            fuse.rename(tmp_path / f"blown by {os.getpid()}")
        except FileNotFoundError:
            return chunk
        os._exit(1)

    def light_the_fuse(done, total):
        if total // 2 < done and not any(tmp_path.iterdir()):
            fuse.touch()

    with (
        distributed.LocalCluster(n_workers=2, **OPTIONS) as cluster,
        distributed.Client(cluster) as client,
    ):
        workers = set(client.run(os.getpid).values())
        source = da.from_array(costs, chunks=200).map_blocks(compute_or_die, meta=costs[:0])
        matching = min_cost_matching(source, progress=light_the_fuse)
        (victim,) = tmp_path.glob("blown by *")
        assert int(victim.name.split()[-1]) in workers
        verify(source, matching)
    assert matching.weight == pytest.approx(costs[linear_sum_assignment(costs)].sum(), rel=1e-13)


def test_a_worker_that_keeps_dying_ends_in_advice():
    source = da.ones((500, 500)).map_blocks(lambda _: os._exit(1), meta=np.empty((0, 0)))
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 1}),
        distributed.LocalCluster(n_workers=2, **OPTIONS) as cluster,
        distributed.Client(cluster),
        pytest.raises(RuntimeError, match=r"smaller chunks .* 2 MB.*memory_limit"),
    ):
        min_cost_matching(source)


@pytest.mark.filterwarnings("error:Sending large graph")
def test_long_stripes_need_no_change_of_configuration(monkeypatch):
    def stripe(block_id):
        costs = np.ones((1, 100_000), np.float32)
        costs[0, 7 * block_id[0]] = 0
        return costs

    source = da.map_blocks(stripe, chunks=((1,) * 6, (100_000,)), meta=np.empty((0, 0), "f4"))
    with (
        distributed.LocalCluster(n_workers=1, **OPTIONS) as cluster,
        distributed.Client(cluster) as client,
    ):
        before, seen, gather = copy.deepcopy(dask.config.config), [], client.gather

        def watching(*args, **options):
            seen.append(dask.config.config == before)
            return gather(*args, **options)

        monkeypatch.setattr(client, "gather", watching)
        assert min_cost_matching(source).cols.tolist() == [0, 7, 14, 21, 28, 35]
    assert seen and all(seen)


def test_assign_solves_a_matrix_that_is_larger_than_the_workers_memory():
    scores = da.random.default_rng(0).random((16_000, 8000), chunks=(1000, 2000))
    with (
        distributed.LocalCluster(n_workers=2, memory_limit="450MB", **OPTIONS) as cluster,
        distributed.Client(cluster),
    ):
        assert scores.nbytes > 2 * 450e6
        found = assign(scores, maximize=True, row_min=3, col_max=6)
        verify(scores, found)
    assert set(found.row_loads) == {3}
