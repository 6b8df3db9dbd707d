"""Encodings, separators and decimal marks are read where they are certain, and else asked for."""

import pytest

from .graphs import edges_of

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("either_reader")]

LIST = "name,task,score\nDvořák,weld,3\n"


@pytest.mark.parametrize("encoding", ["cp1250", "utf-16-le", "utf-16-be"])
def test_no_encoding_is_guessed(parsed, encoding):
    with pytest.raises(ValueError, match="encoding="):
        parsed(LIST.encode(encoding))
    assert parsed(LIST.encode(encoding), encoding=encoding).row_labels == ["Dvořák"]


def test_the_error_tells_how_to_save_the_file(parsed):
    with pytest.raises(ValueError, match='line 2: .*"CSV UTF-8".*encoding="cp1252"'):
        parsed(LIST.encode("cp1250"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-32"])
def test_a_byte_order_mark_names_the_encoding(parsed, encoding):
    assert parsed(LIST.encode(encoding), encoding="cp1252").row_labels == ["Dvořák"]


@pytest.mark.parametrize(
    ("text", "edges"),
    [
        ("Lee, A;x;1\nWu, B;y;2", {("Lee, A", "x"): 1, ("Wu, B", "y"): 2}),
        ("Bids, final\na;x;1,5\nb;y;2,5", {("a", "x"): 1.5, ("b", "y"): 2.5}),
        ("name,task,score\na;b;c;d,x,1\ne;f;g;h,y,2", {("a;b;c;d", "x"): 1, ("e;f;g;h", "y"): 2}),
        ("a,b,c\tx\t1\nd,e,f\ty\t2", {("a,b,c", "x"): 1, ("d,e,f", "y"): 2}),
        ("a x 1,5\nb y 2,5", {("a", "x"): 1.5, ("b", "y"): 2.5}),
        ("a\t\tx\t1\nbcdefghi\ty\t2", {("a", "x"): 1, ("bcdefghi", "y"): 2}),
    ],
)
def test_one_separator_fits(parsed, text, edges):
    assert edges_of(parsed(text)) == edges


@pytest.mark.parametrize(
    ("text", "delimiter", "rows"),
    [
        ("name:task:score\na:x:1\nb:y:2", ":", ["a", "b"]),
        ("a|b x 1\nc|d y 2", " ", ["a|b", "c|d"]),
        ("a,p,1,;x;2\nb,q,3,;y;4", ";", ["a,p,1,", "b,q,3,"]),
    ],
)
def test_any_other_separator_is_asked_for(parsed, text, delimiter, rows):
    with pytest.raises(ValueError, match=f'add delimiter="{delimiter}"'):
        parsed(text)
    assert parsed(text, delimiter=delimiter).row_labels == rows


def listed(delimiter, *numbers):
    rows = [("name", "task", "score"), *((f"r{n}", "x", f'"{w}"') for n, w in enumerate(numbers))]
    return "\n".join(map(delimiter.join, rows))


@pytest.mark.parametrize(
    ("delimiter", "numbers", "values"),
    [
        (";", ["1,200", "2,5"], [1.2, 2.5]),
        (";", ["1.200", "2,5"], [1200, 2.5]),
        (",", ["1,200", "2.5"], [1200, 2.5]),
        (",", ["1,200", "1,000,000"], [1200, 10**6]),
        (",", ["1.125", "2"], [1.125, 2]),
        ("\t", ["1.200", "950.000"], [1.2, 950]),
    ],
)
def test_the_column_shows_its_decimal_mark(parsed, delimiter, numbers, values):
    assert parsed(listed(delimiter, *numbers)).weights.data.tolist() == values


@pytest.mark.parametrize(("delimiter", "mark"), [";,", ";.", ",,", "\t,", "\t."])
def test_a_doubtful_mark_is_asked_about(parsed, delimiter, mark):
    text = listed(delimiter, 7, f"1{mark}200")
    with pytest.raises(ValueError, match=r'(?s)line 3.*add decimal="\.".*add decimal=","'):
        parsed(text)
    assert parsed(text, decimal=mark).weights.data.tolist() == [7, 1.2]


@pytest.mark.parametrize("first", ["1.200", "1,200"])
def test_a_late_cell_never_leaves_an_early_one_misread(parsed, first):
    for last, mark in ("2.5", "."), ("2,5", ","):
        try:
            found = parsed(listed(";", first, *[1] * 300, last)).weights.data
        except ValueError as error:
            assert "decimal=" in str(error)
        else:
            assert (found[0], found[-1]) == (1.2 if mark in first else 1200, 2.5)


@pytest.mark.parametrize("numbers", [["$5", "€4"], ["50%", "30"]])
def test_mixed_units_are_refused(parsed, numbers):
    with pytest.raises(ValueError, match="write "):
        parsed(listed(",", *numbers))


@pytest.mark.parametrize("last", ["z,x,much", 'z,"x,1'])
def test_lines_are_counted_past_cells_that_hold_line_ends(parsed, last):
    rows = "".join(f'"r\n{n}",x,1\n\n' for n in range(300))
    with pytest.raises(ValueError, match="line 902"):
        parsed("name,task,score\n" + rows + last)
