"""Find a function that was copied into another file, with its identifiers renamed."""

import io
import keyword
import tokenize

from fastmwbm import parameterized_match

ORIGINAL = """\
def search(items, target):
    low, high = 0, len(items)
    while low < high:
        middle = (low + high) // 2
        if items[middle] < target:
            low = middle + 1
        else:
            high = middle
    return low
"""

SUSPECT = """\
def mean(values):
    return sum(values) / len(values)

def locate(xs, x):
    a, b = 0, len(xs)
    while a < b:
        m = (a + b) // 2  # A comment hides nothing.
        if xs[m] <= x:
            a = m + 1
        else:
            b = m
    return a

def rank(scores, score):
    return len(scores) - locate(sorted(scores), score)
"""


def tokens_of(source):
    tokens = tokenize.generate_tokens(io.StringIO(source).readline)
    return [token for token in tokens if token.string.strip() and token.type != tokenize.COMMENT]


original, suspect = tokens_of(ORIGINAL), tokens_of(SUSPECT)
pattern, text = ([token.string for token in tokens] for tokens in (original, suspect))
# Only identifiers can be renamed: keywords, operators and numbers must stay as they are.
fixed = {word for word in pattern + text if keyword.iskeyword(word) or not word.isidentifier()}

found = parameterized_match(pattern, text, max_mismatches=len(pattern) // 10, fixed=fixed)
for position, mismatches in zip(found.positions, found.mismatches, strict=True):
    line = suspect[position].start[0]
    print(f"line {line}: a copy, with {mismatches} of {len(pattern)} tokens changed")
    for old, new in found.renaming(position).items():
        if old != new:
            print(f"  {old} -> {new}")
