"""What each rule costs, beside the plain solve of the same course."""

from timeit import repeat

import numpy as np
from scipy.sparse import csr_array

import fastmwbm

from ._skip import needs

STUDENTS, PROJECTS, RANKS = 30_000, 6000, 6


def course_ranks(rng, students, projects):
    """Projects differ in popularity. One of each student's choices makes sure that all fit."""
    popularity = rng.lognormal(0, 1, projects)
    chosen = rng.choice(projects, (students, RANKS), p=popularity / popularity.sum())
    chosen[:, -1] = rng.permutation(students) % projects
    keys = np.arange(students)[:, None] * projects + rng.permuted(chosen, axis=1)
    keys, places = np.unique(keys, return_index=True)
    return csr_array((places % RANKS + 1, np.divmod(keys, projects)), (students, projects))


class Course:
    """With 6 seats a project, five in six are taken. With 10, half are."""

    params = [6, 10], ["groups", "keep", "greedy", "generous", "bottleneck", "seed", "why_not"]
    param_names = ["seats", "rule"]

    def setup(self, seats, rule):
        needs("Groups")
        rng = np.random.default_rng(0)
        ranks = course_ranks(rng, STUDENTS, PROJECTS)

        def solve(ranks=ranks, **rules):
            return fastmwbm.assign(ranks, maximize=False, row_min=1, col_max=seats, **rules)

        found, changed = solve(), ranks.copy()
        changed.data[::10] = rng.permutation(changed.data[::10])
        rows, cols = (ranks == 1).nonzero()
        wish = np.argmax(found.cols[rows] != cols)
        supervisors = fastmwbm.Groups(np.arange(PROJECTS) // 4, max=4 * seats - 2)
        self.plain = solve
        self.ruled = {
            "groups": lambda: solve(col_groups=supervisors),
            "keep": lambda: solve(changed, keep=found),
            "seed": lambda: solve(seed=1),
            "why_not": lambda: fastmwbm.why_not(ranks, found, rows[wish], cols[wish]),
        }.get(rule, lambda: solve(objective=rule))
        self.ruled()

    def time_rule(self, seats, rule):
        self.ruled()

    def track_ratio(self, seats, rule):
        plain, ruled = (min(repeat(run, number=1, repeat=5)) for run in (self.plain, self.ruled))
        return ruled / plain

    track_ratio.unit = "times"
