"""Other people's data, which lies beside the checkout if it is there at all."""

import csv
from pathlib import Path

import pytest

DATA = Path(__file__).parents[2] / "shared" / "data"

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="../shared/data is absent")


def optima(prefix):
    """The (file, problem, optimum) rows of optima.csv whose problem starts with `prefix`."""
    if not DATA.is_dir():
        return []
    with open(DATA / "optima.csv", newline="") as table:
        return [tuple(row) for row in csv.reader(table) if row[1].startswith(prefix)]
