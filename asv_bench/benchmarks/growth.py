"""How a solve, a refusal and each question about an answer grow with the number of students."""

from functools import partial
from timeit import repeat

import numpy as np

import fastmwbm

from ._skip import needs
from .rules import course_ranks

FEW, MANY = 30_000, 300_000
STUDENTS_A_PROJECT, SEATS, PROJECTS_A_GROUP = 5, 6, 3
# A group has 15 students on average.
ENOUGH, TOO_FEW = 16, 14
N_ASKED = 5


def _call(name, students):
    ranks = course_ranks(np.random.default_rng(0), students, students // STUDENTS_A_PROJECT)

    def solve(cap):
        groups = fastmwbm.Groups(np.arange(ranks.shape[1]) // PROJECTS_A_GROUP, max=cap)
        return fastmwbm.assign(ranks, maximize=False, row_min=1, col_max=SEATS, col_groups=groups)

    def refuse():
        try:
            solve(TOO_FEW)
        except fastmwbm.InfeasibleError:
            return
        raise AssertionError("there are fewer seats than students")

    if name in ("solve", "refusal"):
        return partial(solve, ENOUGH) if name == "solve" else refuse
    found = solve(ENOUGH)
    if name != "why_not":
        return partial(getattr(fastmwbm, name), ranks, found)
    rows, cols = (ranks == 1).nonzero()
    denied = np.flatnonzero(found.cols[rows] != cols)[:N_ASKED]

    def ask():
        for wish in denied:
            fastmwbm.why_not(ranks, found, rows[wish], cols[wish])

    return ask


class Growth:
    """With ten times the students, each call should take at most 20 times as long."""

    params, param_names = ["solve", "refusal", "why_not", "marginal_values", "verify"], ["call"]
    timeout = 600

    def setup(self, call):
        needs("Groups")
        self.few, self.many = _call(call, FEW), _call(call, MANY)
        self.few()

    def track_ratio(self, call):
        few, many = (min(repeat(run, number=1, repeat=3)) for run in (self.few, self.many))
        return many / few

    track_ratio.unit = "times"
