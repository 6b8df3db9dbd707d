"""Time fastmwbm beside the other solvers, in one run on one core, and print a Markdown table.

Needs the extras `peers` and `plot`, and a system with fork.
"""

import argparse
import math
import multiprocessing
import os
import time
from fnmatch import fnmatch
from functools import partial
from importlib import import_module
from importlib.metadata import version
from statistics import geometric_mean

import flows
import numpy as np
import peers
import scipy.sparse as sp
from benchmarks._applied import Costs
from benchmarks._inputs import GROUPS
from draws import SWEEPS, Clouds, ForThePaper
from flows import Flow
from scipy.spatial.distance import cdist

import fastmwbm
from fastmwbm import compat

FIRST_LIMIT = 8.0  # seconds that a peer may take before any has finished
FILL = 1e6  # Costs from here up stand for barred pairs.
TITLES = {
    "matchings": "Matchings, dense",
    "graphs": "Matchings, sparse",
    "paper": "The paper's algorithm",
    "quotas": "Quotas, dense",
    "lists": "Quotas, sparse",
    "groups": "Quotas with groups",
    "transport": "Transport",
    "points": "Points",
    "applied": "Tuned: applications",
    "dense": "Tuned: large dense",
    "sparse": "Tuned: sparse",
    "small": "Tuned: small",
}


def ours(problem):
    if isinstance(problem, Flow):
        return flows.ours(problem)
    if isinstance(problem, Clouds):
        a, b, metric = problem
        return lambda: fastmwbm.match_points(a, b, metric=metric), lambda found: found.row_mates
    if isinstance(problem, Costs):
        return peers.through(compat, problem)
    if isinstance(problem, ForThePaper):
        solve = partial(fastmwbm.max_weight_matching, problem.weights, method="decomposition")
        return solve, lambda matching: matching.row_mates
    return lambda: fastmwbm.max_weight_matching(problem), lambda matching: matching.row_mates


def entries(matrix, mates):
    """Those that are matched, or None if a column is used twice."""
    rows = np.flatnonzero((mates >= 0) & (mates < matrix.shape[1]))
    distinct = len(set(mates[rows].tolist())) == len(rows)
    return matrix[rows, mates[rows]] if distinct else None


def totals(problem, mates):
    """Sums that every optimum shares. A fill is summed apart, or it would hide the other costs."""
    if isinstance(problem, Flow):
        return mates, 0.0  # Its solvers give the total itself.
    if isinstance(problem, Clouds):
        problem = Costs(cdist(*problem))
    if isinstance(problem, ForThePaper):
        problem = problem.weights
    matrix, limit = problem if isinstance(problem, Costs) else (problem, None)
    if (found := entries(matrix, mates)) is None:
        return np.nan, np.nan
    if not isinstance(problem, Costs):
        return math.fsum(found), 0.0
    fills = found >= FILL
    return math.fsum(found[~fills] - (limit or 0)), math.fsum(found[fills])


def run(solver, problems, pipe):
    """Send None as each timing starts, then (best seconds, totals). Stop after a second."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    times = []
    while len(times) < 5 and sum(times) < 1:
        posed = [solver(problem) for problem in problems]
        if not posed[0]:
            return
        pipe.send(None)
        start = time.perf_counter()
        results = [solve() for solve, _ in posed]
        times.append(time.perf_counter() - start)
    mates = (read(result) for (_, read), result in zip(posed, results, strict=True))
    pipe.send((min(times), np.sum([*map(totals, problems, mates)], axis=0)))


def measure(solver, problems, limit):
    """In a process of its own, so that it can be stopped. None if it gives no answer in time."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=run, args=(solver, problems, sender))
    process.start()
    sender.close()
    try:
        patience = 120
        while receiver.poll(patience):
            if outcome := receiver.recv():
                return outcome
            patience = limit + 1
    except EOFError:
        pass
    finally:
        process.kill()
        process.join()
    return None


def field_of(problem):
    if isinstance(problem, Flow):
        return flows.PEERS
    if isinstance(problem, ForThePaper):
        field = field_of(problem.weights).items()
        return {name: lambda given, peer=peer: peer(given.weights) for name, peer in field}
    if isinstance(problem, Clouds | Costs):
        return peers.POINTS if isinstance(problem, Clouds) else peers.APPLIED
    return peers.SPARSE if sp.issparse(problem) else peers.DENSE


