"""PrefLib's orders (.soc, .soi, .toc, .toi) and categories (.cat). A line is a count and a list."""

import re

import numpy as np

from fastmwbm._core.inputs.edge_list import Edges

from ..base import FREE_SIDE, Fault, Problem, Reading, shown
from ..tables.edges import as_problem

PREFLIB = re.compile(rb"(?:#[^\n]*+\n)*?# *DATA TYPE: *(soc|soi|toc|toi|cat)\b")
_NAME = re.compile(r"# *ALTERNATIVE NAME (\d{1,9}):(.*)")
_ITEM = r"(?:\d{1,9}|\{(?:\d{1,9}(?:,\d{1,9})*+)?\})"
_ORDER = re.compile(rf"(\d{{1,9}}):({_ITEM}(?:,{_ITEM})*+)?")


def from_preflib(data: bytes, reading: Reading) -> Problem:
    """Tied alternatives share a rank, and so do those in one category."""
    names: dict[int, str] = {}
    parts = [np.zeros((4, 0), np.int64)]  # each choice's voter, alternative, rank and line
    voters = 0
    size = 0
    for line, text in enumerate(data.decode().split("\n"), 1):
        if named := _NAME.fullmatch(text):
            names[int(named[1])] = named[2].strip() or named[1]
        elif text.strip() and not text.startswith("#"):
            count, listed = _order(text, line)
            size += count * max(len(listed), 1)
            if size > FREE_SIDE:
                raise Fault(f"the counts come to more than {FREE_SIDE:,} choices", line)
            for number, _ in listed:
                if names and number not in names:
                    raise Fault(f"there is no alternative {number}", line)
            rows = np.arange(voters, voters + count, dtype=np.int64).repeat(len(listed))
            choices = np.tile(np.array(listed, np.int64).reshape(-1, 2).T, count)
            parts.append(np.vstack([rows, choices, np.full_like(rows, line)]))
            voters += count
    rows, numbers, ranks, lines = np.concatenate(parts, axis=1)
    known = sorted(names or set(numbers.tolist()))
    labels = [names.get(number, str(number)) for number in known]
    if len(set(labels)) < len(labels):
        labels = [f"{number} {label}" for number, label in zip(known, labels, strict=True)]
    reading.facts.append("PrefLib's lists of choices")
    reading.headings = "voter", "alternative", "rank"
    reading.note_ranks()
    cols = np.searchsorted(known, numbers).astype(np.int32)
    edges = Edges(rows.astype(np.int32), cols, ranks, ranks > 0)
    everyone = [f"voter {number}" for number in range(1, voters + 1)]
    return as_problem(edges, lambda edge: int(lines[edge]), (everyone, labels), reading)


def _order(text: str, line: int) -> tuple[int, list[tuple[int, int]]]:
    """How many gave this order, and each alternative in it with its rank."""
    if not (match := _ORDER.fullmatch("".join(text.split()))):
        raise Fault(f"{shown(text)} is not a count, a colon and a list of alternatives", line)
    classes = enumerate(re.findall(_ITEM, match[2] or ""), 1)
    listed = [(int(n), rank) for rank, tied in classes for n in re.findall(r"\d+", tied)]
    return int(match[1]), listed
