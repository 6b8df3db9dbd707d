"""Random graphs in random dialects, arbitrary bytes, and columns against single cells."""

import csv
import gzip
import io
import re
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from fastmwbm._io.base import Fault, Reading
from fastmwbm._io.text.names import Names
from fastmwbm._io.text.numerals import Numerals, parse

from .graphs import edges_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

LETTERS = "abNA0179 ,;|\"'#=.-éß"
TEXTS = st.text(LETTERS, min_size=1, max_size=10).map(str.strip)
LABELS = TEXTS.filter(lambda text: text and not text.startswith("# ")) | st.integers(0, 999).map(
    "{:03}".format
)
WEIGHTS = st.sampled_from(
    [st.integers(-(2**63), 2**63 - 1), st.floats(allow_nan=False, allow_infinity=False)]
)


@st.composite
def graphs(draw):
    rows, cols = (draw(st.lists(LABELS, min_size=2, max_size=6, unique=True)) for _ in range(2))
    pairs = st.tuples(st.sampled_from(rows), st.sampled_from(cols))
    return rows, cols, draw(st.dictionaries(pairs, draw(WEIGHTS), min_size=1, max_size=36))


@given(graph=graphs(), data=st.data())
def test_a_graph_comes_back_from_any_dialect(parsed, either_reader, graph, data):
    def one_of(*choices):
        return data.draw(st.sampled_from(choices))

    rows, cols, edges = graph
    delimiter, mark = one_of(",.", "\t.", ";,", ";.", "|.", " .")
    assume(delimiter != " " or "#" not in rows)  # That line would be a comment.
    # There the mark would seem to be the delimiter, and the space padding.
    assume(delimiter != " " or not all(row.endswith((",", ";")) for row, _ in edges))
    numeral = {pair: repr(weight).replace(".", mark) for pair, weight in edges.items()}
    if delimiter != " " and one_of(False, True):
        table = [["", *cols], *([r, *(numeral.get((r, c), "") for c in cols)] for r in rows)]
    else:
        table = [["from", "to", "weight"], *([*pair, numeral[pair]] for pair in edges)]
    text = io.StringIO(one_of("", "A title\n\n"))
    text.seek(0, io.SEEK_END)
    quoting, end = one_of(csv.QUOTE_MINIMAL, csv.QUOTE_ALL), one_of("\n", "\r\n", "\r", "\n\n")
    csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=end).writerows(table)
    content = text.getvalue().encode(one_of("utf-8", "utf-8-sig", "utf-16"))
    content = one_of(bytes, gzip.compress)(content)
    try:
        problem = parsed(content)
    except ValueError as error:
        assert re.search("(delimiter|decimal|layout|columns|ignore)=", str(error))
        layout = {"columns": table[0]} if table[0][0] else {"layout": "matrix"}
        problem = parsed(content, delimiter=delimiter, decimal=mark, ignore="none", **layout)
    assert edges_of(problem) == edges


PIECES = [*b',;\t "\n\n\n#-.e019ab\0\xe9\xff']
OPENINGS = [
    b"",
    b"a,b,w\n",
    b",a,b\n",
    b"sep=;\n",
    b"%%MatrixMarket matrix coordinate real symmetric\n2 2 ",
    b"%%MatrixMarket matrix array integer skew-symmetric\n",
    b"\x93NUMPY\x01\x00",
    b"PK\x03\x04",
    b"\x1f\x8b",
    b"\xff\xfe",
]


@given(
    opening=st.sampled_from(OPENINGS),
    rest=st.binary() | st.lists(st.sampled_from(PIECES), max_size=80).map(bytes),
    layout=st.sampled_from([None, "edges", "matrix"]),
)
def test_any_bytes_give_a_result_or_a_clear_error(parsed, either_reader, opening, rest, layout):
    try:
        assert parsed(opening + rest, layout=layout).weights.ndim == 2
    except ValueError as error:
        assert "input.dat" in str(error) and all(map(str.isprintable, str(error).split("\n")))


@given(text=st.text("0129.,-+eE_", min_size=1, max_size=7), mark=st.sampled_from(".,"))
def test_a_column_reads_as_its_cells_do(text, mark):
    numerals = Numerals(Reading(decimal=mark))
    with suppress(Fault):
        numerals.add([text], np.array([1]))
    expected = parse(text, mark)
    assert numerals.finish()[0].tolist() == ([] if expected is None else [expected])


def test_labels_are_numbered_as_they_appear_whatever_their_type():
    names = Names()
    names.add(["b", 7, "é"])
    names.add(["7", 7.0, "e\u0301", "007", "b"])
    codes, labels = names.finish()
    assert (codes.tolist(), labels) == ([0, 1, 2, 1, 1, 2, 3, 0], ["b", "7", "é", "007"])
