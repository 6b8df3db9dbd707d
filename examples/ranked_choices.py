"""Place students on projects from their ranked choices, fairly, and answer one who complains."""

import sys
from collections import Counter

import numpy as np

from fastmwbm import Groups, InfeasibleError, match_edges

FEWEST, SEATS, CHOICES = 4, 7, 5  # A project runs with 4 to 7 students, or not at all.

rng = np.random.default_rng(1)
students, projects = [f"student {k}" for k in range(60)], [f"project {k}" for k in range(16)]
supervisor = {project: f"supervisor {k % 4}" for k, project in enumerate(projects)}
caps = {"supervisor 0": 14, "supervisor 1": 16, "supervisor 2": 16, "supervisor 3": 18}
taste = np.linspace(2.5, 0, len(projects)) + rng.gumbel(size=(len(students), len(projects)))
taste[[1, 3, 4, 11, 12]] = taste[[0, 2, 2, 10, 10]]  # Some hand in the same list.
form = [  # A line for each choice. Nobody gets a project that they did not list.
    (student, projects[k], rank)
    for student, liking in zip(students, taste, strict=True)
    for rank, k in enumerate(np.argsort(-liking)[:CHOICES], 1)
]
friends = [("student 0", "student 1"), ("student 10", "student 11", "student 12")]
rivals = [("student 2", "student 3", "student 4")]

everyone = {"row_labels": students, "col_labels": projects, "row_min": 1}
sizes = {"col_min": FEWEST, "col_max": SEATS, "col_optional": True}
rules = {"col_groups": Groups(supervisor, max=caps), "objective": "greedy", "seed": 2026}
rules |= {"together": friends, "apart": rivals}
found = match_edges(*zip(*form, strict=True), maximize=False, **everyone, **sizes, **rules)

counts = np.bincount([rank for _, _, rank in found.pairs], minlength=CHOICES + 1)[1:]
print(f"students with their first, second, ... choice: {counts}")
assert counts.sum() == len(students)
assert Counter(supervisor[project] for _, project, _ in found.pairs) <= Counter(caps)
print(f"closed: {', '.join(found.unmatched_cols)}")
assert all(FEWEST <= size <= SEATS for size in Counter(found.cols).values())
place = dict(zip(found.rows, found.cols, strict=True))
assert all(len({place[student] for student in some}) == 1 for some in friends)
assert all(len({place[student] for student in some}) == len(some) for some in rivals)

# The student who fared worst asks why they did not get their first choice.
unlucky = max(found.pairs, key=lambda pair: pair[2])[0]
favourite = {student: project for student, project, rank in form if rank == 1}
try:
    print(found.why_not(unlucky, favourite[unlucky]))
except InfeasibleError as reason:
    print(reason)

if len(sys.argv) > 1:  # Draw to the file that is named.
    import matplotlib.pyplot as plt

    figure, (left, right) = plt.subplots(1, 2, figsize=(6, 3), layout="constrained")
    demand = Counter(favourite.values())
    left.bar(range(len(projects)), [demand[project] for project in projects], color="tab:gray")
    left.axhline(SEATS, color="black", linestyle="--", label="seats")
    left.set(title="First choices", xlabel="project", ylabel="students", xticks=range(0, 16, 2))
    left.axhline(FEWEST, color="black", linestyle=":", label="fewest")
    left.legend()
    right.bar_label(right.bar(range(1, CHOICES + 1), counts))
    right.margins(y=0.1)
    right.set(title="What students get", xlabel="choice", xticks=range(1, CHOICES + 1))
    figure.savefig(sys.argv[1])
