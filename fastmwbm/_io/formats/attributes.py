"""NetworkX's edge lists: two nodes and a dict of attributes a line. Nothing is evaluated."""

import ast
import re
import warnings
from functools import lru_cache

import numpy as np

from fastmwbm._core.inputs.edge_list import Edges
from fastmwbm._core.labels import counted
from fastmwbm._core.words import may_mean_less

from ..base import Fault, Problem, Reading, Way, shown
from ..tables.edges import as_problem
from ..tables.sides import two_coloured
from ..text.numerals import Numerals, is_number

NETWORKX = re.compile(
    rb"(?:\s*+#[^\n]*+)*+\s*+[^\n{]{3,999}+(?<=[ \t,;|])\{(?:u?['\"][^\n:]*+:[^\n]*)?\}[ \t]*\n"
)
_LINE = re.compile(r"([^{]*+)(\{.*\})\s*+(?:#[^{}]*+)?")
_PLAIN = re.compile(r"\{'(\w+)': ([-+.\de]+)\}")
_TUPLES = re.compile(r"(\([^()]*\)|[^\s()]+) +(\([^()]*\)|[^\s()]+)")
_LONGEST_DICT = 1 << 17  # characters that are given to Python's parser
_MOST_WAYS = 5  # A question offers no more attributes.


def from_networkx(text: bytes, reading: Reading) -> Problem:
    lines = []
    ends: list[str] = []
    attributes = []
    for line, content in enumerate(map(str.strip, text.decode().split("\n")), 1):
        if content and not content.startswith("#"):
            pair, found = _edge(content, line)
            lines.append(line)
            ends += pair
            attributes.append(found)
    key = _weight_key(attributes, reading)
    weighed = "unweighted" if key is None else f"weighted by {shown(key)}"
    reading.facts[:0] = "a NetworkX edge list", weighed
    if key is not None:
        if lacking := sum(key not in found for found in attributes):
            reading.facts.append(f"1 for {counted(lacking, 'edge')} with no {shown(key)}")
        if may_mean_less(key):
            reading.sign_of_costs = f"called {shown(key)}"
    numerals = Numerals(reading.plain("."))
    weights = ("1" if key is None else found.get(key, "1") or "''" for found in attributes)
    numerals.add(list(weights), np.array(lines, np.int64))

    nodes, names = _numbered(ends)
    pairs = nodes.reshape(-1, 2)
    if reading.columns:
        pairs = pairs[:, ::-1] if reading.columns[0] == "2" else pairs
    else:
        pairs = _oriented(pairs, len(names), "1,2" if key is None else f"1,2,{key}", reading)
    (rows, row_labels), (cols, col_labels) = (
        _numbered([names[node] for node in side]) for side in pairs.T.tolist()
    )
    edges = Edges(rows, cols, *numerals.finish())
    return as_problem(edges, lines.__getitem__, (row_labels, col_labels), reading)


def _edge(content: str, line: int) -> tuple[list[str], dict[str, str]]:
    if not (match := _LINE.fullmatch(content)):
        raise Fault("expected two nodes and their attributes, as in: a b {'weight': 5}", line)
    nodes = match[1].rstrip(" ")
    if nodes.endswith(tuple("\t,;|")):
        pair = [node.strip() for node in nodes[:-1].split(nodes[-1])]
    else:
        pair = list(two.groups()) if (two := _TUPLES.fullmatch(nodes)) else nodes.split()
    if len(pair) != 2 or not all(pair):
        raise Fault(
            f"{shown(nodes)} is not two nodes; if names hold spaces, write the list with "
            "delimiter='\\t'",
            line,
        )
    try:
        return pair, _attributes(match[2])
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise Fault(f"{shown(match[2])} is not a dict of attributes", line) from None


@lru_cache(maxsize=256)
def _attributes(text: str) -> dict[str, str]:
    """Each value as text. NumPy writes 0.5 as np.float64(0.5), and Decimal as Decimal('0.5')."""
    if plain := _PLAIN.fullmatch(text):
        return {plain[1]: plain[2]}
    with warnings.catch_warnings(action="ignore"):
        tree = ast.parse(text, mode="eval").body if len(text) <= _LONGEST_DICT else None
    if not isinstance(tree, ast.Dict):
        raise ValueError(text)

    def spelt(node: ast.expr) -> str:
        node = node.args[0] if isinstance(node, ast.Call) and len(node.args) == 1 else node
        return str(node.value) if isinstance(node, ast.Constant) else ast.unparse(node)

    return {
        spelt(key): spelt(value) for key, value in zip(tree.keys, tree.values, strict=True) if key
    }


def _weight_key(attributes: list[dict[str, str]], reading: Reading) -> str | None:
    keys = list(dict.fromkeys(key for found in attributes for key in found))
    folded = {key.casefold(): key for key in reversed(keys)}
    if reading.columns:
        if sorted(reading.columns[:2]) != ["1", "2"]:
            raise Fault(
                f"{reading.option('columns')}: "
                f"the nodes are 1 and 2, as in {reading.option('columns', '1,2,weight')}"
            )
        if len(reading.columns) == 2:
            return None
        if (wanted := reading.columns[2]).casefold() not in folded:
            raise Fault(f"{reading.option('columns')}: no edge has the attribute {shown(wanted)}")
        return wanted if wanted in keys else folded[wanted.casefold()]
    if "weight" in folded:
        return "weight" if "weight" in keys else folded["weight"]
    with_numbers = (key for found in attributes for key, text in found.items() if is_number(text))
    numeric = list(dict.fromkeys(with_numbers))
    if numeric:
        ways = [
            Way(f"{shown(key)} is the weight", "columns", f"1,2,{key}")
            for key in numeric[:_MOST_WAYS]
        ]
        ways.append(Way("every edge counts as 1", "columns", "1,2"))
        reading.ask("the edges have numbers, but none is called 'weight'", *ways)
    return numeric[0] if numeric else None


def _numbered(labels: list[str]) -> tuple[np.ndarray, list[str]]:
    number: dict[str, int] = {}
    codes = [number.setdefault(label, len(number)) for label in labels]
    return np.array(codes, np.int32), list(number)


def _oriented(pairs: np.ndarray, count: int, as_written: str, reading: Reading) -> np.ndarray:
    """An undirected graph lists an edge from either end. Each component's first node is a row."""
    tails, heads = pairs.T
    if not np.isin(tails, heads).any():
        return pairs
    if (coloured := two_coloured(pairs, count)) is None:
        meaning = "each edge's first node is a row and its second a column"
        reading.ask("the graph is not bipartite", Way(meaning, "columns", as_written))
        return pairs
    is_row, components = coloured
    reading.facts.append("sides found by two-colouring")
    if components > 1:
        reading.facts.append(f"the first node of each of {components:,} components is a row")
    return np.where(is_row[tails, None], pairs, pairs[:, ::-1])
