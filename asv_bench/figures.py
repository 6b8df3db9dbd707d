"""Measure the figures of docs/performance.md, a section at a time. Needs Linux and idle cores."""

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
from contextlib import chdir
from functools import partial
from itertools import product
from pathlib import Path

from benchmarks import capacities, engines, first_call, questions, reading, rules
from benchmarks.engines import best_time
from benchmarks.growth import Growth

HERE = Path(__file__).resolve().parent


def script(name, *arguments):
    print(f"\n{name}", *arguments, flush=True)
    compiled = os.environ | {"FASTMWBM_JIT": "always"}
    subprocess.run([sys.executable, HERE / name, *map(str, arguments)], env=compiled, check=True)


def prepared(method, *parameters):
    """An asv benchmark's method, as a call that needs nothing more."""
    getattr(method.__self__, "setup", lambda *_: None)(*parameters)
    return partial(method, *parameters)


def report(method, *cases):
    """What a `track_` benchmark returns, or the seconds that a `time_` one takes."""
    for parameters in cases or [()]:
        call = prepared(method, *parameters)
        figure = best_time(call) if method.__name__.startswith("time_") else call()
        print(f"{method.__qualname__}{list(parameters)}: {figure:.3g}", flush=True)


def race(seed):
    script("race.py", "--seed", seed, "--chart", HERE.parent / "docs/images/race.png")


def under_rules(_):
    report(rules.Course().track_ratio, *product(*rules.Course.params))
    report(Growth().track_ratio, *product(Growth.params))


def growth(_):
    report(engines.Growth().track_time_ratio, ["sparse"], ["dense"])
    report(engines.Growth().track_extra_memory, ["sparse"], ["dense"])
    report(capacities.Scaling().track_ratio, ["rows"], ["masses"])
    report(engines.Batch().track_speed_up)
    report(engines.WarmStart().track_speed_up)
    report(engines.Threads().track_speed_up)


def other_questions(_):
    report(questions.Ranked().time_100_best, *product(questions.Ranked.params))
    report(questions.RunnersUp().track_ratio, *product(questions.RunnersUp.params))
    report(questions.Bottleneck().time_bottleneck, *product(questions.Bottleneck.params))
    report(questions.Marginal().time_solve)
    report(questions.Marginal().time_values)


def points(_):
    for kind in "uniform", "clustered", "shifted":
        script("clouds.py", "matching", kind, 200_000)
    script("clouds.py", "matching", "uniform", 1_000_000)
    for kind in "uniform", "shifted":
        script("clouds.py", "transport", kind, 100_000)
    script("clouds.py", "controls", "shifted", 20_000, 6)
    script("large.py", "points", 30_000, 32)


def dask(_):
    script("large.py", "cluster", 40_000, "random")
    script("large.py", "cluster", 20_000, "low-rank")
    for shape in "rows", "columns", "squares":
        script("large.py", "chunks", 40_000, shape)


def networkx(_):
    script("networkx_backend.py")


def files(_):
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for benchmark in reading.MillionEdges(), reading.Scaling():
            benchmark.setup_cache()
        report(reading.MillionEdges().time_read, *product(*reading.MillionEdges.params))
        report(reading.Scaling().time_read, *product(reading.Scaling.params))


def start_up(_):
    report(first_call.StartUp().track_multiple_of_scipy, *product(*first_call.StartUp.params))


SECTIONS = {
    "race": race,
    "growth": growth,
    "rules": under_rules,
    "other-questions": other_questions,
    "points": points,
    "dask": dask,
    "networkx": networkx,
    "files": files,
    "start-up": start_up,
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=SECTIONS, default=SECTIONS)
    parser.add_argument("--seed", type=int, default=0, help="for the races")
    options = parser.parse_args()
    subprocess.run([sys.executable, "-m", "fastmwbm", "compile"], check=True)
    for name in options.only:
        print(f"\n## {name}", flush=True)
        # Apart, since a script inherits the peak memory of the process that starts it.
        section = multiprocessing.Process(target=SECTIONS[name], args=[options.seed])
        section.start()
        section.join()
        if section.exitcode:
            sys.exit(f"{name} failed")


if __name__ == "__main__":
    main()
