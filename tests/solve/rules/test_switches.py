"""Optional vertices and sets of rows in the integer program, against trying every answer."""

import itertools
from collections import Counter

import numpy as np
import pytest

from fastmwbm import InfeasibleError, assign

from .oracle import answers, as_counter, draw, merit, pick
from .test_crossing import drawn

SIDES = "row", "col"


def draw_with_switches(seed):
    problem = draw(seed, kinds=("small", "small", "halves"), most=(4, 3), may_cross=seed % 4 == 0)
    rng, options = np.random.default_rng([seed, 1]), dict(problem.options)
    shape = problem.matrix.shape
    for name, size in zip(SIDES, shape, strict=True):
        if name == "col" or rng.random() < 0.3:
            options[f"{name}_optional"] = flags = rng.random(size) < pick(rng, 0.5, 1)
            options[f"{name}_min"] = np.where(
                flags, rng.integers(2, 4, size), options[f"{name}_min"]
            )
            options[f"{name}_max"] = np.maximum(options[f"{name}_max"], options[f"{name}_min"])
        if options["objective"] == "total" and rng.random() < 0.3:
            costs = np.sort(rng.integers(-2, 4, (size, pick(rng, 1, 2, 3)))) / pick(rng, 1, 4)
            options[f"{name}_load_costs"] = costs.tolist()
    for name in "together", "apart":
        sets = [rng.permutation(shape[0])[: pick(rng, 2, 2, 3)].tolist()]
        options[name] = sets * (rng.random() < 0.4)
    if options["cardinality"] != "any":
        options["even"] = pick(rng, None, None, "rows", "cols")
    return problem._replace(options=options)


def loads(problem, answer, side):
    counts = Counter(pair[side] for pair in answer.elements())
    return [counts[vertex] for vertex in range(problem.matrix.shape[side])]


def all_answers(problem):
    options, cols = problem.options, range(problem.matrix.shape[1])
    flags = {name: options.get(f"{name}_optional", False) for name in SIDES}
    minima = {f"{name}_min": np.where(flags[name], 0, options[f"{name}_min"]) for name in SIDES}

    def pairs_in(name):
        return [pair for rows in options[name] for pair in itertools.combinations(rows, 2)]

    def keeps_rules(answer):
        for side, name in enumerate(SIDES):
            ends = zip(loads(problem, answer, side), options[f"{name}_min"], strict=True)
            if any(0 < load < least for load, least in ends):
                return False
        if any(answer[a, col] != answer[b, col] for a, b in pairs_in("together") for col in cols):
            return False
        return not any(answer[a, c] and answer[b, c] for a, b in pairs_in("apart") for c in cols)

    return list(filter(keeps_rules, answers(problem.changed(**minima))))


def merit_with_loads(problem, answer):
    size, kept, *rest = merit(problem, answer)
    squares = 0
    for side, name in enumerate(SIDES):
        if problem.options.get("even") == f"{name}s":
            squares = sum(load**2 for load in loads(problem, answer, side))
        table = problem.options.get(f"{name}_load_costs", ())
        for line, load in zip(table, loads(problem, answer, side), strict=False):
            rest[-1] -= sum(line[min(k, len(line) - 1)] for k in range(load))
    return [size, kept, -squares, *rest]


def check(seed):
    problem = draw_with_switches(seed)
    possible = all_answers(problem)
    if not possible:
        with pytest.raises(InfeasibleError) as caught:
            assign(problem.matrix, **problem.options)
        if caught.value.remedy:
            assert all_answers(problem.changed(cardinality="max"))
        return str(caught.value)
    result = assign(problem.matrix, **problem.options)
    top = max(merit_with_loads(problem, other) for other in possible)
    best = [other for other in possible if merit_with_loads(problem, other) == top]
    assert as_counter(result) in best
    if problem.options["seed"] is not None:
        assert as_counter(result) == drawn(problem, best)
    return result.method


@pytest.mark.parametrize("first", range(0, 300, 50))
def test_the_answer_is_the_best_for_each_aim(first):
    assert [check(seed) for seed in range(first, first + 50)].count("milp") > 10
