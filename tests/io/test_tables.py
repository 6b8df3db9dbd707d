"""Edge lists and matrices in text, as people save and type them."""

import bz2
import gzip
import re
import unicodedata

import numpy as np
import pytest

from .graphs import edges_of

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("either_reader")]

LIST = "reviewer,paper,score\nR01,P1,3.5\nR01,007,1200\nZoë,P1,-2\nZoë,7,4.25\nNA,7,0\n"
LIST_EDGES = {
    ("R01", "P1"): 3.5,
    ("R01", "007"): 1200,
    ("Zoë", "P1"): -2,
    ("Zoë", "7"): 4.25,
    ("NA", "7"): 0,
}
GRID = ",P1,007,7\nR01,3.5,1200,\nZoë,-2,,4.25\nNA,,,0\n"


def each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


def european(text):
    return text.replace(",", ";").replace(".", ",")


SAVED_AS = {
    "plain": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-32": lambda text: text.encode("utf-32"),
    "old mac line ends": lambda text: text.replace("\n", "\r"),
    "mixed line ends": lambda text: text.replace("\n", "\r\n", 2),
    "no last line end": str.rstrip,
    "gzip": lambda text: gzip.compress(text.encode(), mtime=0),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "tabs": lambda text: text.replace(",", "\t"),
    "bars": lambda text: text.replace(",", "|"),
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": european,
    "thousands points": lambda text: european(text).replace("1200", "1.200"),
    "thousands spaces": lambda text: european(text).replace("1200", "1\u00a0200"),
    "thousands commas": lambda text: text.replace("1200", '"1,200"'),
    "quoted decimal commas": lambda text: re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', text),
    "sep line": lambda text: "sep=:\n" + text.replace(",", ":"),
    "title": lambda text: "Scores for the spring round\n\n" + text,
    "title with commas": lambda text: "Scores, spring, final\n\n" + text,
    "padded title": lambda text: european("Scores,,\n,,\n" + text),
    "export details": lambda text: "Exported,2024-03-01\nRows,5\n\n" + text,
    "comments": lambda text: "# made by hand\n" + text + "# the end\n",
    "a long preface": lambda text: "# one of many, many lines\n" * 300 + text,
    "code fence": lambda text: f"```csv\n{text}```\n",
    "empty rows": lambda text: text.replace("\nZ", "\n\n  \n,,\nZ") + ",,\n" * 30,
    "spaces": lambda text: text.replace(",", " , "),
    "tabs after commas": lambda text: text.replace(",", ",\t"),
    "quotes": each_line(lambda line: '"' + line.replace(",", '","') + '"'),
    "padded quotes": each_line(lambda line: ' "' + line.replace(",", '" , "') + '" '),
    "empty last column": each_line(lambda line: line + ","),
    "empty first column": each_line(lambda line: "," + line),
    "exponents": lambda text: text.replace("1200", "1.2E+03"),
    "typographic minus": lambda text: text.replace("-2", "−2"),
    "full-width digits": lambda text: text.replace("1200", "１２００"),
    "padding after a label": lambda text: text.replace("R01", "R01\u00a0", 1),
}


@pytest.mark.parametrize("clean", [LIST, GRID], ids=["edges", "matrix"])
@pytest.mark.parametrize("way", SAVED_AS)
def test_a_file_as_people_save_it_gives_the_clean_result(parsed, clean, way):
    assert edges_of(parsed(SAVED_AS[way](clean))) == LIST_EDGES


