"""Random labelled tables, saved by pandas, read back equal or are doubted aloud."""

import warnings

import numpy as np
import pytest

from fastmwbm._io import OPTIONS

from .graphs import edges_of

pd = pytest.importorskip("pandas")

ROWS = [["Ann", "Bob Lee", "Zoë", "Max", "NA", "O'Neil, J"], range(6), [17, 4, 250, 31, 8, 99]]
COLS = [
    ["Oak", "Elm", "Ash", "Fir", "Yew"],
    [f"T{n}" for n in range(5)],
    range(5),
    [9, 31, 4, 7, 2],
]


def written(rng):
    """A table's text, and its weights by the labels that the text holds."""

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    height, width = rng.integers(2, 7), rng.integers(2, 6)
    values = rng.integers(-5, 90, (height, width)) / one_of(1, 4)
    values[1:, 1:][rng.random((height - 1, width - 1)) < one_of(0, 0.3)] = np.nan
    rows, cols = list(one_of(*ROWS))[:height], list(one_of(*COLS))[:width]
    frame = pd.DataFrame(values, rows, cols)
    frame = one_of(frame, frame.convert_dtypes())
    sep, decimal = one_of(",.", "\t.", ";,", "|.")
    options = {"sep": sep, "decimal": decimal, "quoting": one_of(0, 1, 2)}
    options["na_rep"] = one_of("", "NA", "NaN")
    shape = one_of("matrix", "named index", "label column", "no index", "bare", "edges")
    if shape == "edges":
        names = one_of(["worker", "task", "score"], ["left_id", "right_id", "p"], ["u", "v", "w"])
        edges = frame.stack().dropna().rename_axis(names[:2]).reset_index(name=names[2])
        edges = one_of(edges, edges.sample(frac=1, random_state=rng))
        text = edges.to_csv(index=one_of(True, False), **options)
    elif shape == "label column":
        text = frame.rename_axis("Name").reset_index().to_csv(index=one_of(True, False), **options)
    elif shape in ("no index", "bare"):
        text = frame.to_csv(index=False, header=shape == "no index", **options)
        rows, cols = range(height), range(width) if shape == "bare" else cols
    else:
        text = frame.to_csv(index_label=None if shape == "matrix" else "worker", **options)
    filled = np.argwhere(~np.isnan(values))
    return text, {(str(rows[i]), str(cols[j])): values[i, j] for i, j in filled}


def names_an_option(message):
    return any(f" {option}=" in str(message) for option in OPTIONS)


def test_a_table_reads_back_equal_or_is_doubted(parsed):
    rng, equal = np.random.default_rng(0), 0
    for _ in range(600):
        text, expected = written(rng)
        with warnings.catch_warnings(record=True, action="always") as doubts:
            try:
                found = {(str(r), str(c)): w for (r, c), w in edges_of(parsed(text)).items()}
            except ValueError as error:
                assert names_an_option(error), text
                continue
        equal += found == expected
        # A first row of arbitrary whole numbers above bare numbers cannot be told from them.
        numbers = text.replace('"', "").startswith("9") and not doubts
        assert found == expected or any(names_an_option(d.message) for d in doubts) or numbers, text
    assert equal > 400
