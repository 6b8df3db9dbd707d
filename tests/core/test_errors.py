"""An error is worded from its data, so no label can be mistaken for part of a message."""

import pickle

import pytest

from fastmwbm._core import errors
from fastmwbm._core.labels import Labels

LABELS = Labels(["row 1", "row_max"], ["a pair", "column 0"], ("paper", "reviewer"), flags=True)


def worded(error, labels):
    with pytest.raises(type(error)) as raised, errors.in_terms_of(labels):
        raise error
    return raised.value


def test_labels_that_look_like_vertices_or_options_stay_as_they_are():
    assert str(worded(errors.unbounded(1, 1), LABELS)) == (
        "the problem is unbounded: nothing limits how often row 'row_max' and column 'column 0' "
        "are paired; bound --row-max, --col-max or --pair-max"
    )


def test_a_shortfall_counts_partners_unless_pairs_repeat():
    for repeat, unit in [(False, "papers"), (True, "pairs")]:
        error = errors.short_of_pairs("column", [0], [1], 2, 1)
        error = worded(error, LABELS._replace(pairs_repeat=repeat))
        assert str(error) == (
            f"the bounds cannot be met: this reviewer needs 2 {unit}, and only 1 is possible "
            "(reviewer 'a pair')"
        )
        assert (error.rows, error.cols) == (["row_max"], ["a pair"])


def test_only_the_innermost_labels_apply():
    error = worded(errors.infeasible([0, 1], [1]), LABELS)
    text = str(error)
    error = worded(error, Labels(["x", "y"], ["z", "w"]))
    assert (str(error), error.rows, error.cols) == (text, ["row 1", "row_max"], ["column 0"])


def test_a_message_is_pickled_as_plain_text():
    error = errors.infeasible([0, 1], [1])
    copy = pickle.loads(pickle.dumps(error))
    assert type(copy.args[0]) is str
    assert (str(copy), copy.rows, copy.cols) == (str(error), [0, 1], [1])
