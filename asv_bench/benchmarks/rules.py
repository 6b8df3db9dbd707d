"""What each rule costs, beside the plain solve of the same course, or a plain `milp` model."""

from functools import partial
from inspect import signature
from timeit import repeat

import numpy as np
from scipy.optimize import milp
from scipy.sparse import block_array, csr_array, eye_array, vstack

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


class ProjectsThatMayClose:
    """400 students, 30 pairs of them friends, and 120 projects that run with 3 to 5 or not at all.

    A supervisor has three projects, and a cap. Each time is that of four such courses.
    """

    params = ["even", "skewed"], [11, 13], ["assign", "assign with a seed", "milp"]
    param_names = ["popularity", "cap", "solver"]
    timeout = 300

    def setup(self, popularity, cap, solver):
        needs("Groups")
        if "together" not in signature(fastmwbm.assign).parameters:
            raise NotImplementedError
        spread = {"even": 0, "skewed": 0.8}[popularity]
        self.courses = [small_course(np.random.default_rng(seed), spread) for seed in range(4)]
        self.solve = {
            "assign": by_assign,
            "assign with a seed": partial(by_assign, seed=1),
            "milp": by_milp,
        }[solver]
        assert self.solve(self.courses[0], cap) == by_milp(self.courses[0], cap)

    def time_course(self, popularity, cap, solver):
        for ranks in self.courses:
            self.solve(ranks, cap)


FRIENDS, SUPERVISORS = np.arange(60).reshape(30, 2), np.arange(120) // 3


def small_course(rng, spread):
    """Each student ranks five projects. Friends list the same ones, in different orders."""
    waits = rng.exponential(size=(400, 120)) / rng.lognormal(0, spread, 120)
    chosen = waits.argsort(axis=1)[:, :5]
    chosen[FRIENDS[:, 1]] = rng.permuted(chosen[FRIENDS[:, 0]], axis=1)
    students, places = np.indices(chosen.shape, np.int32).reshape(2, -1)
    return csr_array((places + 1, (students, chosen.ravel())), waits.shape)


def by_assign(ranks, cap, seed=None):
    rules = {"col_groups": fastmwbm.Groups(SUPERVISORS, max=cap), "together": FRIENDS, "seed": seed}
    bounds = {"row_min": 1, "col_min": 3, "col_max": 5, "col_optional": True}
    return fastmwbm.assign(ranks, maximize=False, **bounds, **rules).weight


def by_milp(ranks, cap):
    """The plain model, with a variable for each choice, and one for each project that opens."""
    edges, opens = ranks.tocoo(), eye_array(ranks.shape[1])
    students, projects, supervisors = (
        csr_array((np.ones(edges.nnz), (of, np.arange(edges.nnz))))
        for of in (edges.row, edges.col, SUPERVISORS[edges.col])
    )
    projects.resize(ranks.shape[1], edges.nnz)
    friends = vstack([projects * (students[[a]] - students[[b]]) for a, b in FRIENDS], "csr")
    rules = [
        ([students, None], 1, 1),
        ([projects, -3 * opens], 0, np.inf),
        ([projects, -5 * opens], -np.inf, 0),
        ([supervisors, None], 0, cap),
        ([friends[np.diff(friends.indptr) > 0], None], 0, 0),
    ]
    blocks, *ends = zip(*rules, strict=True)
    limits = np.repeat(ends, [line[0].shape[0] for line in blocks], axis=1)
    costs = np.append(edges.data, np.zeros(ranks.shape[1]))
    found = milp(costs, integrality=1, bounds=(0, 1), constraints=(block_array(blocks), *limits))
    return round(found.fun)