def race(given):
    """Our seconds, and the name and seconds of the fastest peer whose total is right."""
    is_many = isinstance(given, list) or getattr(given, "ndim", 2) == 3
    problems = list(given) if is_many else [given]
    for problem in problems:  # This loads the kernels.
        ours(problem)[0]()
    seconds, optimum = measure(ours, problems, 120)
    leader = "none in time", FIRST_LIMIT
    answered = agreed = False
    for name, peer in field_of(problems[0]).items():
        if outcome := measure(peer, problems, leader[1]):
            is_right = np.allclose(outcome[1], optimum, 1e-7, 0)
            answered, agreed = True, agreed or is_right
            leader = (name, outcome[0]) if is_right and outcome[0] < leader[1] else leader
    if answered and not agreed:
        raise SystemExit("no peer found fastmwbm's total")
    return seconds, *leader


def size_of(given):
    if isinstance(given, list):
        return f"{len(given)} of about " * (len(given) > 1) + size_of(given[0].matrix)
    if isinstance(given, Clouds):
        return f"{len(given.a)} × {len(given.b)}"
    if isinstance(given, Flow | ForThePaper):
        return size_of(given[0])
    return f"{given.nnz:,} edges" if sp.issparse(given) else " × ".join(map(str, given.shape))


def chart(ratios, path):
    """A row for each kind of work: a dot for each input, and a bar at their geometric mean."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.2, 0.5 * len(ratios) + 0.9), layout="constrained")
    plot = figure.subplots()
    for row, found in enumerate(ratios.values()):
        values = np.array(list(found.values()))
        heights = row + (np.arange(len(values)) * 0.618 % 1 - 0.5) * 0.45
        colours = np.where(values < 1, "#c8553d", "#2a6f97")
        plot.scatter(values.clip(0.11, 200), heights, 20, colours, alpha=0.65, linewidths=0)
        mean = geometric_mean(values)
        plot.plot([mean, mean], [row - 0.35, row + 0.35], color="black", linewidth=2.5)
        plot.text(270, row, f"{mean:.1f}×", va="center", size=13, weight="bold")
    plot.axvspan(0.1, 1, color="#c8553d", alpha=0.08, linewidth=0)
    plot.set(xscale="log", xlim=(0.1, 240), ylim=(len(ratios) - 0.4, -0.6))
    plot.set_xticks([0.3, 1, 3, 10, 30, 100], ["0.3×", "1×", "3×", "10×", "30×", "100×"], size=12)
    plot.set_yticks(range(len(ratios)), [TITLES[group] for group in ratios], size=13)
    plot.set_xlabel("speed, relative to the fastest correct peer", size=12)
    plot.minorticks_off()
    plot.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=120)


def summarise(ratios):
    print("\n| work | inputs | geometric mean | behind on | worst | best |")
    for group, found in ratios.items():
        values = sorted(found.values())
        cells = len(values), f"{geometric_mean(values):.1f}", sum(value < 1 for value in values)
        print("|", TITLES[group], *(f"| {cell}" for cell in cells), end=" ")
        print(f"| {values[0]:.2f} | {values[-1]:.0f} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="*", help="such as 'dense: *' or 'quotas: 7'")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--chart", metavar="PNG")
    options = parser.parse_args()
    for module in "ot", "ortools.graph.python.min_cost_flow":  # Each child would import them anew.
        import_module(module)
    print(", ".join(f"{name} {version(name)}" for name in ["numba", "numpy", *peers.PACKAGES]))
    print("\n| input | size | fastmwbm, ms | fastest peer | its ms | ratio |")
    print("| --- | --- | ---: | --- | ---: | ---: |")
    ratios = {}
    os.environ["FASTMWBM_THREADS"] = "1"
    for group in TITLES:
        for name, make in (SWEEPS | GROUPS)[group].items():
            if not fnmatch(f"{group}: {name}", options.pattern):
                continue
            given = make(np.random.default_rng(options.seed))
            if group in SWEEPS:
                name, given = f"{name}, {given[0]}", given[1]
            seconds, peer, theirs = race(given)
            ratios.setdefault(group, {})[name] = ratio = theirs / seconds
            times = f"{seconds * 1e3:.3g} | {peer} | {theirs * 1e3:.3g}"
            print(f"| {group}: {name} | {size_of(given)} | {times} | {ratio:.2f} |", flush=True)
    summarise(ratios)
    if options.chart:
        chart(ratios, options.chart)


if __name__ == "__main__":
    main()
