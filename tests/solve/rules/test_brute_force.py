"""Every combination of rules, against trying every answer."""

import math
import pickle

import numpy as np
import pytest

from fastmwbm import CertificateError, InfeasibleError, assign, marginal_values, verify, why_not
from fastmwbm._solve.aims import objectives
from fastmwbm._verify import steps

from .oracle import (
    answers,
    as_counter,
    draw,
    load_cost,
    merit,
    pick,
    total_gain,
    with_rules_on_loads,
)


def solved(problem):
    """The checked answer, or None if there is rightly none; and all the answers."""
    possible = answers(problem)
    if not possible:
        with pytest.raises(InfeasibleError) as caught:
            assign(problem.matrix, **problem.options)
        error = caught.value
        assert error.needed > error.possible or not error.side
        assert ('cardinality="max"' in str(error)) == bool(
            answers(problem.changed(cardinality="max"))
        )
        return None, possible
    found = assign(problem.matrix, **problem.options)
    assert as_counter(found) in possible
    assert merit(problem, as_counter(found)) == max(merit(problem, other) for other in possible)
    assert found.load_cost == load_cost(problem, as_counter(found))
    if found.method == "milp":
        with pytest.raises(CertificateError, match="keeps every rule.*no proof"):
            verify(problem.matrix, found)
    else:
        verify(problem.matrix, pickle.loads(pickle.dumps(found)))
    return found, possible


def check_worse_answers_are_rejected(problem, found, possible, rng):
    """The best answer's proof must fit no other, whether that breaks a rule or loses a step."""
    best = merit(problem, as_counter(found))
    loose = problem.changed(row_groups=[], col_groups=[], fixed=[], together=[], apart=[])
    others = [other for other in possible if merit(problem, other) < best]
    others += [other for other in answers(loose)[:50] if other not in possible]
    for other in (pick(rng, *others) for _ in range(min(len(others), 6))):
        spoilt = pickle.loads(pickle.dumps(found))
        table = np.array([(*pair, n) for pair, n in sorted(other.items())], np.int64).reshape(-1, 3)
        spoilt.rows, spoilt.cols, spoilt.amounts = table.T
        spoilt.weight = type(found.weight)(sum(problem.edges[pair] for pair in other.elements()))
        spoilt.load_cost = type(found.load_cost)(load_cost(problem, other))
        with pytest.raises(CertificateError) as caught:
            verify(problem.matrix, spoilt)
        assert other in possible or "no proof" not in str(caught.value)


def check_why_not(problem, found, possible, rng):
    now = as_counter(found)
    pair = tuple(int(rng.integers(size)) for size in problem.matrix.shape)
    using = [other for other in possible if other[pair]]
    if not using:
        with pytest.raises(InfeasibleError, match="cannot have"):
            why_not(problem.matrix, found, *pair)
        return

    def rank(other):
        return merit(problem, other), -((other - now) + (now - other)).total()

    exchange, best = why_not(problem.matrix, found, *pair), max(map(rank, using))
    nearest = [other for other in using if rank(other) == best]
    changes = set(exchange.added), set(exchange.removed)
    (other, *_) = [other for other in nearest if (set(other - now), set(now - other)) == changes]
    assert exchange.loss == pytest.approx(
        total_gain(problem, now) - total_gain(problem, other), abs=1e-12
    )
    assert exchange.added[:1] == [pair] * (not now[pair])
    is_tie = not now[pair] and merit(problem, now) == best[0] and not exchange.loss
    assert ("a tie" in str(exchange)) == is_tie


def check_marginal_values(problem, found):
    now = total_gain(problem, as_counter(found))
    for name, values in zip(("row", "col"), marginal_values(problem.matrix, found), strict=True):
        for vertex, value in enumerate(values):
            lower = problem.options[f"{name}_max"].copy()
            lower[vertex] -= 1
            if (
                f"{name}_optional" in problem.options
                and problem.options[f"{name}_optional"][vertex]
            ):
                lower[vertex] *= not 0 < lower[vertex] < problem.options[f"{name}_min"][vertex]
            tighter = problem.changed(**{f"{name}_max": lower})
            possible = answers(tighter) if lower[vertex] >= 0 else []
            best = max((merit(problem, other) for other in possible), default=None)
            losses = [now - total_gain(problem, x) for x in possible if merit(problem, x) == best]
            assert value in [pytest.approx(loss, abs=1e-12) for loss in losses or [math.inf]]


def check(seed, on_loads=None, **options):
    rng = np.random.default_rng(seed)
    problem = draw(seed, most=(3, 4) if seed % 2 else (4, 3), **options)
    if on_loads is not None:
        problem = with_rules_on_loads(problem, seed, **on_loads)
    found, possible = solved(problem)
    if found:
        if "fills" not in options.get(
            "kinds", ()
        ):  # Beside a fill, a proof holds only to rounding.
            check_worse_answers_are_rejected(problem, found, possible, rng)
        check_why_not(problem, found, possible, rng)
        if seed % 4 == 0:
            check_marginal_values(problem, found)
    return found


@pytest.mark.parametrize("first", range(0, 600, 100))
def test_groups_that_nest(first):
    found = [check(seed) for seed in range(first, first + 100)]
    assert {answer and answer.method for answer in found} == {"flow", None}


@pytest.mark.parametrize("objective", ["greedy", "generous"])
def test_ranks_as_if_there_were_many(objective, monkeypatch):
    monkeypatch.setattr(objectives, "MOST_DIGITS", 0)
    monkeypatch.setattr(objectives, "_FEW_LEVELS", 0)
    monkeypatch.setattr(steps, "_FEW_STAGES", 0)
    for seed in range(3000, 3250):
        problem = draw(seed, kinds=("small", "floats"))
        if objective == "greedy" or problem.options["objective"] == objective:
            found, possible = solved(problem := problem.changed(objective=objective))
            if found:
                rng = np.random.default_rng(seed)
                check_worse_answers_are_rejected(problem, found, possible, rng)


@pytest.mark.parametrize("kind", ["large", "fills"])
def test_huge_entries_keep_the_small_digits(kind):
    for seed in range(1000, 1120):
        check(seed, kinds=(kind,))


def test_groups_that_cross():
    # Few groups this small both cross and bind. Those of the last seeds do.
    seeds = [*range(2200, 2300), 2374, 2467, 2555, 2679, 2681, 2697, 2714, 2803, 2840, 2911, 2957]
    found = [check(seed, may_cross=True) for seed in seeds]
    assert {answer and answer.method for answer in found} == {"flow", "milp", None}


@pytest.mark.parametrize("first", range(4000, 4400, 100))
def test_rules_on_loads_that_are_flows(first):
    found = [check(seed, {"only_flows": True}) for seed in range(first, first + 100)]
    assert {answer and answer.method for answer in found} == {"flow", None}


@pytest.mark.parametrize("kind", ["large", "fills"])
def test_load_costs_beside_huge_entries(kind):
    for seed in range(4500, 4600):
        check(seed, {"only_flows": True, "whole": True}, kinds=(kind,))


@pytest.mark.parametrize("first", range(5000, 5300, 100))
def test_every_rule_at_once(first):
    found = [check(seed, {}, may_cross=seed % 3 == 0) for seed in range(first, first + 100)]
    assert {answer and answer.method for answer in found} == {"flow", "milp", None}
