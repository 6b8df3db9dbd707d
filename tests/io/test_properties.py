"""Random graphs in random dialects, arbitrary bytes, and the kernels against plain Python."""

import csv
import gzip
import io
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from fastmwbm._io.base import Fault, Reading
from fastmwbm._io.text.cells import Cursor, Row, packed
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
    try:
        assert edges_of(parsed(one_of(bytes, gzip.compress)(content))) == edges
    except ValueError as error:
        assert "decimal=" in str(error) and delimiter + mark == ";."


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
        assert "input.dat" in str(error) and str(error).isprintable()


def rows_of(text, delimiter, compiled):
    cursor = Cursor(text.encode(), delimiter)
    cursor.compiled = compiled
    with suppress(Fault):
        return [
            (line, [block.cells.cell(first + n) for n in range(count)])
            for block in cursor.blocks()
            for first, count, line in zip(*block[1:], strict=True)
        ]
    return None


@given(text=st.text('ab ,;"\n', max_size=30), delimiter=st.sampled_from(",; "))
def test_the_kernel_cuts_as_the_csv_module_does(text, delimiter):
    assert rows_of(text + "\n", delimiter, True) == rows_of(text + "\n", delimiter, False)


def column(texts):
    block = packed(Row(line, [text]) for line, text in enumerate(texts))
    return block.pick(0), block.lines


def test_the_kernel_rounds_as_python_does():
    rng = np.random.default_rng(0)
    values = rng.standard_normal(4000) * 10.0 ** rng.integers(-300, 300, 4000)
    values[::2] = rng.random(2000)
    texts = [form.format(v) for v in values.tolist() for form in ("{!r}", "{:.18e}", "{:.25g}")]
    texts += [f"{2**53 + n}.0" for n in range(9)] + ["1.", ".5", "-0.0", "5e-324", "1E5", "1e23"]
    numerals = Numerals(Reading(), compiled=True)
    numerals.add(*column(texts))
    assert numerals.finish()[0].tolist() == [float(text) for text in texts]


@given(text=st.text("0129.-+eE", min_size=1, max_size=7))
def test_the_kernel_accepts_only_what_python_does(text):
    numerals = Numerals(Reading(decimal="."), compiled=True)
    with suppress(Fault):
        numerals.add(*column([text]))
    expected = parse(text, ".")
    assert numerals.finish()[0].tolist() == ([] if expected is None else [expected])


def test_the_hash_table_numbers_labels_as_they_appear():
    rng = np.random.default_rng(0)
    texts = [f"{'é' * (n % 9)}{n}" for n in rng.integers(3000, size=9000).tolist()]
    names = Names(compiled=True)
    for start in range(0, len(texts), 100):
        names.add(column(texts[start : start + 100])[0])
    codes, labels = names.finish()
    assert labels == list(dict.fromkeys(texts))
    assert [labels[code] for code in codes] == texts
