"""Find the price at which just enough of a node's arcs are worth using, by vector counts."""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.jit import simd
from fastmwbm._core.jit.decorators import inline, subroutine
from fastmwbm._core.jit.signatures import Float64s, Float64Table
from fastmwbm._core.jit.simd import LANES, load, splat, unsigned, where_greater

from .network import Network, slack_arcs, slack_cost, slack_room

_LARGEST = float(np.finfo(float).max)


class Choices(NamedTuple):
    """A node's arcs: the price from which each is worth using, and what each can carry."""

    keys: Float64s  # padded with NaN
    weights: Float64s
    size: int
    slack_keys: Float64s
    slack_weights: Float64s
    n_slack_arcs: int


@inline
def with_slack_arcs(
    network: Network, potential: Float64s, node: int, sign: float,
    arcs: tuple[Float64s, Float64s, int], scratch: Float64Table,
) -> Choices:  # fmt: skip
    keys, weights = scratch[2], scratch[3]
    first, stop = slack_arcs(network, node) if node < network.root else (0, 0)
    for arc in range(first, stop):
        price = potential[network.above[node]] - slack_cost(network, arc)
        keys[unsigned(arc - first)] = sign * price
        weights[unsigned(arc - first)] = slack_room(network, arc, node)
    return Choices(*arcs, keys, weights, stop - first)


@subroutine
def threshold(choices: Choices, need: float, guess: float) -> tuple[float, float, float]:
    """The least key at which the weights up to it reach the need, or else the greatest finite key.

    With it come the next key if they meet the need exactly, and otherwise itself; and the weight
    by which the guess missed.
    """
    weight, last, following = split(choices, guess)
    optional = 0.0
    for place in range(choices.n_slack_arcs if weight > need else 0):
        optional += choices.slack_weights[place] if choices.slack_keys[place] == guess else 0.0
    missed = abs(weight - optional - need)
    # The answer lies from low to high. The keys before low weigh `below`, and up to high `above`.
    low, high, below, above = -np.inf, np.inf, 0.0, np.inf
    step, turn = 0.0, 0
    while weight != need or last == -np.inf:
        if weight <= need:
            low, below = following, weight
        else:
            high, above = last, weight
        if not low < high:
            key = high if high < np.inf else last
            key = key if abs(key) < np.inf else 0.0
            return key, key, missed * (key != guess)
        turn += 1
        if low > -np.inf and high < np.inf:  # Interpolate, and now and then bisect.
            share = (need - below) / (above - below) if turn % 3 else 0.5
            trial = low + share * (high - low)
            trial = trial if trial < high else low
        else:  # Gallop until the answer is hemmed in.
            before = min(high - step, np.nextafter(high, -np.inf))
            trial = min(low + step, _LARGEST) if high == np.inf else before
            step = 4 * max(step, following - last if following - last < np.inf else 0.0)
        weight, last, following = split(choices, trial)
    return last, following if following < np.inf else last, missed


@inline
def split(choices: Choices, at: float) -> tuple[float, float, float]:
    """The weight of the keys up to `at`, the greatest of them, and the least of the others."""
    slack_weight, below, beyond = 0.0, -np.inf, np.inf
    for place in range(choices.n_slack_arcs):
        slack_key = choices.slack_keys[place]
        is_within = slack_key <= at
        slack_weight += choices.slack_weights[place] if is_within else 0.0
        below = max(below, slack_key if is_within else -np.inf)
        beyond = min(beyond, np.inf if is_within else slack_key)
    weight, last, following = splat(slack_weight / LANES), splat(below), splat(beyond)
    for place in range(0, choices.size, LANES):
        key = simd.minimum(load(choices.keys, place), splat(np.inf))
        weight += where_greater(key, splat(at), splat(0.0), load(choices.weights, place))
        last = simd.maximum(where_greater(key, splat(at), splat(-np.inf), key), last)
        following = simd.minimum(where_greater(key, splat(at), key, splat(np.inf)), following)
    return simd.sum_of(weight), simd.largest(last), simd.smallest(following)
