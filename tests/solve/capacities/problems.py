"""Seeded problems with capacities, and what linear programming says of them."""

from fractions import Fraction
from operator import mul
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.optimize import LinearConstraint, milp

import fastmwbm as fm

BIG_M = 10**12
FAMILIES = {
    "integers": lambda rng, shape: rng.integers(-30, 100, shape),
    "ties": lambda rng, shape: rng.integers(0, 3, shape),
    "equal": lambda rng, shape: np.full(shape, rng.choice([0, 5, -2.5])),
    "floats": lambda rng, shape: rng.normal(size=shape),
    "tenths": lambda rng, shape: rng.integers(0, 9, shape) / 10,
    "single": lambda rng, shape: rng.random(shape, np.float32),
    "skewed": lambda rng, shape: np.exp(3 * rng.normal(size=shape)),
    "product": lambda rng, shape: np.outer(*(rng.integers(1, 40, n) for n in shape)),
    "distance": lambda rng, shape: abs(np.subtract.outer(*map(rng.random, shape))),
}


class Problem(NamedTuple):
    entries: np.ndarray
    allowed: np.ndarray
    sparse: bool
    options: dict

    def matrix(self):
        if self.sparse:
            stored = self.entries[self.allowed], self.allowed.nonzero()
            return sp.csr_array(stored, shape=self.entries.shape)
        return self.entries if self.allowed.all() else np.ma.array(self.entries, mask=~self.allowed)

    def edges(self):
        if self.entries.dtype == bool and self.options["maximize"]:
            return self.allowed & self.entries
        return self.allowed & (self.entries.astype(float) <= self.options.get("cost_limit", np.inf))

    def lanes(self):
        """How often each pair may be used."""
        given = self.options["pair_max"]
        lanes = given.toarray() if sp.issparse(given) else given
        return np.where(self.edges(), lanes, 0)

    def bounds(self, side):
        return self.options[f"{side}_min"], self.options[f"{side}_max"]


