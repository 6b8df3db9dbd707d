"""DIMACS, KONECT and NetworkX's edge lists."""

import numpy as np
import pytest

from fastmwbm import match_frame, max_weight_matching

from .graphs import edges_of

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ASN = 'c a "quote\np asn 5 3\nn 2\nn 4\nc "\na 2 1 7\na 2 3 -2\n\na 4 1 4\n'


def test_dimacs(parsed, either_reader):
    problem = parsed(ASN)
    assert edges_of(problem) == {("2", "1"): 7, ("2", "3"): -2, ("4", "1"): 4}
    assert problem.col_labels == ["1", "3", "5"]
    with pytest.raises(ValueError, match="maximize=False"):
        match_frame(problem)


@pytest.mark.parametrize(
    "text, weights",
    [
        ("% bip unweighted\n% 2 2 1\n1 1\n2 1 \n", [1, 1]),
        ("% bip posweighted\n1\t1\t2.5\n2\t1\t1.125\n", [2.5, 1.125]),
        ("% bip weighted\n% 2 2 1\n1 1  4 978300760\n2 1  -5 978302109\n", [4, -5]),
        ("% bip positive\n1 1\n2 1 3\n", [1, 3]),
    ],
)
def test_konect(parsed, either_reader, text, weights):
    assert edges_of(parsed(text)) == {("1", "1"): weights[0], ("2", "1"): weights[1]}


def test_konect_counts_multiple_edges(parsed):
    assert edges_of(parsed("% bip positive\n1 1 1 50\n1 1 1 60\n")) == {("1", "1"): 2}


@pytest.mark.parametrize("gap", " ,\t")
def test_attributes(parsed, gap):
    text = "a_x_{'note': 'p, {q}', 'weight': np.float64(2.5), 'n': 3}\nb_x_{'weight': -1, 'n': 4}"
    text = "# made today\n" + text.replace("_", gap)
    assert edges_of(parsed(text)) == {("a", "x"): 2.5, ("b", "x"): -1}
    assert edges_of(parsed(text, columns=[2, 1, "n"])) == {("x", "a"): 3, ("x", "b"): 4}
    assert edges_of(parsed("a_x_{}".replace("_", gap))) == {("a", "x"): 1}


@pytest.mark.parametrize("seed", range(5))
def test_an_undirected_graph_lists_edges_from_either_end(parsed, seed):
    nx, rng = pytest.importorskip("networkx"), np.random.default_rng(seed)
    graph = nx.Graph()
    for row, col, weight in rng.integers(1, 12, (18, 3)).tolist():
        graph.add_edge(row, (col, 0), weight=weight, colour="red")
    best = sum(graph.edges[pair]["weight"] for pair in nx.max_weight_matching(graph))
    problem = parsed("\n".join(nx.generate_edgelist(graph)))
    assert max_weight_matching(problem.weights).weight == best


def test_an_edge_with_no_weight_counts_as_one_as_in_networkx(parsed):
    assert edges_of(parsed("a x {'weight': 2}\nb x {}")) == {("a", "x"): 2, ("b", "x"): 1}


@pytest.mark.parametrize(
    "text, option, value, edges",
    [
        ("a b {}\nb a {}\na a {}", "columns", "1,2", {("a", "b"): 1, ("b", "a"): 1, ("a", "a"): 1}),
        ("a x {'year': 2031}", "columns", "1,2", {("a", "x"): 1}),
        ("a x {'p': 1, 'q': 2}", "columns", "1,2,q", {("a", "x"): 2}),
        ("% sym unweighted\n1 2", "layout", "edges", {("1", "2"): 1}),
    ],
)
def test_questions(parsed, text, option, value, edges):
    with pytest.raises(ValueError, match=f'add {option}="{value}"'):
        parsed(text)
    assert edges_of(parsed(text, **{option: value})) == edges


@pytest.mark.parametrize(
    "text, message",
    [
        (ASN.replace("asn", "min"), "line 2: .* kind 'min'"),
        (ASN.replace("5 3", "5 4"), "line 2: it declares 4 arcs"),
        (ASN.replace("5 3", "9999999999 9999999999"), "past the limit"),
        (ASN.replace("a 4 1", "a 4 9"), "line 9: a node must be"),
        (ASN.replace("a 4 1", "a 4 2"), "line 9: an arc must lead"),
        (ASN.replace("a 4 1", "a 2 1"), "line 9: .* already on line 6"),
        (ASN.replace("a 4 1", "a 4"), "line 9: expected"),
        ("% bip weighted\n1 1 2\n1 2", "line 3: the edge has no weight"),
        ("% bip dynamic\n1 1 -1 5", "additions and removals"),
        ("% bip unweighted\n% 5 1 1\n1 1", "line 2: it declares 5 edges"),
        ("a x {'weight': 'high'}", "line 1: 'high' is not a number"),
        ("a x {}\nb x {'weight': }", "line 2: .* not a dict"),
        ("Ann Lee x {}", "not two nodes"),
    ],
)
def test_errors(parsed, text, message):
    with pytest.raises(ValueError, match=message):
        parsed(text)
