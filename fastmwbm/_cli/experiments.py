"""Repeat the three experiments of Das's paper, and set its results beside ours."""

import csv
import time
from importlib.resources import files
from pathlib import Path
from typing import Any, NamedTuple, get_args

import numpy as np

from fastmwbm._api.decomposition import decompose
from fastmwbm._core.errors import import_extra
from fastmwbm._core.options import Step
from fastmwbm._core.progress import Progress, reporting

STEPS = get_args(Step)
_MEASURES = "rounds", "work", "seconds"
# One pause would swamp a run of fewer rounds than this, so the best of several times counts.
_FEW_ROUNDS, _TIMINGS = 50_000, 3
_LABELS = {"unit": "unit: h = 1", "gap": "gap: h = H1 - H2", "long": "long"}
_AXES = {"n": "n, vertices a side", "W": "W, total weight"}
_OTHER_MACHINE = "The paper's times are from another machine and language: C++, on a Xeon E5620."

Row = dict[str, float]  # a line of a table, by its columns' names


class Experiment(NamedTuple):
    number: int
    title: str
    varied: str  # "n", the vertices a side, or "W", the total weight


EXPERIMENTS = (
    Experiment(1, "W = 1000", "n"),
    Experiment(2, "n = 4", "W"),
    Experiment(3, "n = 4", "W"),
)


def papers_table(number: int) -> list[Row]:
    """Each point of an experiment, as n and W, with the paper's results there."""
    text = files("fastmwbm._cli").joinpath("paper_results.csv").read_text("utf-8")
    lines = (line for line in text.splitlines() if not line.startswith("#"))
    table = []
    for cells in csv.DictReader(lines):
        if int(cells.pop("experiment")) == number:
            point: Row = {name: int(cells.pop(name)) for name in _AXES}
            table.append(point | {f"paper_{name}": float(cell) for name, cell in cells.items()})
    return table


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


def run(out: Path, seed: int, repeats: int, progress: Progress = False) -> None:
    """Write a table, and plots of rounds and of time, for each experiment."""
    if seed < 0:
        raise ValueError(f"--seed must be 0 or more, not {seed}")
    if repeats < 1:
        raise ValueError(f"--repeats must be 1 or more, not {repeats}")
    figures = import_extra("matplotlib.figure", "plot", "plotting the experiments")
    out.mkdir(parents=True, exist_ok=True)
    tables = {experiment: papers_table(experiment.number) for experiment in EXPERIMENTS}
    done, total = 0, sum(map(len, tables.values()))
    with reporting(progress, "experiments") as report:
        report(done, total)
        decompose([[1]])  # Compile before any clock runs.
        for experiment, table in tables.items():
            for row in table:
                n, weight = int(row["n"]), int(row["W"])
                rng = np.random.default_rng([seed, experiment.number, n, weight])
                graphs = [random_graph(rng, n, weight) for _ in range(repeats)]
                row.update(_summary(graphs))
                done += 1
                report(done, total)
            name = f"experiment{experiment.number}"
            with open(out / f"{name}.csv", "w", newline="") as file:
                writer = csv.DictWriter(file, table[0])
                writer.writeheader()
                writer.writerows(table)
            title = f"{experiment.title}: mean and range, repeats = {repeats}, seed = {seed}"
            for measure in "rounds", "seconds":
                figure = figures.Figure(figsize=(6, 4), layout="constrained")
                _plot(figure, title, table, experiment.varied, measure)
                figure.savefig(out / f"{name}_{measure}.png", dpi=110)


def _summary(graphs: list[np.ndarray]) -> Row:
    """The mean, least and most of each measure, for each step."""
    summary = {}
    for step in STEPS:
        results = [_measured(graph, step) for graph in graphs]
        for measure, values in zip(_MEASURES, zip(*results, strict=True), strict=True):
            summary[f"{step}_{measure}"] = round(float(np.mean(values)), 6)
            summary[f"{step}_{measure}_min"] = round(min(values), 6)
            summary[f"{step}_{measure}_max"] = round(max(values), 6)
    return summary


def _measured(graph: np.ndarray, step: Step) -> tuple[int, int, float]:
    times = []
    for _ in range(_TIMINGS):
        start = time.perf_counter()
        result = decompose(graph, step=step)
        times.append(time.perf_counter() - start)
        if result.rounds >= _FEW_ROUNDS:
            break
    return result.rounds, result.work, min(times)


def _plot(figure: Any, title: str, table: list[Row], varied: str, measure: str) -> None:
    axes = figure.subplots()
    columns = {name: [row[name] for row in table] for name in table[0]}
    xs = columns[varied]
    for step in STEPS:
        name = f"{step}_{measure}"
        (mean,) = axes.plot(xs, columns[name], linewidth=1.5, label=_LABELS[step])
        color = mean.get_color()
        least, most = columns[f"{name}_min"], columns[f"{name}_max"]
        axes.fill_between(xs, least, most, color=color, alpha=0.2, linewidth=0)
        if papers := columns.get(f"paper_{name}"):  # The paper has no long step.
            style = {"color": color, "markersize": 4, "markerfacecolor": "white"}
            axes.plot(xs, papers, "o", label=f"{step}, in Das's paper", **style)
    figure.suptitle(title)
    if measure == "seconds":
        axes.set_title(_OTHER_MACHINE, fontsize="small")
    axes.set(xlabel=_AXES[varied], ylabel=measure, yscale="log")
    axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=len(STEPS), frameon=False)