def random_problem(seed, largest):
    rng = np.random.default_rng(seed)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    shape = tuple(
        int(rng.integers(rng.random() > 0.05, pick(largest, largest // 4) + 2)) for _ in "rc"
    )
    entries, maximize = pick(*FAMILIES.values())(rng, shape), pick(True, False)
    if entries.dtype != np.float32 and rng.random() < 0.2:
        huge = pick(1, 1, -1) * (-BIG_M if maximize else BIG_M)
        entries = np.where(rng.random(shape) < pick(0.02, 0.3, 0.9), huge, entries)
    options = {"maximize": maximize, "cardinality": pick("any", "max", "full")}
    options["pair_max"] = pick(1, 1, 1, 1, 2, 7, np.inf, np.inf, pick(0, 1000))
    unit = pick(1, 1, 1000) if options["pair_max"] > 7 else 1
    for side, size, other in ("row", *shape), ("col", *shape[::-1]):
        top = unit * pick(1, 2, 4, 1 + 3 * other // max(size, 1), 1 + other // 2)
        most = rng.integers(pick(0, 1, top), top + 1, size).astype(float)
        least = np.floor(most * pick(0, 0, 0, 1, rng.random(size), rng.random(size) < 0.1))
        most[rng.random(size) < pick(0, 0, 0, 0, 0.2, 1)] = np.inf
        options |= {f"{side}_min": least, f"{side}_max": most}
    if not maximize and rng.random() < 0.5:
        options["cost_limit"] = pick(0, 1, 2, 0.5, 40, 40.25, 10**9, BIG_M, 1e30)
    allowed = rng.random(shape) < pick(1, 1, 0.9, 0.4, 3 / (1 + min(shape)))
    is_sparse = pick(False, False, True)
    if rng.random() < 0.2:
        lanes = rng.choice(pick([0, 1], [1, 2, 3], [0, 5, 700], [0, 1, np.inf]), shape)
        options["pair_max"] = pick(np.asarray, sp.csr_array)(lanes)
    for name in "row_min", "row_max", "col_min", "col_max":
        if np.isfinite(options[name]).all() and seed % 2:  # The small path takes only integers.
            options[name] = options[name].astype(np.int64)
    return Problem(entries, allowed, is_sparse, options)


def best_amounts(problem, gains, size=None):
    """The best amount for each edge, or "infeasible" or "unbounded". Every vertex is integral."""
    rows, cols = problem.edges().nonzero()
    every, constraints = np.arange(len(rows)), []
    for side, ends in ("row", rows), ("col", cols), ("all", 0 * rows):
        least, most = ([size or 0], [size or np.inf]) if side == "all" else problem.bounds(side)
        # One more variable, fixed at zero, because SciPy refuses a program with none.
        places = np.array([ends, every], np.int32)  # Older versions of milp take no wider indices.
        sums = sp.csr_array((np.ones(len(rows)), tuple(places)), (len(least), len(rows) + 1))
        constraints += [LinearConstraint(sums, least, most)] if len(least) else []
    most = np.append(problem.lanes()[rows, cols], 0)
    program = {"c": -np.append(gains, 0.0), "constraints": constraints, "bounds": (0, most)}
    result = milp(**program)
    if result.status == 4:  # Now and then its presolve loses its way.
        result = milp(**program, options={"presolve": False})
    if result.status:
        return {2: "infeasible", 3: "unbounded"}[result.status]
    return np.rint(result.x[:-1]).astype(int)


def check_witness(problem, error):
    mine, theirs = ("row", "col") if error.side == "row" else ("col", "row")
    lanes = problem.lanes() if mine == "row" else problem.lanes().T
    blamed, (least, most) = getattr(error, f"{mine}s"), problem.bounds(mine)
    others = problem.bounds(theirs)[1]
    offered = np.minimum(others, lanes[blamed].sum(axis=0))
    is_filled = problem.options["cardinality"] == "full" and most.sum() <= others.sum()
    assert error.needed in {least[blamed].sum(), (most if is_filled else least)[blamed].sum()}
    assert error.needed > error.possible == offered.sum()


def check(problem):
    """Solve the problem, and compare the answer or the error with the linear program's."""
    options, matrix = problem.options, problem.matrix()
    cardinality, sign = options["cardinality"], 1 if options["maximize"] else -1
    entries = problem.entries[problem.edges()].astype(float)
    limit = options.get("cost_limit", 0) if cardinality == "any" else 0
    room = min(options["row_max"].sum(), options["col_max"].sum())
    try:
        found = fm.assign(matrix, **options)
    except fm.InfeasibleError as error:
        return check_witness(problem, error)
    except ValueError as error:
        if "whose maxima are all finite" in str(error):
            assert cardinality == "full" and room == np.inf
            return None
        assert "unbounded" in str(error)
        endless = np.outer(options["row_max"] == np.inf, options["col_max"] == np.inf)
        gains = sign * problem.entries[endless & (problem.lanes() == np.inf)].astype(float) + limit
        assert ((gains > 0) | (cardinality != "any")).any()
        return None
    fm.verify(matrix, found)
    size = None
    if cardinality != "any" or limit > 1e20:
        size = best_amounts(problem, np.ones(len(entries))).sum()
        assert found.amounts.sum() == size
        assert cardinality != "full" or size == room
        limit = 0
    # SciPy loses digits to huge gains, so it gets smaller ones. Its answer is still one to beat.
    top = 1e4 * (1 + np.abs(entries).max(initial=0, where=np.abs(entries) < BIG_M))
    rival = best_amounts(problem, np.clip(sign * entries, -top, top) + min(limit, top / 8), size)
    change, pairs = -rival, found.rows * problem.entries.shape[1] + found.cols
    change[np.searchsorted(np.flatnonzero(problem.edges()), pairs)] += found.amounts
    moved = change.nonzero()
    gains = [sign * Fraction(entry) + Fraction(limit) for entry in entries[moved].tolist()]
    used = np.abs(problem.entries[found.rows, found.cols].astype(float)) @ found.amounts
    slop = 0 if isinstance(found.offset, int) else 1e-12 * (used + min(limit, 1e6))
    assert sum(map(mul, gains, change[moved].tolist())) >= -slop
    return found


def scattered(rng, entries, others):
    return np.where(rng.random(entries.shape) < rng.choice([0.02, 0.3, 0.9]), others, entries)


# Each takes integers from 0 to 99.
EXTREMES = {
    "bool": lambda rng, x: x > 50,
    "int8": lambda rng, x: (2 * x - 128).astype(np.int8),
    "uint8": lambda rng, x: np.asfortranarray(x + 156, np.uint8),
    "wide": lambda rng, x: x * 2**36 + x[::-1],
    "shifted": lambda rng, x: x + 2**44,
    "shifted floats": lambda rng, x: x / 7 + 1e9,
    "tiny": lambda rng, x: x * 1e-300,
    "subnormal": lambda rng, x: x * 5e-324,
    "vast": lambda rng, x: x * 1e200,
    "magnitudes": lambda rng, x: 10.0 ** (x / 3 - 15),
    "two big-Ms": lambda rng, x: scattered(rng, scattered(rng, x / 7, 1e9), 1e18),
    "fill 1e30": lambda rng, x: scattered(rng, x / 7, rng.choice([-1e30, 1e30])),
    "fill of floats": lambda rng, x: scattered(
        rng, x / 7, rng.choice([-1, 1]) * np.finfo(float).max
    ),
    "fill of int64": lambda rng, x: scattered(rng, x, rng.choice([-1, 1]) * (2**63 - 1)),
    "fill of uint64": lambda rng, x: scattered(rng, x.astype(np.uint64), np.uint64(2**64 - 1)),
    "top of floats": lambda rng, x: x * 1e306,
}


def extreme_problem(seed, largest, name):
    problem, rng = random_problem(seed, largest), np.random.default_rng([seed, 1])
    if (problem.lanes() == np.inf)[problem.edges()].all() and rng.random() < 0.5:
        for bound in "row_min", "row_max", "col_min", "col_max":
            problem.options[bound] *= 2**30
    return problem._replace(
        entries=EXTREMES[name](rng, rng.integers(0, 100, problem.entries.shape))
    )
