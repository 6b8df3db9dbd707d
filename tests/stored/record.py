"""Record a release: `python tests/stored/record.py NAME`, with that release installed.

It writes NAME.json, the public surface, and NAME.pickle, a result of every type.
"""

import argparse
import inspect
import json
import pickle
import sys
import tempfile
from pathlib import Path

import numpy as np

import fastmwbm
from fastmwbm import compat
from fastmwbm._cli import _parser

COSTS = np.array([[1, np.inf, np.inf], [2, np.inf, np.inf], [9, 4, 5]])
WEIGHTS = [[9, 4], [4, 0]]
SCORES = [[9, 8, 1], [7, 2, 3]]
EDGES = ["ann", "ann", "bo"], ["weld", "paint", "weld"], [5, 4, 3]


def _raised(call, *arguments, **options):
    try:
        call(*arguments, **options)
    except ValueError as error:
        return error


def results():
    return _first_results() | _results_with_bounds() | _other_results()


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


def _parameters(function):
    found = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def _flags(parser):
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command, child in action.choices.items():
                yield from ((f"{command} {flag}", terms) for flag, terms in _flags(child))
        for flag in action.option_strings:
            yield flag, {"takes_value": action.nargs != 0, "choices": list(action.choices or [])}


def surface():
    names = {name: getattr(m, name) for m in (fastmwbm, compat) for name in m.__all__}
    return {
        "classes": [name for name, value in names.items() if inspect.isclass(value)],
        "functions": {n: _parameters(f) for n, f in names.items() if not inspect.isclass(f)},
        "attributes": {
            kind: [name for name in dir(result) if not name.startswith("_")]
            for kind, result in results().items()
        },
        "flags": dict(_flags(_parser())),
    }


if __name__ == "__main__":
    stem = Path(__file__).with_name(sys.argv[1])
    sections = (
        f"{json.dumps(key)}: {json.dumps(value)}".replace("]], ", "]],\n").replace("}, ", "},\n")
        for key, value in surface().items()
    )
    stem.with_suffix(".json").write_text("{" + ",\n".join(sections) + "}\n")
    stem.with_suffix(".pickle").write_bytes(pickle.dumps(results(), 4))
