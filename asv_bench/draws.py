"""Problems drawn at random, from sizes, sources of costs and ways to distort them.

Nobody picks these, and each seed gives others, so they find the cliffs that named inputs miss.
"""

import math
from typing import NamedTuple

import numpy as np
from benchmarks._applied import Costs
from flows import Flow, whole
from scipy.spatial.distance import cdist
from scipy.stats import loguniform, rankdata


class Clouds(NamedTuple):
    a: np.ndarray
    b: np.ndarray
    metric: str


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


def integers(costs):
    return whole((costs - costs.min()) / np.ptp(costs))


def matching(rng):
    name, costs = matrix(rng, 1e3, 5e6, [1, 1, 1, 0.8, 1.5, 0.1])
    return name, [Costs(costs)]


def quotas(rng):
    name, costs = matrix(rng, 1e3, 4e5, [0.5, 1, 5, 50])
    n, m = costs.shape
    each = int(loguniform.rvs(1, max(m / 2, 2), random_state=rng))
    room = math.ceil(n * each / m * rng.uniform(1, 1.5))
    return name, Flow(integers(costs), np.full(n, each), np.full(m, room), rng.choice([1, 1, 5]))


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
    "quotas": sweep(quotas, 40),
    "transport": sweep(transport, 40),
    "points": sweep(points, 30),
}