HEADERLESS = LIST.partition("\n")[2]
LISTED_AS = {
    "no header": HEADERLESS,
    "no header, european": european(HEADERLESS),
    "no header, a title": "Scores\n" + HEADERLESS,
    "whitespace": LIST.replace(",", "   "),
    "whitespace, no header": "% bipartite\n% 5 3\n" + HEADERLESS.replace(",", " "),
    "whitespace and decimal commas": HEADERLESS.replace(",", " ").replace(".", ","),
    "whitespace under a title": "Scores for 2024\n\n" + LIST.replace(",", " "),
    "whitespace right under a title": "Spring reviewer scores\n" + LIST.replace(",", " "),
    "runs of tabs": LIST.replace(",", "\t").replace("NA\t", "NA\t\t"),
    "units": LIST.replace("score\n", "score\n,,(points)\n"),
    "group names": "Who,What,How good\n" + LIST,
    "weights first": each_line(lambda line: re.sub("(.*),(.*)", r"\2,\1", line))(LIST),
    "a year for a name": LIST.replace("score", "2024"),
    "unnamed by pandas": "0,1,2\n" + HEADERLESS,
    "pandas' index": "".join(f"{n - 1 if n else ''},{x}\n" for n, x in enumerate(LIST.split())),
    "R's row names": "".join(f"{n or ''} {x}\n" for n, x in enumerate(LIST.split())).replace(
        ",", " "
    ),
    "accents stored two ways": LIST.replace("Zoë,7", unicodedata.normalize("NFD", "Zoë,7")),
    "a NUL after a label": LIST.replace("Zoë,7", "Zoë\0,7"),
}


@pytest.mark.parametrize("way", LISTED_AS)
def test_edge_lists(parsed, way):
    assert edges_of(parsed(LISTED_AS[way])) == LIST_EDGES


@pytest.mark.parametrize(
    "text",
    [
        LIST + "Total,,1205.75\n",
        LIST + "Total,all,1205.75\n",
        GRID + "Total,1.5,1200,4.25\n",
        ",P1,007,7,Sum\nR01,3.5,1200,,1203.5\nZoë,-2,,4.25,2.25\nNA,,,0,0\n",
        each_line(lambda line: line + ",note")(LIST),
        each_line(lambda line: line + ",seen")(GRID),
        GRID.replace(",,", ",n/a,"),
    ],
)
def test_totals_and_remarks_are_left_out(parsed, text):
    problem = parsed(text)
    assert edges_of(problem) == LIST_EDGES
    assert problem.weights.shape == (3, 3)


@pytest.mark.parametrize(
    ("text", "ways"),
    [
        ('a,b,w\nx,y,"1,200"\nx,z,7\n', ['1200, add decimal="."', '1.2, add decimal=","']),
        ("a;b;w\nx;y;1.200\nx;z;7\n", ['1.2, add decimal="."', '1200, add decimal=","']),
        ("1,2,3\n4,5,6\n7,8,9\n", ['layout="edges"', 'layout="matrix"']),
        ("".join(f"{n // 4} {n % 4} {n}\n" for n in range(400)), ['layout="edges"']),
        ("a,b,score,cost\nx,y,1,2\nx,z,3,4\n", ['columns="a,b,score"', 'columns="a,b,cost"']),
        ("who,b,c,d,e\n1,2,3,4,5\n1,3,4,5,6\n", ['columns="who,b,c"']),
        ("a,b,score,conflict\nx,y,1,yes\nx,z,3,\n", ['ignore="conflict"']),
        ("oak,elm,ash,fir\n1,2,3,4\n5,3,4,5\n", ['labels="oak"', 'labels="none"']),
        ("Name,Age,Oak,Elm,Seats\nAnn,31,1,5,2\nBo,45,4,2,1\n", ['ignore="Age"', 'ignore="Seats"']),
    ],
)
def test_every_question_is_asked_at_once(parsed, text, ways):
    with pytest.raises(ValueError, match="can be read in more than one way") as refusal:
        parsed(text)
    assert all(way in str(refusal.value) for way in ways), refusal.value


@pytest.mark.parametrize(
    ("last", "message"),
    [
        ("r7,1,2,3,new", "two rows of the matrix are labelled 'r7'"),
        ("Ann,1,high,3,new", "'high' is not a number"),
        ("Ann,1,2,3,4", "only some of its cells may be numbers"),
        ("Seats,1,2,3,", "named like a limit"),
    ],
)
def test_a_row_past_the_head_may_contradict_it(parsed, last, message):
    rows = "".join(f"r{n},{n % 5},{n % 7},{n % 3},old\n" for n in range(500))
    with pytest.raises(ValueError, match=message):
        parsed(f"Name,Oak,Elm,Ash,Fir\n{rows}{last}\n")


def test_the_headings_of_several_rows_are_joined(parsed):
    text = ",June,,,\n,Mon,,Tue,\nName,am,pm,am,pm\nAnn,1,2,3,4\nBo,4,2,3,2\n"
    assert parsed(text).col_labels == ["Mon am", "Mon pm", "Tue am", "Tue pm"]


