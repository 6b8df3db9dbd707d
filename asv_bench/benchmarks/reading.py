"""Reading edge lists, beside `pandas.read_csv`, and how soon the command answers `--help`."""

import importlib
import subprocess
import sys

import numpy as np

import fastmwbm

MILLION = 10**6
# Each file has ten edges for every row label and for every column label, in random order.
LINES = {"ids": "{},{},{}\n", "ids-floats": "{},{},{}\n", "names": "reviewer{},paper{},{}\n"}


def write_edges(path, kind, count):
    rng, side = np.random.default_rng(0), count // 10
    with open(path, "w") as file:
        file.write("row,col,weight\n")
        names = rng.permutation(side)
        for edges in np.array_split(rng.permutation(count), count // 100_000):
            rows, turn = np.divmod(edges, 10)
            cols = names[(rows + 997 * turn) % side]
            weights = (
                rng.random(len(rows)) if "floats" in kind else rng.integers(1000, size=len(rows))
            )
            file.writelines(map(LINES[kind].format, rows.tolist(), cols.tolist(), weights.tolist()))


class MillionEdges:
    params = (list(LINES), ["fastmwbm", "pandas"])
    param_names = ["kind", "reader"]
    timeout = 300

    def setup_cache(self):
        for kind in LINES:
            write_edges(f"{kind}.csv", kind, MILLION)

    def setup(self, kind, reader):
        try:
            self.read = (
                importlib.import_module("pandas").read_csv if reader == "pandas" else fastmwbm.read
            )
        except ImportError:
            raise NotImplementedError from None  # asv's word for a skip
        self.read(f"{kind}.csv")

    def time_read(self, kind, reader):
        self.read(f"{kind}.csv")


class Scaling:
    params = [MILLION, 10 * MILLION]
    param_names = ["edges"]
    timeout = 300

    def setup_cache(self):
        for count in self.params:
            write_edges(f"{count}.csv", "ids", count)

    def time_read(self, count):
        fastmwbm.read(f"{count}.csv")

    def peakmem_read(self, count):
        fastmwbm.read(f"{count}.csv")


def time_help():
    subprocess.run([sys.executable, "-m", "fastmwbm", "--help"], check=True, capture_output=True)
