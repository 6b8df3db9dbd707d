"""Record a release: `python tests/stored/record.py NAME`, with that release installed.

It writes NAME.pickle, which has a result of every type, and what some seeds draw.
"""

import pickle
import sys
import tempfile
from pathlib import Path

import numpy as np

import fastmwbm

COSTS = np.array([[1, np.inf, np.inf], [2, np.inf, np.inf], [9, 4, 5]])
WEIGHTS = [[9, 4], [4, 0]]
SCORES = [[9, 8, 1], [7, 2, 3]]
EDGES = ["ann", "ann", "bo"], ["weld", "paint", "weld"], [5, 4, 3]
RANKS = np.array([[1, 2, 7, 4], [1, 5, 2, 9], [1, 3, 3, 4], [2, 1, 8, 6]])
OBJECTIVES = "total", "bottleneck", "greedy", "generous"


def _raised(call, *arguments, **options):
    try:
        call(*arguments, **options)
    except ValueError as error:
        return error


def results():
    return _first_results() | _results_with_bounds() | _other_results() | _results_with_rules()


def _first_results():
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "edges.csv")).write_text("who,job,score\nann,weld,5\nbo,weld,3\n")
        problem = fastmwbm.read(path)
    matching = fastmwbm.max_weight_matching(WEIGHTS)
    return {
        "small": matching,
        "largest": fastmwbm.min_cost_matching(COSTS, cardinality="max"),
        "unweighted": fastmwbm.max_cardinality_matching(WEIGHTS),
        "points": fastmwbm.match_points([[0, 0], [10, 0]], [[10, 1], [3, 4]]),
        "batch": fastmwbm.match_batch([WEIGHTS, [[4, 1, 7]]], maximize=True),
        "decomposition": fastmwbm.decompose(WEIGHTS),
        "labelled": fastmwbm.match_edges(["ann", "bo"], ["weld", "weld"], [5, 3]),
        "alignments": fastmwbm.parameterized_match("abba", "xyyxzzx", max_mismatches=0),
        "problem": problem,
        "infeasible": _raised(fastmwbm.min_cost_matching, COSTS),
        "unproved": _raised(fastmwbm.verify, [[1, 4], [4, 0]], matching),
    }


def _results_with_bounds():
    assign, match_edges = fastmwbm.assign, fastmwbm.match_edges
    return {
        "assignment": assign(SCORES, maximize=True, row_min=2, col_max=[1, 2, 2]),
        "assignment_of_ones": assign(COSTS, maximize=False, cardinality="max"),
        "assignment_with_cut": assign(
            COSTS, maximize=False, row_max=2, col_max=2, cardinality="max"
        ),
        "transport": assign(SCORES, maximize=True, row_max=[3, 2], col_max=2, pair_max=np.inf),
        "labelled_with_bounds": match_edges(*EDGES, row_max={"ann": 3}, col_max=2, pair_max=2),
        "unmet_minimum": _raised(assign, SCORES, maximize=True, row_min=2),
        "unfilled": _raised(assign, COSTS, maximize=False),
        "unmet_by_label": _raised(match_edges, *EDGES, col_min={"paint": 2}),
    }


def _other_results():
    return {
        "bottleneck": fastmwbm.bottleneck_matching([[1, 6], [5, 9]], maximize=False),
        "ranked": list(fastmwbm.ranked_matchings([[1, 9], [2, 7]], maximize=False))[1],
        "labelled_matrix": fastmwbm.match_frame(SCORES, maximize=True),
        "overflowed": _raised(fastmwbm.match_edges, [7, 7], [8, 8], [1e308] * 2, duplicates="sum"),
    }


def _results_with_rules():
    assign, groups = fastmwbm.assign, fastmwbm.Groups([0, 0, 1, 1], max=3)
    crossing = [groups, fastmwbm.Groups([0, 1, 1, 0], max=2)]
    rules = {"col_max": 2, "col_groups": groups, "fixed": [(2, 1)], "keep": [(0, 3)], "seed": 1}
    prices = [3, 9, 1, 2], 1
    return {
        **{
            f"by_{name}": assign(RANKS, maximize=False, objective=name, **rules)
            for name in OBJECTIVES
        },
        "greedy_under_a_limit": assign(RANKS, maximize=False, objective="greedy", cost_limit=3),
        "generous_weights": assign(RANKS / 4, maximize=True, objective="generous"),
        "crossing": assign(RANKS, maximize=False, col_max=2, col_groups=crossing),
        "lanes": assign(RANKS, maximize=True, row_max=5, col_max=5, pair_max=RANKS % 3),
        "priced": fastmwbm.min_cost_matching(RANKS, cost_limit=prices),
        "priced_assignment": assign(RANKS, maximize=False, col_max=2, cost_limit=prices),
        "plan": fastmwbm.transport(RANKS, [0.1, 0.2, 0.3, 0.4]),
        "partial_plan": fastmwbm.transport(RANKS, [1, 2, 3, 4], [2, 2, 2, 2], mass=5),
        "exchange": fastmwbm.why_not(RANKS, fastmwbm.min_cost_matching(RANKS), 0, 2),
        "labelled_with_rules": fastmwbm.match_edges(*EDGES, objective="greedy", seed=1),
        "unmet_rules": _raised(assign, RANKS, maximize=True, row_min=2, col_groups=groups),
        "groups": groups,
        "distances": fastmwbm.Distances([[0, 0], [10, 0]], [[10, 1], [3, 4]]),
    }


def draws():
    """The pairs and amounts that seeds draw, among many ties."""
    return [_drawn(np.random.RandomState(seed), seed) for seed in range(96)]


def _drawn(rng, seed):
    n_rows, n_cols = [(6, 5), (30, 12), (90, 70)][seed % 3]
    ranks = rng.randint(0, 4, (n_rows, n_cols))
    allowed = rng.random_sample(ranks.shape) < [1, 0.5][seed // 3 % 2]
    objective = OBJECTIVES[seed // 6 % 4]
    options = {"objective": objective, "seed": seed, "maximize": bool(rng.randint(2))}
    options["cardinality"] = "any" if objective == "total" and rng.randint(2) else "max"
    options |= {"row_max": rng.randint(1, 3), "col_max": rng.randint(1, 4)}
    options["pair_max"] = rng.randint(1, 3)
    if seed // 24 % 2:
        per_partner = bool(rng.randint(2))
        most = 1 if per_partner else 4
        of = np.arange(n_cols) // 3
        options["col_groups"] = fastmwbm.Groups(of, max=most, per_partner=per_partner)
    if seed // 48:
        options["keep"] = np.argwhere(allowed & (rng.random_sample(ranks.shape) < 0.05))
    found = fastmwbm.assign(
        ranks if allowed.all() else np.ma.array(ranks, mask=~allowed), **options
    )
    return np.stack([found.rows, found.cols, found.amounts]).astype(np.uint8)


if __name__ == "__main__":
    stored = results() | {"draws": draws()}
    Path(__file__).with_name(f"{sys.argv[1]}.pickle").write_bytes(pickle.dumps(stored, 4))
