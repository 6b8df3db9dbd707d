"""`parameterized_match` beside a loop of `bincount` and `linear_sum_assignment`."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from fastmwbm import parameterized_match

PATTERN = 1000
# The symbols of each alphabet, and the length of its text.
ALPHABETS = {"dna": (4, 10**6), "protein": (20, 30_000), "tokens": (200, 3000)}


class _Strings:
    params = (list(ALPHABETS),)
    param_names = ("alphabet",)

    def setup(self, alphabet):
        rng = np.random.default_rng(0)
        self.symbols, length = ALPHABETS[alphabet]
        self.pattern, self.text = (rng.integers(0, self.symbols, n) for n in (PATTERN, length))


class Parameterized(_Strings):
    def setup(self, alphabet):
        super().setup(alphabet)
        self.strings = [codes.astype(np.uint8).tobytes() for codes in (self.pattern, self.text)]
        parameterized_match(self.strings[0], self.strings[0])

    def time_every_alignment(self, alphabet):
        parameterized_match(*self.strings)

    def time_near_matches(self, alphabet):
        parameterized_match(*self.strings, max_mismatches=PATTERN // 20)

    def peakmem_every_alignment(self, alphabet):
        parameterized_match(*self.strings)


class ScipyLoop(_Strings):
    rounds, repeat, number, warmup_time = 1, 3, 1, 0

    def time_every_alignment(self, alphabet):
        n, rows = self.symbols, self.pattern * self.symbols
        mismatches = np.empty(len(self.text) - PATTERN + 1, np.int64)
        for k in range(len(mismatches)):
            counts = np.bincount(rows + self.text[k : k + PATTERN], minlength=n * n).reshape(n, n)
            mismatches[k] = PATTERN - counts[linear_sum_assignment(counts, maximize=True)].sum()
