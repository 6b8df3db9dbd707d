"""Find up to three similar controls for each treated subject, so that the groups compare fairly."""

import sys

import numpy as np
import pandas as pd

from fastmwbm import match_controls, verify

# The older, the heavier and smokers are treated more often. Treatment lowers the pressure by 5.
rng, size = np.random.default_rng(1), 3000
people = pd.DataFrame({"age": rng.normal(50, 11, size), "bmi": rng.normal(26, 4, size)})
people["smokes"] = rng.random(size) < 0.25
risk = 0.06 * (people["age"] - 50) + 0.12 * (people["bmi"] - 26) + 0.7 * people["smokes"]
people["treat"] = rng.logistic(size=size) < risk - 3
people["pressure"] = rng.normal(130 + 8 * risk - 5 * people["treat"], 4)

on, widths = ["age", "bmi", "smokes"], {"age": 2, "bmi": 2}
study = match_controls(people, "treat", on, exact="smokes", calipers=widths, ratio=3)
verify(people, study)
print(study)
print(f"treated subjects with no control: {study.unmatched.tolist()}")
print(balance := study.balance().round(3))
assert balance["after"].abs().max() < 0.1 < balance["before"].abs().min()

for name, weights in ("before", np.ones(size)), ("after", study.weights):
    means = [
        np.average(people["pressure"], weights=weights * (people["treat"] == k)) for k in (0, 1)
    ]
    print(f"difference in pressure {name} matching: {means[1] - means[0]:.1f}")
assert abs(means[1] - means[0] + 5) < 1

if len(sys.argv) > 1:  # Draw to the file that is named.
    import matplotlib.pyplot as plt

    figure, ax = plt.subplots(figsize=(6, 3.6), layout="constrained")
    study.plot(ax=ax)
    figure.savefig(sys.argv[1])
