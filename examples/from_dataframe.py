"""Pair reviewers with papers from a DataFrame. It needs the extra fastmwbm[pandas]."""

from pathlib import Path

import pandas as pd

from fastmwbm import match_edges

bids = pd.read_csv(Path(__file__).with_name("reviewers.csv"))

best = match_edges(bids["reviewer"], bids["paper"], bids["score"])
print(best.to_frame().to_string(index=False))
print(f"total score: {best.weight}")
print(f"reviewers with no paper: {', '.join(best.unmatched_rows)}")
