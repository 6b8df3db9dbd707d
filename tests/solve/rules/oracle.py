"""Random problems with rules, and their best answers: by trying all, or by integer programs."""

import itertools
import math
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.optimize import milp
from scipy.sparse import coo_array

from fastmwbm import Groups


class Problem(NamedTuple):
    matrix: object
    edges: dict  # the exact entry of each pair that is stored
    options: dict

    def changed(self, **options):
        return self._replace(options=self.options | options)


def pick(rng, *options):
    return options[rng.integers(len(options))]


def draw_entries(rng, shape, kind):
    small = rng.integers(pick(rng, -2, 0, 1), pick(rng, 3, 4, 9), shape)
    is_rare = rng.random(shape) < 0.3
    return {
        "small": small,
        "halves": small / 2,
        "floats": rng.normal(1, 1, shape),
        "large": small + is_rare * pick(rng, 2**53, 2**62, -(2**61)),
        "fills": np.where(is_rare, pick(rng, 1e18, -1e18, 2.0**40, 1e300), small / 4),
    }[kind]


def draw_groups(rng, size, may_cross):
    """Disjoint groups, and perhaps larger ones around them or across them."""
    families = []
    for per_partner in False, True:
        of = rng.integers(-1, 3, size)
        for _ in range(pick(rng, 0, 0, 0, 1, 1, 2)):
            names = sorted(set(of[of >= 0].tolist()))
            least = {name: 1 for name in names if rng.random() < (0.08 if per_partner else 0.25)}
            most = {
                name: int(rng.integers(least.get(name, rng.random() > 0.1), 4)) for name in names
            }
            most = {name: bound for name, bound in most.items() if rng.random() < 0.8}
            labels = [None if group < 0 else int(group) for group in of]
            families.append(Groups(labels, min=least, max=most, per_partner=per_partner))
            of = (
                rng.integers(-1, 2, size)
                if may_cross
                else np.where(of < 0, pick(rng, -1, 0), of // 2)
            )
    return families


def draw(seed, kinds=("small", "small", "halves", "floats"), most=(4, 4), may_cross=False):
    rng = np.random.default_rng(seed)
    shape = n_rows, n_cols = tuple(int(rng.integers(1, size + 1)) for size in most)
    maximize, entries = bool(rng.integers(2)), draw_entries(rng, shape, pick(rng, *kinds))
    allowed = rng.random(shape) < pick(rng, 0.6, 0.8, 1)
    edges = {(i, j): Fraction(entries[i, j].item()) for i, j in np.argwhere(allowed).tolist()}
    if rng.random() < 0.4:
        matrix = coo_array((entries[allowed], np.nonzero(allowed)), shape)
    else:
        matrix = entries if allowed.all() else np.ma.array(entries, mask=~allowed)
    objective = pick(rng, "total", "total", "bottleneck", "greedy", "generous")
    cardinalities = ["max", "max", "full"] + ["any", "any"] * (objective in ("total", "greedy"))
    options = {
        "maximize": maximize,
        "objective": objective,
        "cardinality": pick(rng, *cardinalities),
    }
    for name, size in ("row", n_rows), ("col", n_cols):
        least = (rng.random(size) < pick(rng, 0, 0, 0.3)).astype(np.int64)
        options[f"{name}_min"] = least
        options[f"{name}_max"] = np.maximum(
            least, rng.integers(rng.random() > 0.1, pick(rng, 2, 3, 4), size)
        )
        options[f"{name}_groups"] = draw_groups(rng, size, may_cross)
    options["pair_max"] = pick(rng, 1, 1, 1, 2, math.inf, rng.integers(0, 3, shape))
    if not maximize:
        prices = (
            rng.integers(0, 4, n_rows),
            rng.integers(0, 7, n_cols) / pick(rng, 1, 1 if "large" in kinds else 2),
        )
        options["cost_limit"] = pick(rng, None, None, None, 2, 2.5, prices)
    everything = list(itertools.product(range(n_rows), range(n_cols)))
    options["keep"] = [pair for pair in everything if rng.random() < 0.3] * (rng.random() < 0.4)
    options["seed"] = pick(rng, None, int(rng.integers(100)))
    problem = Problem(matrix, edges, options)
    fixed = [pair for pair in usable(problem) if rng.random() < 0.15] * (rng.random() < 0.4)
    return problem.changed(fixed=fixed)


def draw_load_costs(rng, size, whole):
    def line():
        costs = np.sort(rng.integers(pick(rng, -3, 0, 0), 6, rng.integers(1, 4)))
        return (costs if whole else costs / 2).tolist()

    return line() if rng.random() < 0.5 else [line() for _ in range(size)]


def draw_sets(rng, size):
    return [
        tuple(rng.permutation(size)[: pick(rng, 2, 2, 3)].tolist())
        for _ in range(pick(rng, 1, 1, 2))
    ]


def with_rules_on_loads(problem, seed, only_flows=False, whole=False):
    """Some of `even`, load costs, optional vertices, sets of rows and tables of bounds."""
    rng, options = np.random.default_rng([seed, 1]), dict(problem.options)
    shape = problem.matrix.shape
    if options["cardinality"] != "any":
        options["even"] = pick(rng, None, "rows", "cols")
    for side, name in enumerate(("row", "col")):
        most = options[f"{name}_max"] + (rng.random(shape[side]) < 0.5)
        options[f"{name}_max"] = most = most.clip(max=3)
        if options["objective"] == "total" and rng.random() < 0.5:
            is_whole = whole or rng.random() < 0.7
            options[f"{name}_load_costs"] = draw_load_costs(rng, shape[side], is_whole)
        if not only_flows and rng.random() < 0.4:
            is_optional = np.array([pick(rng, False, True, True) for _ in most])
            least = np.where(
                is_optional, np.minimum(most, pick(rng, 1, 2, 2, 3)), options[f"{name}_min"]
            )
            options |= {f"{name}_optional": is_optional, f"{name}_min": least}
        if rng.random() < 0.15 and not any(x.per_partner for x in options[f"{name}_groups"]):
            of = np.arange(shape[side]) // 2
            cells = shape[1 - side], of.max() + 1
            least, most = (rng.random(cells) < 0.1).astype(int), rng.integers(0, 3, cells)
            table = Groups(of.tolist(), min=least, max=np.maximum(least, most), per_partner=True)
            options[f"{name}_groups"] = [*options[f"{name}_groups"], table]
    if rng.random() < 0.3:
        options["apart"] = draw_sets(rng, shape[0])
        if only_flows:
            groups = [x for x in options["row_groups"] if not x.per_partner]
            options |= {"apart": options["apart"][:1], "pair_max": 1, "row_groups": groups}
    if not only_flows and rng.random() < 0.3:
        options["together"] = draw_sets(rng, shape[0])
    return problem._replace(options=options)


def limit_of(problem, pair):
    limit = problem.options.get("cost_limit")
    if isinstance(limit, tuple):
        return Fraction(limit[0][pair[0]].item()) + Fraction(limit[1][pair[1]].item())
    return limit if limit is None else Fraction(limit)


def usable(problem):
    limits = {pair: limit_of(problem, pair) for pair in problem.edges}
    return [pair for pair, limit in limits.items() if limit is None or problem.edges[pair] <= limit]


def gain_of(problem, pair):
    options = problem.options
    counts = options["cardinality"] == "any" or isinstance(options.get("cost_limit"), tuple)
    bonus = limit_of(problem, pair) or 0 if counts else 0
    return bonus + problem.edges[pair] * (1 if options["maximize"] else -1)


def constraints(problem):
    """Each rule as some pairs, with the least and the most that their amounts add up to."""
    options, pairs, shape = problem.options, usable(problem), problem.matrix.shape
    lanes = np.broadcast_to(options["pair_max"], shape)
    found = [([pair], int(pair in options["fixed"]), lanes[pair]) for pair in pairs]
    for side, name in enumerate(("row", "col")):
        for vertex in range(shape[side]):
            is_optional = f"{name}_optional" in options and options[f"{name}_optional"][vertex]
            bounds = (
                options[f"{name}_min"][vertex] * (not is_optional),
                options[f"{name}_max"][vertex],
            )
            found.append(([pair for pair in pairs if pair[side] == vertex], *bounds))
        for groups in options[f"{name}_groups"]:
            partners = range(shape[1 - side]) if groups.per_partner else [None]
            for group in set(groups.of) - {None}:
                members = [pair for pair in pairs if groups.of[pair[side]] == group]
                for partner in partners:
                    if isinstance(groups.min, dict):
                        bounds = groups.min.get(group, 0), groups.max.get(group, math.inf)
                    else:
                        bounds = groups.min[partner, group], groups.max[partner, group]
                    inside = [pair for pair in members if partner in (None, pair[1 - side])]
                    found.append((inside, *bounds))
    if options["cardinality"] == "full":
        size = min(sum(options["row_max"]), sum(options["col_max"]))
        found.append((pairs, size, size))
    return found


def answers(problem):
    """Every answer that keeps the rules, as a Counter of pairs."""
    pairs, rules = usable(problem), constraints(problem)
    table = np.zeros((1, 0), np.int8)
    for count, pair in enumerate(pairs):
        table = np.vstack(
            [np.column_stack([table, np.full(len(table), n, np.int8)]) for n in range(4)]
        )
        for inside, _, most in rules:
            if pair in inside:
                table = table[
                    table[:, [p in inside for p in pairs[: count + 1]]].sum(axis=1) <= most
                ]
    for inside, least, _ in rules:
        table = table[
            table[:, np.array([pair in inside for pair in pairs], bool)].sum(axis=1) >= least
        ]
    found = [+Counter(dict(zip(pairs, line, strict=True))) for line in table.tolist()]
    return [answer for answer in found if keeps_choices(problem, answer)]


def loads(problem, answer, side):
    counts = Counter(pair[side] for pair in answer.elements())
    return [counts[vertex] for vertex in range(problem.matrix.shape[side])]


def keeps_choices(problem, answer):
    """The rules that are no bound on a sum."""
    options = problem.options

    def uses(row):
        return {col: amount for (owner, col), amount in answer.items() if owner == row}

    for side, name in enumerate(("row", "col")):
        if f"{name}_optional" in options:
            bounded = zip(loads(problem, answer, side), options[f"{name}_min"], strict=True)
            if any(0 < load < least for load, least in bounded):
                return False
    friends = (itertools.combinations(rows, 2) for rows in options.get("together", ()))
    rivals = (itertools.combinations(rows, 2) for rows in options.get("apart", ()))
    are_together = all(uses(a) == uses(b) for a, b in itertools.chain(*friends))
    return are_together and not any(uses(a).keys() & uses(b) for a, b in itertools.chain(*rivals))


def load_cost(problem, answer):
    total = 0
    for side, name in enumerate(("row", "col")):
        if costs := problem.options.get(f"{name}_load_costs"):
            for vertex, load in enumerate(loads(problem, answer, side)):
                line = costs[vertex] if isinstance(costs[0], list) else costs
                total += sum(Fraction(line[min(k, len(line) - 1)]) for k in range(load))
    return total


def total_gain(problem, answer):
    gain = sum(gain_of(problem, pair) * amount for pair, amount in answer.items())
    return gain - load_cost(problem, answer)


def merit(problem, answer):
    """What is maximised, in order."""
    options = problem.options
    sign = 1 if options["maximize"] else -1
    size = answer.total() * (options["cardinality"] != "any")
    kept = len(answer.keys() & set(options["keep"]))
    values = sorted(sign * problem.edges[pair] for pair in answer.elements())
    last = {
        "total": lambda: [total_gain(problem, answer)],
        "bottleneck": lambda: [values[:1], total_gain(problem, answer)],
        "greedy": lambda: [values[::-1]],
        "generous": lambda: [values],
    }[options["objective"]]
    even = options.get("even")
    squares = sum(load**2 for load in loads(problem, answer, even == "cols")) if even else 0
    return [size, kept, -squares, *last()]


def as_counter(found):
    pairs = zip(found.rows.tolist(), found.cols.tolist(), strict=True)
    amounts = getattr(found, "amounts", np.ones(len(found.rows), np.int64))
    return Counter(dict(zip(pairs, amounts.tolist(), strict=True)))


def draw_large(seed):
    """Large enough that a dense matrix is screened, and loose enough that most have an answer."""
    rng = np.random.default_rng(seed)
    shape = pick(rng, (64, 70), (110, 40), (24, 180))
    small = draw(seed, may_cross=False).options
    kind = pick(rng, "small", "floats", "halves") if small["objective"] == "total" else "small"
    entries = draw_entries(rng, shape, kind) + rng.integers(0, 3, shape[1])
    allowed = rng.random(shape) < (pick(rng, 0.7, 1, 1) if small["objective"] == "total" else 0.15)
    edges = {(i, j): Fraction(entries[i, j].item()) for i, j in np.argwhere(allowed).tolist()}
    if kind == "small":
        matrix = entries if allowed.all() else np.ma.array(entries, mask=~allowed)
    else:
        matrix = np.where(allowed, entries, -np.inf if small["maximize"] else np.inf)
    options = {name: small[name] for name in ("maximize", "objective", "cardinality", "seed")}
    for side, name in enumerate(("row", "col")):
        options[f"{name}_min"] = np.full(shape[side], pick(rng, 0, 0, shape[side] < 30))
        options[f"{name}_max"] = np.full(shape[side], pick(rng, 1, 2, 3))
        of, families = rng.integers(-1, 8, shape[side]), []
        for per_partner, scale in (False, 1), (False, 4), (True, 1), (True, 4):
            labels = [None if group < 0 else int(group) // scale for group in of]
            top = 3 if per_partner else scale * shape[side] // 2
            most = {group: int(rng.integers(1 + top // 4, top)) for group in set(labels) - {None}}
            least = {0: 1} if rng.random() < 0.3 and (scale > 1 or not per_partner) else {}
            families += [Groups(labels, min=least, max=most, per_partner=per_partner)] * (
                rng.random() < 0.3
            )
        options[f"{name}_groups"] = families
    options["pair_max"] = pick(rng, 1, 1, 2, math.inf, rng.integers(0, 3, shape))
    if not options["maximize"]:
        prices = rng.integers(0, 4, shape[0]), rng.integers(0, 7, shape[1]) / pick(rng, 1, 2)
        options["cost_limit"] = pick(rng, None, None, 4, 4.5, prices)
    problem = Problem(matrix, edges, options)
    some = [pair for pair in usable(problem) if rng.random() < 0.02]
    return problem.changed(
        fixed=some[:: len(some) // 2 + 1] * pick(rng, 0, 1), keep=some * pick(rng, 0, 0, 0, 1)
    )


def best_by_programs(problem):
    """One of the best answers, from an integer program for each step. None if there is none."""
    options, pairs = problem.options, usable(problem)
    kept = [pair for pair in pairs if pair in set(options["keep"])]
    place = {pair: k for k, pair in enumerate(pairs)}
    lines = [
        (dict.fromkeys(map(place.get, inside), 1), *ends) for inside, *ends in constraints(problem)
    ]
    for k, pair in enumerate(kept, len(pairs)):  # Each has a variable that says whether it is used.
        lines += [({k: 1}, 0, 1), ({k: 1, place[pair]: -1}, -1000, 0)]

    def step(gains):
        cells = [(n, k, x) for n, (line, _, _) in enumerate(lines) for k, x in line.items()]
        rows, cols, values = zip(*cells, strict=True)
        places = tuple(np.array([rows, cols], np.int32))  # as older versions of milp need
        matrix = coo_array((np.array(values, float), places), (len(lines), len(pairs) + len(kept)))
        costs = -np.array([gains.get(k, 0) for k in range(matrix.shape[1])], float)
        limits = np.array([line[1:] for line in lines], float).T
        found = milp(
            costs, integrality=1, constraints=(matrix, *limits), options={"mip_rel_gap": 0}
        )
        if found.status:
            return None
        lines.append((gains, -found.fun - 1e-6, math.inf))
        return +Counter(dict(zip(pairs, np.rint(found.x).astype(int).tolist(), strict=False)))

    if step(dict.fromkeys(place.values(), 1) if options["cardinality"] != "any" else {}) is None:
        return None
    answer = step(dict.fromkeys(range(len(pairs), len(pairs) + len(kept)), 1))
    objective = options["objective"]
    values = {problem.edges[pair] for pair in pairs} if objective != "total" else ()
    for value in sorted(values, reverse=options["maximize"] == (objective == "greedy")):
        answer = step(
            {
                place[p]: 1 if objective == "greedy" else -1
                for p in pairs
                if problem.edges[p] == value
            }
        )
        if objective == "bottleneck" and any(problem.edges[pair] == value for pair in answer):
            lines.pop()
            break
    if objective in ("total", "bottleneck"):
        answer = step({place[pair]: float(gain_of(problem, pair)) for pair in pairs})
    return answer
