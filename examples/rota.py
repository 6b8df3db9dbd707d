"""Fill four weeks of shifts from people's wishes, with seniors on each, and spread the overtime."""

import sys

import numpy as np
import pandas as pd

from fastmwbm import Groups, match_frame, verify

KINDS, DAYS = {"early": 3, "middle": 3, "late": 2}, 28  # How many people each shift needs.

rng = np.random.default_rng(1)
staff = pd.DataFrame(
    {"grade": ["senior"] * 6 + ["junior"] * 7, "contract": [18, 18, 12] * 4 + [18]},
    index=[f"nurse {k}" for k in range(13)],
)
shifts = pd.DataFrame(
    [(day, kind) for day in range(1, DAYS + 1) for kind in KINDS], columns=["day", "kind"]
)
shifts.index = [f"{kind} {day}" for day, kind in shifts.to_numpy()]
dislike = pd.DataFrame(rng.integers(0, 4, (len(staff), len(shifts))), staff.index, shifts.index)

# A table has a line for each person and a column for each day: one shift, or none on leave.
is_in = rng.random((len(staff), DAYS)) > 0.08
per_day = pd.DataFrame(is_in.astype(int), staff.index, range(1, DAYS + 1))
rules = {
    "col_groups": Groups(shifts["day"], max=per_day, per_partner=True),
    "row_groups": Groups(staff["grade"], min={"senior": 1}, per_partner=True),
}
cover = {"col_min": shifts["kind"].map(KINDS), "row_max": 22}
overtime = {name: [0] * agreed + [5, 10, 20] for name, agreed in staff["contract"].items()}
rota = match_frame(dislike, maximize=False, **cover, **rules, row_load_costs=overtime)

duties = rota.to_frame().join(staff, on="row").join(shifts, on="col")
extra = duties["row"].value_counts()[staff.index] - staff["contract"]
print(f"shifts beyond each contract: {extra.tolist()}")
print(f"dislike: {rota.weight}; cost of the overtime: {rota.load_cost}")
assert extra.max() - extra.min() <= 1
assert not duties.duplicated(["row", "day"]).any()
assert all(per_day.loc[name, day] for name, day in duties[["row", "day"]].to_numpy())
assert set(duties.query("grade == 'senior'")["col"]) == set(shifts.index)
verify(rota.matrix, rota)

if len(sys.argv) > 1:  # Draw to the file that is named.
    import matplotlib.pyplot as plt

    figure, ax = plt.subplots(figsize=(6, 3.6), layout="constrained")
    for kind, some in duties.groupby("kind"):
        ax.scatter(some["day"], staff.index.get_indexer(some["row"]), 70, marker="s", label=kind)
    people, days = (~is_in).nonzero()
    ax.scatter(days + 1, people, c="gray", marker="x", label="leave")
    ax.set(xlabel="day", ylabel="nurse (0 to 5 are seniors)")
    figure.legend(loc="outside upper center", ncols=4)
    figure.savefig(sys.argv[1])
