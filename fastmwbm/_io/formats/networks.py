"""The edge lists of DIMACS's assignment problems and of KONECT, which announce themselves."""

import re

import numpy as np

from fastmwbm._core.inputs.edge_list import Edges
from fastmwbm._core.labels import counted

from ..base import Fault, Problem, Reading, Way, check_sides, shown
from ..tables.edges import as_problem
from ..text.cells import WHITESPACE, Block, Cursor
from ..text.names import Names
from ..text.numerals import Numerals

DIMACS = re.compile(
    rb"(?:\s*+c[^\n]*+)*+\s*+p[ \t]+(\w+)[ \t]+(\d{1,18})[ \t]+(\d{1,18})[ \t]*\n"
    rb"(?=\s*+(?:c|[nae][ \t]+\d|\Z))"
)
KONECT = re.compile(
    rb"\s*+%[ \t]*(bip|sym|asym)[ \t]+(unweighted|positive|dynamic|(?:multi)?(?:posweighted|"
    rb"weighted|signed))[ \t]*\n(?:\s*+%[ \t]*(\d{1,18})[ \t]+\d+[ \t]+\d+[ \t]*\n)?"
)
_SHORTEST_ARC = len("a 1 2 3\n")


def from_dimacs(text: bytes, head: re.Match[bytes], reading: Reading) -> Problem:
    """`p asn NODES ARCS`, then `n NODE` for each row and `a ROW COL COST` for each pair."""
    kind, nodes, declared = head[1].decode(), int(head[2]), int(head[3])
    line = text.count(b"\n", 0, head.end())
    if kind != "asn":
        raise Fault(f"it is a DIMACS problem of the kind {shown(kind)}; only 'asn' is read", line)
    check_sides([nodes], min(declared, len(text) // _SHORTEST_ARC), line)
    reading.facts[:0] = "a DIMACS assignment problem", counted(declared, "arc")
    cursor = _past_comments(text, head.end(), b"c")
    listed, *ends = (_Column(Reading()) for _ in range(3))
    costs = _Column(reading)
    for block in cursor.blocks(reading.report):
        letters = np.array(block.pick(0), object)
        is_node = (letters == "n") & (block.counts == 2)
        is_arc = (letters == "a") & (block.counts == 4)
        _require(is_node | is_arc, block.lines, "expected 'n NODE' or 'a ROW COL COST'")
        listed.add(block.where(is_node), 1)
        for place, column in enumerate([*ends, costs], 1):
            column.add(block.where(is_arc), place)
    lines = costs.lines()
    if len(lines) != declared:
        raise Fault(f"it declares {counted(declared, 'arc')}, but has {len(lines):,}", line)
    named, tails, heads = (
        _as_indices(c.numerals.finish()[0], nodes, c.lines()) for c in (listed, *ends)
    )
    is_row = np.zeros(nodes, bool)
    is_row[named if len(named) else tails] = True
    rule = "an arc must lead from a node that has an 'n' line to one that has none"
    _require(is_row[tails] & ~is_row[heads], lines, rule)
    reading.sign_of_costs = "called costs in this format"
    rows, cols = (np.cumsum(side, dtype=np.int32) - 1 for side in (is_row, ~is_row))
    row_ids, col_ids = ([str(n + 1) for n in np.flatnonzero(s).tolist()] for s in (is_row, ~is_row))
    edges = Edges(rows[tails], cols[heads], *costs.numerals.finish())
    return as_problem(edges, lines.item, (row_ids, col_ids), reading)


def from_konect(text: bytes, head: re.Match[bytes], reading: Reading) -> Problem:
    """`ROW COL`, then perhaps a weight, and then perhaps a time."""
    form, kind = head[1].decode(), head[2].decode()
    if kind == "dynamic":
        raise Fault("it is a KONECT list of additions and removals, not of weighted edges", 1)
    reading.facts[:0] = "a KONECT edge list", f"{form} {kind}"
    if form != "bip" and reading.layout != "edges":
        way = Way("each node is to be both a row and a column", "layout", "edges")
        reading.ask(f"the network is called {shown(form)}, so it has no two sides", way, line=1)
    cursor = _past_comments(text, head.end(), b"%")
    sides, weights = [Names() for _ in range(2)], _Column(reading)
    parts = [np.empty(0, np.uint32)]
    for block in cursor.blocks(reading.report):
        fits = (block.counts >= 2) & (block.counts <= 4)
        _require(fits, block.lines, "expected two nodes, and at most a weight and a time")
        parts.append(block.lines)
        for place, side in enumerate(sides):
            side.add(block.pick(place))
        weights.add(block.where(block.counts > 2), 2)
    lines = np.concatenate(parts)
    has_weight = np.isin(lines, weights.lines())
    if kind not in ("unweighted", "positive"):
        _require(has_weight, lines, f"the edge has no weight, but the network is {kind}")
    given, is_allowed = weights.numerals.finish()
    values, allowed = np.ones(len(lines), given.dtype), np.ones(len(lines), bool)
    values[has_weight] = given
    allowed[has_weight] = is_allowed
    (rows, row_labels), (cols, col_labels) = (side.finish() for side in sides)
    if head[3] and len(lines) < int(head[3]) and kind != "positive":
        raise Fault(f"it declares {int(head[3]):,} edges, but has {len(lines):,}", 2)
    # In a "positive" network, a pair's weight is the number of its edges.
    adds_up = kind == "positive" and reading.duplicates == "error"
    edges = Edges(rows, cols, values, allowed)
    duplicates = "sum" if adds_up else reading.duplicates
    problem = as_problem(edges, lines.item, (row_labels, col_labels), reading, duplicates)
    if adds_up and len(problem.weights.data) < allowed.sum():
        reading.facts.append("repeated pairs added up")
    return problem


class _Column:
    """Numbers with a decimal point, and the line of each."""

    def __init__(self, reading: Reading) -> None:
        plain = reading.plain(reading.decimal or ".")
        self.numerals, self._lines = Numerals(plain), [np.empty(0, np.uint32)]

    def add(self, block: Block, place: int) -> None:
        self.numerals.add(block.pick(place), block.lines)
        self._lines.append(block.lines)

    def lines(self) -> np.ndarray:
        return np.concatenate(self._lines)


def _past_comments(text: bytes, start: int, mark: bytes) -> Cursor:
    """Comments are emptied, for they may hold a stray quote. Every line keeps its number."""
    body = re.sub(rb"\n[ \t]*+%s[^\n]*+" % mark, b"\n", text[start - 1 :])
    return Cursor(text[: start - 1] + body, WHITESPACE, start)


def _as_indices(nodes: np.ndarray, count: int, lines: np.ndarray) -> np.ndarray:
    is_node = (nodes >= 1) & (nodes <= count) & (nodes == np.floor(nodes))
    _require(is_node, lines, f"a node must be a whole number from 1 to {count}")
    return nodes.astype(np.int32) - 1


def _require(holds: np.ndarray, lines: np.ndarray, cause: str) -> None:
    if not holds.all():
        raise Fault(cause, lines[holds.argmin()])