def test_columns_join_into_one_label(parsed):
    text = "Staff,Day,Shift,Score\nAnn,Mon,am,3\nAnn,Mon,pm,2\n"
    found = edges_of(parsed(text, columns="Staff,Day+Shift,Score"))
    assert found == {("Ann", "Mon am"): 3, ("Ann", "Mon pm"): 2}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "it is empty"),
        (LIST.replace("3.5", "n/a"), "line 2: 'n/a' is not a number"),
        (LIST.replace("3.5", "NaN"), "line 2: 'NaN' is not a number"),
        (LIST.replace("3.5", ""), "line 2: the weight is empty"),
        (LIST.replace("-2", "(2)"), r"line 4: '\(2\)' is not a number"),
        (LIST.replace("-2", "1e999"), "line 4: '1e999'"),
        (LIST.replace("-2", "1_0"), "line 4: '1_0'"),
        (HEADERLESS.replace("3.5", "#DIV/0!"), "line 1: '#DIV/0!'"),
        (HEADERLESS.replace("3.5", ""), "line 1: the weight is empty"),
        (LIST.replace("4.25", "4,25"), "line 5: the row has 4 cells, but the table has 3"),
        ("user,movie,rating\n7,1,3,5\n7,2,4,5\n8,1,2,5\n", "line 2: the row has 4 cells"),
        (LIST.replace(",4.25", ""), "line 5: the row has 2 cells"),
        (LIST.replace("4.25", '"4,25"'), "line 5: '4,25' does not have the decimal point"),
        (LIST.replace("NA,", ","), "line 6: a label is empty"),
        (LIST.replace("NA,", '"NA,'), "line 6: a quote is left open"),
        (LIST + "\nR01,007,1\n", "line 8: the pair 'R01', '007' is already on line 3.*duplicates="),
        ('a,b,w\n"two\nlines",x,1\nc,y,z\nd,y,2\n', "line 4: 'z'"),
        ("a,b,w\nx,y,1\nx,z,99999999999999999999\n", "line 3: the integer .* too large"),
        ("paper,score\nP1,3\nP2,4\n", "two columns of labels and one of weights"),
        ("3,1,4,1\n5,9,2,6\n5,3,(5),8\n9,7,9,3\n", r"line 3: '\(5\)'"),
        ("a,x,1\n\nb,y,oops\nc,z,3\nd,z,4\n", "line 3: 'oops'"),
        (GRID.replace("4.25", "4.2S"), "line 3: '4.2S' is not a number.*an empty cell forbids"),
        (GRID.replace("NA", "R01"), "line 4: two rows of the matrix are labelled 'R01'"),
        (GRID.replace("007", "P1"), "line 1: two columns"),
        (GRID.replace("NA,,", "NA,"), "line 4: the row has 3 cells"),
        ("1,2,3?,4\n5,6,7,8\n1,2,3,4\n", "line 1: '3"),
        ("4 4\n" + "1 2 3 4\n" * 3, "line 1: .* calls for 16 numbers, but 12 follow"),
        ("2 2\n" + "1.5 2 3\n" * 2, "line 1: the row has 2 cells"),
        (LIST.replace("Zoë", "Жанна").encode("cp1251"), "line 4: .*encoding="),
        (LIST.replace("Zoë", "東京").encode("gbk"), "line 4: .*encoding="),
        (LIST.encode() + "Noé,P1,1\n".encode("cp1252"), "line 7: .*encoding="),
        (gzip.compress(LIST.encode(), mtime=0)[:-9], "cannot be read as gzip"),
        (bytes(range(256)), "it is not text"),
    ],
)
def test_errors_name_the_file_the_line_and_the_cause(parsed, text, message):
    with pytest.raises(ValueError, match=r"input\.dat.*" + message):
        parsed(text)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("1,2,3\n4,5,6\n", {"layout": "edges"}, {("1", "2"): 3, ("4", "5"): 6}),
        ("1,2,3\n", {"layout": "matrix"}, {(0, 0): 1, (0, 1): 2, (0, 2): 3}),
        ("1 2\n3 4\n", {}, {(0, 0): 1, (0, 1): 2, (1, 0): 3, (1, 1): 4}),
        ("1,5;2\n3;4,5\n", {}, {(0, 0): 1.5, (0, 1): 2, (1, 0): 3, (1, 1): 4.5}),
        ("1,\n,4\n", {}, {(0, 0): 1, (1, 1): 4}),
        ("5\n6\n", {}, {(0, 0): 5, (1, 0): 6}),
        (",1,2\n1,5,\n2,,6\n", {}, {("1", "1"): 5, ("2", "2"): 6}),
        (",x,y\n,kg,kg\na,5,\nb,,6\n", {}, {("a", "x"): 5, ("b", "y"): 6}),
        ('A title\n\n"a" "b" "w"\n"x;" "y;z" "1"\n', {}, {("x;", "y;z"): 1}),
        ("A title\n\na b w\nx y;z 1\n", {}, {("x", "y;z"): 1}),
        ("a,b,w\n;1,;1,0\n", {}, {(";1", ";1"): 0}),
        (",x\na,5\n", {}, {("a", "x"): 5}),
        ("   x y z\na  1 2 3\n", {}, {("a", "x"): 1, ("a", "y"): 2, ("a", "z"): 3}),
        (" w\tx y\na 1\t2 3\n", {"delimiter": " "}, {("a", "w"): 1, ("a", "x"): 2, ("a", "y"): 3}),
        ("T1,T2\n1,2\n", {"layout": "matrix"}, {(0, "T1"): 1, (0, "T2"): 2}),
        ("user,movie,rating\n1,007,5\n1,7,6\n", {}, {("1", "007"): 5, ("1", "7"): 6}),
        ("rating,movie,user\n5,007,1\n6,7,1\n", {}, {("007", "1"): 5, ("7", "1"): 6}),
        ("worker,task\na,x\na,y\n", {"columns": "worker,task"}, {("a", "x"): 1, ("a", "y"): 1}),
        ("a,x\na,y\n", {"columns": [1, 2]}, {("a", "x"): 1, ("a", "y"): 1}),
        ("Id,W,B,A\n1,5,x,a\n", {"columns": ["a", "b", "w"]}, {("a", "x"): 5}),
        ('a,b,w\nx,y,"1,200"\n', {"decimal": "."}, {("x", "y"): 1200}),
        ("a;b;w\nx;y;1,125\n", {"decimal": ","}, {("x", "y"): 1.125}),
        ("a,b,w\nЯна,y,1\n".encode("cp1251"), {"encoding": "cp1251"}, {("Яна", "y"): 1}),
        ("a,b,w\nx,y,1\nx,y,3\n", {"duplicates": "sum"}, {("x", "y"): 4}),
        ("a,b,w\nx,y,1\nx,y,3\n", {"duplicates": "best", "maximize": False}, {("x", "y"): 1}),
        ("a,b,w\nx,y,-inf\nx,z,3\n", {"maximize": True}, {("x", "z"): 3}),
        ("a,b,w\nx,y,-inf\nx,z,3\n", {}, {("x", "y"): -np.inf, ("x", "z"): 3}),
        (
            'a,b,w\n"Lee, J ""Jo""",#1,1\n#2,y;z,2\n',
            {},
            {('Lee, J "Jo"', "#1"): 1, ("#2", "y;z"): 2},
        ),
    ],
)
def test_layouts_and_options(parsed, text, options, expected):
    assert edges_of(parsed(text, **options)) == expected


def test_a_bare_matrix_has_no_labels(parsed):
    weights, row_labels, col_labels = parsed("1.5,2,3\n4,5,6\n")
    assert (weights.tolist(), row_labels, col_labels) == ([[1.5, 2, 3], [4, 5, 6]], None, None)


@pytest.mark.parametrize("big", [2**53 + 1, 2**63 - 1, -(2**63), 2**64 - 1])
def test_large_integers_stay_exact(parsed, big):
    rows = "".join(f"r{n},c,{n}\n" for n in range(30))
    assert edges_of(parsed(f"a,b,w\n{rows}x,y,{big}\nx,z,inf\n"))["x", "y"] == big


def test_the_wrong_infinity_is_an_error(parsed):
    with pytest.raises(ValueError, match="line 2: a weight cannot be 'inf'"):
        parsed(",x,y\na,inf,1\n", maximize=True)
