"""The charts on which the dashboard opens, drawn from asv's saved results."""

import json
import math
from ast import literal_eval
from io import StringIO
from itertools import product

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogFormatter

# Each chart of the decomposition: its benchmark, its title and its axis.
SCALES = [
    ("decomposition.DenseScale.time_decompose", "Dense: the weights' scale", "largest weight"),
    ("decomposition.DenseGcd.time_decompose", "Dense: GCD scaling", "common factor"),
    ("decomposition.SparseScale.time_decompose", "Sparse: the weights' scale", "largest weight"),
    ("decomposition.SparseGcd.time_decompose", "Sparse: GCD scaling", "common factor"),
]
JOBS = "releases.Jobs.time_job"
SOLVERS = {
    "unit": "unit step (Kao et al.)",
    "gap": "gap step (Das)",
    "long": "long step",
    "decomposition": "long step, no record",
    "shortest-path": "shortest paths",
    "scipy": "SciPy",
}
_FRAME = "display: inline-block; width: 19.5%; min-width: 260px; margin: 0.2%"


def runs_in(folder):
    """The results files of the machine that measured last, from the oldest commit."""
    paths = [path for path in folder.glob("*/*.json") if path.name != "machine.json"]
    machine = max(paths, key=lambda path: path.stat().st_mtime).parent if paths else None
    runs = [json.loads(path.read_text("utf-8")) for path in paths if path.parent == machine]
    return sorted(runs, key=lambda run: run["date"])


def times_of(run, benchmark):
    """Milliseconds by parameters. A case that was skipped or failed is NaN: a gap in its line."""
    result = dict(zip(run["result_columns"], run["results"].get(benchmark, []), strict=False))
    cases = product(*(map(literal_eval, values) for values in result.get("params", [])))
    pairs = zip(cases, result.get("result") or [], strict=False)
    return {case: 1e3 * (time or math.nan) for case, time in pairs}


def scale_lines(runs, benchmark):
    times = next(filter(None, (times_of(run, benchmark) for run in reversed(runs))), {})
    return {
        title: {scale: time for (own, scale), time in times.items() if own == solver}
        for solver, title in SOLVERS.items()
    }


def job_lines(runs):
    lines = {}
    for run in runs:
        for (job,), time in times_of(run, JOBS).items():
            lines.setdefault(job, {})[run["commit_hash"][:7]] = time
    return lines


def chart(benchmark, title, axis, lines, is_logarithmic):
    """A link to the benchmark's own page, or nothing if it has no results."""
    if not any(lines.values()):
        return ""
    figure = Figure(figsize=(4.6, 5.6), layout="constrained")
    plot = figure.subplots()
    for label, points in lines.items():
        plot.plot(list(points), list(points.values()), marker="o", label=label)
    plot.set(title=title, xlabel=axis, ylabel="milliseconds", yscale="log")
    plot.yaxis.set_major_formatter(FuncFormatter(lambda time, _: f"{time:g}"))
    plot.yaxis.set_minor_formatter(LogFormatter())
    if is_logarithmic:
        plot.set_xscale("log")
    plot.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(drawn := StringIO(), format="svg")
    svg = drawn.getvalue().partition("<svg")[2]
    link = f'<a class="front-chart" href="#{benchmark}" title="{title}" style="{_FRAME}">'
    return f'{link}<svg style="width: 100%; height: auto"{svg}</a>'


def add_charts(html, results):
    """Put the charts above asv's thumbnails, and drop the thumbnails that would be blank."""
    runs = runs_in(results)
    charts = [chart(*each, scale_lines(runs, each[0]), True) for each in SCALES]
    charts.append(chart(JOBS, "Across the releases", "commit", job_lines(runs), False))
    page = html / "index.html"
    before, grid, after = page.read_text("utf-8").partition('<div id="summarygrid-display"')
    charted = after.replace(">", f"><div>{''.join(charts)}</div>", 1)
    page.write_text(before + grid + charted, "utf-8")
    # A thumbnail of one commit has no line to draw.
    script = html / "summarygrid.js"
    dotted = script.read_text("utf-8").replace("series: {", "series: {points: {show: true},")
    script.write_text(dotted, "utf-8")
    index = json.loads((html / "index.json").read_text("utf-8"))
    measured = {name for run in runs for name in run["results"]}
    index["benchmarks"] = {name: x for name, x in index["benchmarks"].items() if name in measured}
    (html / "index.json").write_text(json.dumps(index), "utf-8")
