"""On points, `verify` passes over most pairs. It must still judge as it does on their matrix."""

import math
from dataclasses import replace

import numpy as np
import pytest

import fastmwbm as fm
from fastmwbm._core.metrics import between
from fastmwbm._verify import bands, boxes, points
from fastmwbm._verify.searches import Search, ceiling_of
from fastmwbm._verify.space import Space

METRICS = "euclidean", "sqeuclidean", "cityblock", "chebyshev", "cosine", "haversine"


def pick(rng, *choices):
    return choices[rng.integers(len(choices))]


@pytest.fixture(params=["bands", "boxes"])
def small_tiles(request, monkeypatch):
    monkeypatch.setattr(points, "FEWEST_FOR_BOXES", 0 if request.param == "boxes" else 1000)
    monkeypatch.setattr(points, "BLOCK", 200)
    monkeypatch.setattr(bands, "_HEIGHT", 7)
    monkeypatch.setattr(bands, "_WIDTH", 16)
    monkeypatch.setattr(bands, "_FEWEST_FOR_PRODUCTS", 2)
    monkeypatch.setattr(bands, "_DEARER_ALONE", 2)


def draw_clouds(rng, metric):
    dimensions = 2 if metric == "haversine" else pick(rng, 1, 2, 3, 20)
    clouds = [1 + 4 * rng.random((size, dimensions)) for size in rng.integers(10, 45, 2)]
    return [cloud.round() for cloud in clouds] if rng.random() < 0.3 else clouds


def draw_calipers(rng, a, b):
    strata = rng.integers(0, 3, len(a)), rng.integers(0, 3, len(b))
    calipers = [(a[:, 0], b[:, 0], pick(rng, 0, 1, 2)), (a[:, -1], b[:, -1], 2)]
    return {"strata": pick(rng, None, strata), "calipers": calipers[: pick(rng, 0, 0, 1, 2)]}


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("dimensions", [2, 8, 15, 16, 37, 300])
def test_a_pair_has_the_matrixs_entry_to_the_last_bit(metric, dimensions):
    a, b = np.random.default_rng(0).random((2, 40, 2 if metric == "haversine" else dimensions))
    distances = fm.Distances(a, b, metric)
    entries = between(distances._clouds(), *np.divmod(np.arange(1600), 40))
    assert np.array_equal(entries, np.ravel(distances))


@pytest.mark.parametrize("metric", METRICS)
def test_a_search_finds_each_pair_at_its_ceiling_once(small_tiles, metric):
    for seed in range(60):
        rng = np.random.default_rng(seed)
        a, b = draw_clouds(rng, metric)
        scale = pick(rng, 1, 1e-7, 1e-140, 10 if metric == "haversine" else 1e140)
        a[0] *= 1 if metric == "haversine" else pick(rng, 1, 1e5)
        distances = fm.Distances(a * scale, b * scale, metric, **draw_calipers(rng, a, b))
        matrix, clouds = np.asarray(distances), distances._clouds()
        plain = np.asarray(fm.Distances(a * scale, b * scale, metric))
        of_cols = np.median(plain) * (rng.normal(size=len(b)) * pick(rng, 0, 1) + pick(rng, 0, 1e6))
        of_rows = np.sort(plain - of_cols)[:, pick(rng, 0, 2)]
        search = Search(np.arange(len(a)), np.arange(len(b)), ceiling_of([of_rows], [of_cols]))
        if points.FEWEST_FOR_BOXES:
            found = [tile[1:] for tile in bands.tiles_under(clouds, Space.of(clouds), search)]
        else:
            found = boxes.pairs_under(Space.of(clouds), search)
        counts = np.zeros(matrix.shape, int)
        for pairs in found:
            np.add.at(counts, pairs, 1)
        assert counts.max() <= 1
        assert counts[matrix - of_cols <= of_rows[:, None]].all(), seed


def draw_answer(rng, matrix):
    n_rows, n_cols = matrix.shape
    typical = float(np.quantile(np.append(matrix[matrix < np.inf], 1), 0.2, method="lower"))
    prices = typical * rng.random(n_rows), typical * rng.random(n_cols)
    asked = {"cardinality": "max", "cost_limit": pick(rng, None, typical, prices)}
    kind = pick(rng, "matching", "bottleneck", "flow", "rules", "rules", "rules")
    if kind == "matching":
        return fm.min_cost_matching(matrix, **asked | {"cardinality": pick(rng, "any", "max")})
    if kind == "bottleneck":
        return fm.bottleneck_matching(matrix, maximize=False, cardinality="max")
    asked |= {"row_max": pick(rng, 1, 2, 4), "col_max": pick(rng, 1, 3)}
    asked["pair_max"] = pick(rng, 1, 1, math.inf)
    if kind == "rules":
        groups = fm.Groups(np.arange(n_cols) % 4, max=pick(rng, 1, 6), per_partner=seldom(rng))
        kept = list(enumerate(matrix.argmin(axis=1)[:4].tolist()))
        asked |= {"even": pick(rng, None, "rows", "rows"), "col_groups": pick(rng, None, groups)}
        asked["objective"] = pick(rng, "total", "total", "total", "bottleneck", "bottleneck")
        asked |= {"keep": kept} if seldom(rng) else {}
    return fm.assign(matrix, maximize=False, **asked)


def seldom(rng):
    return bool(rng.random() < 0.3)


def holds(weights, found):
    try:
        fm.verify(weights, found)
    except fm.CertificateError:
        return False
    return True


def test_a_spoilt_proof_is_judged_as_on_the_matrix(small_tiles):
    """The pairs stay as they are, but a free point moves, or the calipers allow more."""
    verdicts = []
    for seed in range(200):
        rng = np.random.default_rng(seed)
        metric = pick(rng, *METRICS)
        a, b = draw_clouds(rng, metric)
        calipers = draw_calipers(rng, a, b) if rng.random() < 0.6 else {}
        distances = fm.Distances(a, b, metric, **calipers)
        found = draw_answer(rng, np.asarray(distances))
        fm.verify(distances, found)
        wider = [(x, y, width + 0.02) for x, y, width in calipers.get("calipers", [])]
        others = [fm.Distances(a, b, metric, **calipers | {"calipers": wider})]
        for side, ends in enumerate(found):
            for free in np.setdiff1d(np.arange(distances.shape[side]), ends)[:2]:
                moved = [a.copy(), b.copy()]
                moved[side][free] = pick(rng, *moved[1 - side]) + pick(rng, 0, 0.1, 0.5)
                others.append(fm.Distances(*moved, metric, **calipers))
        for other in others:
            verdicts.append(holds(other, found))
            assert verdicts[-1] == holds(np.asarray(other), found), seed
    assert 0.15 < np.mean(verdicts) < 0.85


def test_a_matched_study_is_checked_on_few_of_its_pairs(monkeypatch):
    rng = np.random.default_rng(0)
    a, b = rng.normal(0.3, 1, (300, 4)), rng.normal(0, 1, (2000, 4))
    strata = rng.integers(0, 4, len(a)), rng.integers(0, 4, len(b))
    distances = fm.Distances(a, b, strata=strata, calipers=[(a.sum(1), b.sum(1), 0.4)])
    found = fm.assign(distances, maximize=False, row_max=2, even="rows")
    sizes, keys_of = [], points.keys_of
    monkeypatch.setattr(
        points, "keys_of", lambda *ends: sizes.append(len(ends[0])) or keys_of(*ends)
    )
    fm.verify(distances, found)
    assert sum(sizes) < 3 * len(found.rows)
    assert not holds(distances, replace(found, row_cover=found.row_cover + 0.01))
