"""Load costs against a linear program, and against a search in exact fractions."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse as sp
from scipy.optimize import linprog

import fastmwbm
from fastmwbm import Groups, InfeasibleError, assign
from fastmwbm._solve.pricing.points import Points
from fastmwbm._solve.pricing.stored import Stored


def cost_of(line, load):
    return sum(Fraction(line[min(k, len(line) - 1)]) for k in range(load))


def lines_of(options, side, count):
    table = options.get(("row_load_costs", "col_load_costs")[side], [0])
    return np.broadcast_to(table, (count, np.shape(table)[-1])).tolist()


def random_options(rng, shape, unit):
    options = {"pair_max": [1, 1, 2, np.inf][rng.integers(4)]}
    options["cardinality"] = ["any", "any", "max", "full"][rng.integers(4)]
    for side, name in enumerate(("row", "col")):
        count = shape[side]
        least = rng.integers(0, 2, count) * (rng.random() < 0.3)
        is_endless = options["cardinality"] == "any" and rng.random() < 0.4
        options[f"{name}_min"] = least
        options[f"{name}_max"] = np.inf if is_endless else least + rng.integers(0, 5, count)
        if rng.random() < 0.7:
            size = [(4,), (count, 3)][rng.integers(2)]
            options[f"{name}_load_costs"] = np.sort(rng.integers(-6, 12, size)) * unit
        if rng.random() < 0.3:
            per_partner = bool(rng.integers(2))
            most = 1 if per_partner else count // 2 + 1
            options[f"{name}_groups"] = Groups(
                np.arange(count) % 3, max=most, per_partner=per_partner
            )
    return options


def least_by_program(costs, is_edge, options):
    """The status, the number of pairs and the total. Each load is a sum of seats."""
    ends, shape = np.nonzero(is_edge), costs.shape
    n_edges, width = len(ends[0]), 4
    n_seats = sum(shape) * width
    limit = options.get("cost_limit", 0) if options["cardinality"] == "any" else 0
    objective, sums, tops = [costs[ends] - limit], [], []
    incidence = []
    for side, name in enumerate(("row", "col")):
        lines = lines_of(options, side, shape[side])
        objective.append([line[min(k, len(line) - 1)] for line in lines for k in range(width)])
        loads = 1.0 * (ends[side] == np.arange(shape[side])[:, None])
        incidence.append(loads)
        sums += [loads, -loads]
        tops += [np.broadcast_to(options[f"{name}_max"], len(loads)), -options[f"{name}_min"]]
        if groups := options.get(f"{name}_groups"):
            keys = groups.of[ends[side]] + 3 * ends[1 - side] * groups.per_partner
            sums.append(1.0 * (keys == np.unique(keys)[:, None]))
            tops.append(np.full(len(sums[-1]), groups.max))
    if "keep" in options:
        options = {**options, "fixed": options["keep"]}
    fixed = set(options.get("fixed", ()))
    ranges = [(pair in fixed, options["pair_max"]) for pair in zip(*ends, strict=True)]
    ranges += [(0, np.inf if k == width - 1 else 1) for k in range(width)] * sum(shape)
    sums, tops = np.vstack(sums), np.concatenate(tops)
    sums, tops = np.pad(sums, ((0, 0), (0, n_seats)))[tops < np.inf], tops[tops < np.inf]
    seats = sp.kron(sp.eye(sum(shape)), np.ones((1, width))).toarray()
    balance = np.hstack([np.vstack(incidence), -seats]), np.zeros(sum(shape))
    fewer = np.r_[-np.ones(n_edges), np.zeros(n_seats)]
    if options["cardinality"] != "any":
        most = linprog(fewer, sums, tops, *balance, ranges)
        rooms = options["row_max"].sum(), options["col_max"].sum()
        if most.status or options["cardinality"] == "full" and round(-most.fun) < min(rooms):
            return None
        sums, tops = np.vstack([sums, fewer]), np.append(tops, round(most.fun))
    best = linprog(np.concatenate(objective), sums, tops, *balance, ranges)
    return None if best.status else best.fun


def check(source, costs, is_edge, options, maximize=False):
    expected = least_by_program(costs, is_edge, options)
    if expected is None:
        with pytest.raises(InfeasibleError if options["cardinality"] != "any" else ValueError):
            assign(source, maximize=maximize, **options)
        return
    found = assign(source, maximize=maximize, **options)
    limit = options.get("cost_limit", 0) if options["cardinality"] == "any" else 0
    total = (-found.weight if maximize else found.weight) - limit * found.amounts.sum()
    assert total + found.load_cost == pytest.approx(expected, abs=1e-7)
    fastmwbm.verify(source, found)


@pytest.mark.parametrize("seed", range(150))
def test_it_equals_a_linear_program(seed):
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(1, 9, 2)) if seed % 15 else (90, 50)
    options = random_options(rng, shape, [1, 0.37][rng.integers(2)])
    costs = rng.integers(-5, 9, shape) * [1, 1, 0.61][rng.integers(3)]
    is_edge = rng.random(shape) < [1, 0.7][seed % 2]
    is_edge[0, 0] = True
    maximize = rng.random() < 0.3
    source = -costs if maximize else costs
    if seed % 2:
        source = sp.csr_array((source[is_edge], np.nonzero(is_edge)), shape)
    if not maximize and rng.random() < 0.3:
        options["cost_limit"] = 4
        is_edge &= costs <= 4
    if not is_edge.any():
        return
    if is_edge[0, 0] and rng.random() < 0.3:
        options["fixed"] = [(0, 0)]
    if rng.random() < 0.4:
        options["seed"] = seed
    check(source, costs, is_edge, options, maximize)


@pytest.mark.parametrize("cardinality", ["any", "max"])
def test_points_are_read_by_candidates(cardinality, monkeypatch):
    rng = np.random.default_rng(0)
    a, b = rng.random((90, 2)), rng.random((60, 2))
    points = fastmwbm.Distances(a, b)
    monkeypatch.setattr(Points, "load_limit", 16)
    options = {"cardinality": cardinality, "pair_max": 1, "col_load_costs": [-0.2, -0.05, 0.1]}
    options |= {"row_min": np.zeros(90, int), "row_max": np.full(90, 2)}
    options |= {"col_min": np.zeros(60, int), "col_max": np.full(60, 5)}
    costs = np.linalg.norm(a[:, None] - b, axis=2)
    check(points, costs, np.ones(costs.shape, bool), options)


def test_a_stored_matrix_gives_the_same_total(tmp_path, monkeypatch):
    monkeypatch.setattr(Stored, "load_limit", 100)
    costs = np.random.default_rng(0).integers(0, 50, (120, 70))
    np.save(tmp_path / "costs.npy", costs)
    stored = np.load(tmp_path / "costs.npy", mmap_mode="r")
    options = {"maximize": False, "row_max": 2, "col_max": 9, "col_load_costs": [-9.5, -2, 0, 3]}
    found, expected = assign(stored, **options), assign(costs, **options)
    assert found.weight + found.load_cost == expected.weight + expected.load_cost
    fastmwbm.verify(stored, found)


@pytest.mark.parametrize("seed", range(40))
def test_long_tables_under_further_aims_have_a_proof(seed):
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(5, 120, 2))
    costs = rng.integers(1, 30, shape) * [1, 0.61][rng.integers(2)]
    is_edge = rng.random(shape) < 0.2
    source = sp.csr_array(costs * is_edge) if seed % 2 else costs
    options = {"row_max": rng.integers(0, 9, shape[0]), "col_max": [3, 60, np.inf][seed % 3]}
    options["row_load_costs"] = np.sort(rng.integers(-40, 9, (shape[0], 3)))
    options["col_load_costs"] = np.sort(rng.integers(-9, 60, 40)) * [1, 0.37][rng.integers(2)]
    options["cardinality"] = ["any", "max"][rng.integers(2)]
    further = {
        "keep": np.argwhere(is_edge)[::9],
        "pair_max": rng.integers(0, 4, shape),
        "cost_limit": (rng.integers(0, 20, shape[0]), rng.integers(0, 9, shape[1])),
        "row_groups": Groups(np.arange(shape[0]) % 4, max=2, per_partner=True),
        "col_groups": Groups(np.arange(shape[1]) % 5, max=shape[0] // 2),
        "seed": seed,
    }
    if options["cardinality"] == "max":
        further["even"] = ["rows", "cols"][rng.integers(2)]
        del further["cost_limit"]
    options |= {name: value for name, value in further.items() if rng.random() < 0.3}
    fastmwbm.verify(source, assign(source, maximize=False, **options))


def test_a_gain_that_the_last_cost_cancels_is_not_endless():
    endless = {"row_max": np.inf, "col_max": np.inf, "pair_max": np.inf, "maximize": True}
    found = assign([[5]], col_load_costs=[0, 1, 5], seed=0, **endless)
    assert (found.amounts.tolist(), found.weight, found.load_cost) == ([2], 10, 1)
    with pytest.raises(ValueError, match="unbounded"):
        assign([[-1]], col_load_costs=[-3, -2], **endless)


@pytest.mark.parametrize("huge", [2**53 + 1, 2**60, 1e12, 1e18])
@pytest.mark.parametrize("seed", range(12))
def test_huge_numbers_leave_the_small_ones_their_say(huge, seed):
    rng = np.random.default_rng(seed)
    unit = 1 if isinstance(huge, int) else 0.37

    def drawn(shape, share):
        return rng.integers(-5, 9, shape) * unit + rng.choice([-1, 1, 1], shape) * huge * (
            rng.random(shape) < share
        )

    costs = drawn((3, 3), 0.3 * (seed % 2))
    options = {
        "row_load_costs": np.sort(drawn((3, 2), 0.2)),
        "col_load_costs": np.sort(drawn(3, 0.4)),
    }
    least = seed % 3

    def total(amounts):
        pairs = sum(Fraction(cost) for cost in costs[amounts > 0].tolist())
        return pairs + sum(
            sum(map(cost_of, lines_of(options, side, 3), amounts.sum(1 - side))) for side in (0, 1)
        )

    answers = (np.reshape(bits, (3, 3)) for bits in itertools.product((0, 1), repeat=9))
    best = min(total(amounts) for amounts in answers if amounts.sum(1).min() >= least)
    bounds = {"row_min": least, "row_max": 3, "col_max": 3, "cardinality": "any"}
    found = assign(costs, maximize=False, **bounds, **options, seed=seed if seed % 4 else None)
    assert total(found.to_sparse().toarray()) - best <= (0 if unit == 1 else 1e-9)
    fastmwbm.verify(costs, found)
