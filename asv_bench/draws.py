"""Problems drawn at random, from sizes, sources of costs and ways to distort them.

Nobody picks these, and each seed gives others, so they find the cliffs that named inputs miss.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from benchmarks._applied import Costs
from flows import Flow, whole
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist
from scipy.stats import loguniform, rankdata

from fastmwbm import Groups


class Clouds(NamedTuple):
    a: np.ndarray
    b: np.ndarray
    metric: str


class ForThePaper(NamedTuple):
    """Whole weights, for `method="decomposition"`."""

    weights: object


def clouds(rng, n, m):
    """Normal, perhaps in clusters, and perhaps apart."""
    dimensions = rng.choice([1, 2, 3, 5, 16, 50])
    centres = rng.normal(0, rng.choice([0, 4]), (8, dimensions))
    a, b = (rng.normal(rng.choice(centres, count)) for count in (n, m))
    metric = rng.choice(["euclidean", "sqeuclidean", "cityblock"])
    return Clouds(a + rng.choice([0, 0, 0.5]), b, str(metric))


def noise(rng, n, m):
    return rng.gamma(rng.choice([0.3, 1, 10]), size=(n, m))


def distances(rng, n, m):
    return cdist(*clouds(rng, n, m))


def factors(rng, n, m):
    rank = rng.integers(1, 12)
    return rng.exponential(size=(n, rank)) @ rng.normal(size=(rank, m))


def clear_winner(rng, n, m):
    costs, pairs = rng.normal(size=(n, m)), min(n, m)
    costs[rng.permutation(n)[:pairs], rng.permutation(m)[:pairs]] -= rng.uniform(2, 6)
    return costs


def plain(rng, costs):
    return costs


def graded(rng, costs):
    return np.ceil(rankdata(costs).reshape(costs.shape) * rng.integers(3, 100) / costs.size)


def gated(rng, costs):
    return np.where(costs > np.percentile(costs, rng.uniform(2, 50)), 1e4 * np.ptp(costs), costs)


def unlike_rows(rng, costs):
    return costs * 10 ** rng.normal(size=(len(costs), 1))


def favourites(rng, costs):
    return costs - rng.exponential(costs.std(), costs.shape[1])


def twins(rng, costs):
    return costs[:, rng.choice(costs.shape[1] // 3 + 1, costs.shape[1])]


def shape(rng, fewest, most, ratios):
    entries, ratio = loguniform.rvs(fewest, most, random_state=rng), rng.choice(ratios)
    return max(3, round((entries * ratio) ** 0.5)), max(3, round((entries / ratio) ** 0.5))


def matrix(rng, *sizes):
    source = rng.choice([noise, distances, distances, factors, clear_winner])
    twist = rng.choice([plain, plain, graded, gated, unlike_rows, favourites, twins])
    return f"{source.__name__}, {twist.__name__}", twist(rng, source(rng, *shape(rng, *sizes)))


def anywhere(rng, n, m, degree):
    """Like the next four, it gives `degree` columns for each row."""
    return rng.integers(m, size=(n, degree))


def fashionable(rng, n, m, degree):
    return (m * rng.random((n, degree)) ** 4).astype(int)


def nearest(rng, n, m, degree):
    """In a plane, where the rows have drifted by up to the distance of their furthest choice."""
    drift = rng.uniform(0, 1) * (degree / m) ** 0.5
    return KDTree(rng.random((m, 2))).query(rng.random((n, 2)) + drift, degree)[1]


def banded(rng, n, m, degree):
    places = np.linspace(0, m, n, endpoint=False)[:, None] + rng.normal(0, degree, (n, degree))
    return places.astype(int) % m


def nested(rng, n, m, degree):
    """Each row may choose from more columns than the last."""
    return (np.linspace(1, m, n)[:, None] * rng.random((n, degree))).astype(int)


def graph(rng, fewest, most, widths):
    """Whole weights from 1 up."""
    degree = rng.choice([3, 8, 30])
    n = max(2 * degree, round(loguniform.rvs(fewest, most, random_state=rng) / degree))
    m = max(2 * degree, round(n * rng.choice(widths)))
    pattern = rng.choice([anywhere, fashionable, nearest, banded, nested])
    keys = np.unique(np.arange(n)[:, None] * m + pattern(rng, n, m, degree))
    rows, cols = np.divmod(keys, m)
    of_rows, of_cols, own = rng.random(n)[rows], rng.random(m)[cols], rng.random(len(keys))
    kinds = {
        "noise": 1e6 * own,
        "grades": 5 * own,
        "heavy tail": rng.lognormal(5, 2.5, len(keys)),
        "offset": 1e6 + 1e3 * own,
        "sums": 1e6 * (of_rows + of_cols + own / 50),
        "products": 1e6 * of_rows * of_cols,
    }
    kind = rng.choice(list(kinds))
    if rng.random() < 0.5:
        rows, cols = rng.permutation(n)[rows], rng.permutation(m)[cols]
    weights = sp.csr_array((kinds[kind].astype(np.int64) + 1, (rows, cols)), (n, m))
    return f"{pattern.__name__}, {kind}", weights


def integers(costs):
    return whole((costs - costs.min()) / np.ptp(costs))


def matching(rng):
    name, costs = matrix(rng, 1e3, 5e6, [1, 1, 1, 0.8, 1.5, 0.1])
    return name, [Costs(costs)]


def sparse_matching(rng):
    return graph(rng, 2e3, 5e5, [1, 1, 1.2, 3])


def paper(rng):
    """Dense or sparse, with a scale and a common divisor."""
    top, divisor = 10 ** rng.choice([1, 3, 6]), rng.choice([1, 1, 100])

    def scaled(values):
        return divisor * np.ceil(top * (values / values.max())).clip(1).astype(np.int64)

    if rng.random() < 0.5:
        name, costs = matrix(rng, 2e3, 1e6, [1, 1, 0.6])
        weights = scaled(costs.max() - costs)
    else:
        name, weights = graph(rng, 2e3, 3e5, [1, 1, 1.2, 3])
        weights.data = scaled(weights.data)
    return f"{name}, up to {top} × {divisor}", ForThePaper(weights)


def quotas(rng):
    name, costs = matrix(rng, 1e3, 4e5, [0.5, 1, 5, 50])
    n, m = costs.shape
    each = int(loguniform.rvs(1, max(m / 2, 2), random_state=rng))
    room = math.ceil(n * each / m * rng.uniform(1, 1.5))
    return name, Flow(integers(costs), np.full(n, each), np.full(m, room), rng.choice([1, 1, 5]))


def quotas_on_lists(rng):
    """The bounds lie around the loads of some of the edges, so that they can be met."""
    name, costs = graph(rng, 2e3, 3e5, [0.05, 0.3, 1, 2])
    pair_max, leeway = rng.choice([1, 1, 4]), rng.choice([0, 0.25, 1])
    plan = costs.copy()
    plan.data = rng.binomial(pair_max, rng.uniform(0.05, 0.5), costs.nnz)
    least, room = (np.rint(plan.sum(axis=0) * (1 + sign * leeway)).astype(int) for sign in (-1, 1))
    return f"{name}, leeway {leeway}", Flow(costs, plan.sum(axis=1), room, pair_max, least)


def grouped(rng):
    """Groups of columns are capped in total, or for each row."""
    name, costs = matrix(rng, 2e3, 4e5, [0.2, 1, 5, 25])
    n, m = costs.shape
    count = min(m, int(loguniform.rvs(2, m / 2 + 2, random_state=rng)))
    each, of, per_partner = (
        rng.integers(1, min(count, 4) + 1),
        np.arange(m) % count,
        rng.random() < 0.5,
    )
    share = math.ceil(n * each / count)
    room = math.ceil(share / (m // count) * rng.uniform(1, 2))
    groups = Groups(of, max=1 if per_partner else share, per_partner=per_partner)
    flow = Flow(integers(costs), np.full(n, each), np.full(m, room), 1, groups=groups)
    return f"{name}, {count} groups{' for each row' * per_partner}", flow


def transport(rng):
    name, costs = matrix(rng, 1e3, 1e6, [1, 1, 3, 20])
    evenness = rng.choice([0.5, 5])
    masses = (rng.dirichlet(np.full(size, evenness)) for size in costs.shape)
    return name, Flow(integers(costs), *masses, math.inf)


def points(rng):
    found = clouds(rng, *shape(rng, 1e5, 6e6, [1, 1, 0.7, 0.1, 0.002]))
    return f"{found.a.shape[1]} dimensions, {found.metric}", found


def sweep(draw, count):
    """Like a group of named inputs. Each problem has a stream of its own from the seed."""
    return {str(k): lambda rng, k=k: draw(rng.spawn(k + 1)[k]) for k in range(count)}


SWEEPS = {
    "matchings": sweep(matching, 60),
    "graphs": sweep(sparse_matching, 40),
    "paper": sweep(paper, 40),
    "quotas": sweep(quotas, 40),
    "lists": sweep(quotas_on_lists, 40),
    "groups": sweep(grouped, 30),
    "transport": sweep(transport, 40),
    "points": sweep(points, 30),
}
