"""Find the price at which just enough of a node's arcs are worth using, by vector counts."""

from typing import NamedTuple

import numpy as np

from fastmwbm._core.jit import simd
from fastmwbm._core.jit.decorators import inline, subroutine
from fastmwbm._core.jit.signatures import Float64s
from fastmwbm._core.jit.simd import LANES, load, splat, where_greater

from .network import Network, Tree

_LARGEST = float(np.finfo(float).max)


class Choices(NamedTuple):
    """A node's arcs: the price from which each is worth using, and what each can carry."""

    keys: Float64s  # padded with NaN
    weights: Float64s
    size: int
    slack_key: float
    slack_weight: float


@inline
def with_slack_arc(
    network: Network, tree: Tree, node: int, sign: float, arcs: tuple[Float64s, Float64s, int]
) -> Choices:
    room = network.most[node] - network.least[node] if node < network.root else 0
    key = sign * tree.potential[network.above[node]] if room else np.inf
    return Choices(*arcs, key, float(room))


@subroutine
def threshold(choices: Choices, need: float, guess: float) -> tuple[float, float, float]:
    """The least key at which the weights up to it reach the need, or else the greatest finite key.

    With it come the next key if they meet the need exactly, and otherwise itself; and the weight
    by which the guess missed.
    """
    weight, last, following = split(choices, guess)
    optional = choices.slack_weight if choices.slack_key == guess and weight > need else 0.0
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
    is_within = choices.slack_key <= at
    weight = splat(choices.slack_weight / LANES if is_within else 0.0)
    last = splat(choices.slack_key if is_within else -np.inf)
    following = splat(np.inf if is_within else choices.slack_key)
    for place in range(0, choices.size, LANES):
        key = simd.minimum(load(choices.keys, place), splat(np.inf))
        weight += where_greater(key, splat(at), splat(0.0), load(choices.weights, place))
        last = simd.maximum(where_greater(key, splat(at), splat(-np.inf), key), last)
        following = simd.minimum(where_greater(key, splat(at), key, splat(np.inf)), following)
    return simd.sum_of(weight), simd.largest(last), simd.smallest(following)
