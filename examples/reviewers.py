"""Assign reviewers under a chair's rules, replace one who drops out, and answer a complaint."""

import sys

import numpy as np
import pandas as pd

from fastmwbm import Groups, InfeasibleError, match_frame

rng = np.random.default_rng(1)
people = pd.DataFrame(
    {"institution": list("AAABBBCCDDEF"), "rank": ["senior", "junior", "junior"] * 4},
    index=[f"reviewer {k}" for k in range(12)],
)
papers = [f"paper {k}" for k in range(20)]
topics, expertise = (rng.dirichlet(np.ones(4), len(side)) for side in (papers, people))
affinity = pd.DataFrame(np.rint(100 * topics @ expertise.T), papers, people.index)
affinity = affinity.mask(rng.random(affinity.shape) < 0.1)  # A conflict is a gap in the table.


def assigned(people, **more):
    rules = [
        Groups(people["institution"], max=1, per_partner=True),
        Groups(people["rank"], min={"senior": 1}, per_partner=True),
    ]
    loads = {"row_min": 3, "col_max": 8, "even": "cols"}
    return match_frame(affinity[people.index], maximize=True, col_groups=rules, **loads, **more)


promised = [("paper 0", "reviewer 11")]  # The chair has decided this pair by hand.
first = assigned(people, fixed=promised, seed=2026)
second = assigned(people.drop("reviewer 4"), fixed=promised, keep=first, seed=2026)

before, after = ({pair[:2] for pair in found.pairs} for found in (first, second))
print(f"when reviewer 4 drops out, {len(before & after)} of {len(before)} pairs stay")
assert all(reviewer == "reviewer 4" for _, reviewer in before - after)
for found in first, second:
    print(f"papers for each reviewer: {found.matching.col_loads}")
    assert np.ptp(found.matching.col_loads) <= 1
for paper in papers:
    panel = people.loc[[reviewer for other, reviewer in after if other == paper]]
    print(f"{paper}: {', '.join(sorted(panel.index))}")
    assert panel["institution"].nunique() == 3
    assert "senior" in set(panel["rank"])

# A reviewer asks why they did not get the paper that suits them best.
wishes = affinity["reviewer 1"].sort_values(ascending=False).index
wish = next(paper for paper in wishes if (paper, "reviewer 1") not in after)
try:
    print(second.why_not(wish, "reviewer 1"))
except InfeasibleError as reason:
    print(reason)

if len(sys.argv) > 1:  # Draw to the file that is named.
    import matplotlib.pyplot as plt

    figure, ax = plt.subplots(figsize=(6, 3.6), layout="constrained")
    figure.colorbar(ax.imshow(affinity.T, cmap="Blues", aspect="auto"), label="affinity")
    ax.scatter(first.matching.rows, first.matching.cols, c="w", edgecolors="k", label="assigned")
    ax.scatter(*affinity.isna().to_numpy().nonzero(), c="tab:red", marker="x", label="conflict")
    ax.set(xlabel="paper", ylabel="reviewer", xticks=range(0, len(papers), 2))
    figure.legend(loc="outside upper center", ncols=2)
    figure.savefig(sys.argv[1])
