"""Repeat the three experiments of Das's paper, for the unit, gap and long steps."""

import csv
import time
from pathlib import Path
from typing import Any, NamedTuple, get_args

import numpy as np

from fastmwbm._api.decomposition import decompose
from fastmwbm._core.errors import import_extra
from fastmwbm._core.options import Step
from fastmwbm._core.progress import Progress, reporting

SEED = 0
# A run shorter than this is timed several times over, and its best time counts.
_BRIEF_SECONDS, _REPEATS = 0.01, 3
_LABELS = {"unit": "unit: h = 1", "gap": "gap: h = H1 - H2", "long": "long"}


class Experiment(NamedTuple):
    title: str
    varied: str  # "n", the vertices a side, or "W", the total weight
    points: list[tuple[int, int]]  # (n, W)
    graphs: int  # random graphs at each point, whose results are averaged


STEPS = get_args(Step)
EXPERIMENTS = (
    Experiment("W = 1000", "n", [(n, 1000) for n in range(2, 27)], 10),
    Experiment("n = 4", "W", [(4, w) for w in (10, *range(50, 3051, 50))], 1),
    Experiment("n = 4", "W", [(4, w) for w in (1000, *range(10_000, 700_001, 10_000))], 1),
)


def random_graph(rng: np.random.Generator, n: int, total: int) -> np.ndarray:
    """Deal out the total weight to random edges, up to half of what remains at a time.

    The paper's heaviest edges hold about 0.39 of the total, and these 0.34. Uniform weights would
    give far less.
    """
    weights = np.zeros((n, n), np.int64)
    while total:
        amount = int(rng.integers(1, max(1, total // 2), endpoint=True))
        weights[rng.integers(n), rng.integers(n)] += amount
        total -= amount
    return weights


def run(out: Path, progress: Progress = False) -> None:
    """Write a table, and plots of rounds and of time, for each experiment."""
    figures = import_extra("matplotlib.figure", "plot", "plotting the experiments")
    out.mkdir(parents=True, exist_ok=True)
    done, total = 0, sum(len(experiment.points) for experiment in EXPERIMENTS)
    with reporting(progress, "experiments") as report:
        report(done, total)
        decompose([[1]])  # Compile before any clock runs.
        for number, experiment in enumerate(EXPERIMENTS, 1):
            table = []
            for n, weight in experiment.points:
                rng = np.random.default_rng([SEED, number, n, weight])
                graphs = [random_graph(rng, n, weight) for _ in range(experiment.graphs)]
                table.append({"n": n, "W": weight} | _means(graphs))
                done += 1
                report(done, total)
            with open(out / f"experiment{number}.csv", "w", newline="") as file:
                writer = csv.DictWriter(file, table[0])
                writer.writeheader()
                writer.writerows(table)
            for measure in "rounds", "seconds":
                figure = figures.Figure(figsize=(6, 3.6), layout="constrained")
                _plot(figure, experiment, table, measure)
                figure.savefig(out / f"experiment{number}_{measure}.png", dpi=110)


def _means(graphs: list[np.ndarray]) -> dict[str, float]:
    means = {}
    for step in STEPS:
        results = np.mean([_measured(graph, step) for graph in graphs], axis=0)
        for name, mean in zip(("rounds", "work", "seconds"), results, strict=True):
            means[f"{step}_{name}"] = round(float(mean), 6)
    return means


def _measured(graph: np.ndarray, step: Step) -> tuple[int, int, float]:
    times: list[float] = []
    while len(times) < _REPEATS and sum(times) < _BRIEF_SECONDS:
        start = time.perf_counter()
        result = decompose(graph, step=step)
        times.append(time.perf_counter() - start)
    return result.rounds, result.work, min(times)


def _plot(figure: Any, experiment: Experiment, table: list[dict[str, Any]], measure: str) -> None:
    axes = figure.subplots()
    xs = [row[experiment.varied] for row in table]
    for step, marker in zip(STEPS, "so^", strict=True):
        ys = [row[f"{step}_{measure}"] for row in table]
        axes.plot(xs, ys, marker=marker, markersize=3, linewidth=1, label=_LABELS[step])
    mean = f", mean of {experiment.graphs} graphs" * (experiment.graphs > 1)
    xlabel = "n, vertices a side" if experiment.varied == "n" else "W, total weight"
    axes.set(title=experiment.title + mean, xlabel=xlabel, ylabel=measure, yscale="log")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=len(STEPS), frameon=False)
