"""An error is worded from its data, so no label can be mistaken for part of a message."""

import pickle

import numpy as np
import pytest

from fastmwbm._core import errors
from fastmwbm._core.labels import Labels
from fastmwbm._pose import pose
from fastmwbm._solve.aims.shortage import shortage_error
from fastmwbm._solve.door import optimum
from fastmwbm._solve.signals import ShortageError

LABELS = Labels(["row 1", "row_max"], ["a pair", "column 0"], ("paper", "reviewer"), flags=True)


def shortage(costs, mask, **bounds):
    spec = pose(np.ma.array(costs, mask=mask), maximize=False, cardinality="full", **bounds)
    return shortage_error(spec, ShortageError(), optimum)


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
        error = shortage([[0], [1]], [[True], [False]], row_max=[1, 5], col_min=2)
        error = worded(error, LABELS._replace(pairs_repeat=repeat))
        assert str(error) == (
            f"the bounds cannot be met: this reviewer needs 2 {unit}, and only 1 is possible "
            "(reviewer 'a pair')"
        )
        assert (error.rows, error.cols) == (["row_max"], ["a pair"])


def test_only_the_innermost_labels_apply():
    error = worded(shortage([[0, 1], [0, 1]], [[True, False]] * 2), LABELS)
    text = str(error)
    error = worded(error, Labels(["x", "y"], ["z", "w"]))
    assert (str(error), error.rows, error.cols) == (text, ["row 1", "row_max"], ["column 0"])


def test_a_message_is_pickled_as_plain_text():
    error = shortage([[0, 1], [0, 1]], [[True, False]] * 2)
    copy = pickle.loads(pickle.dumps(error))
    assert type(copy.args[0]) is str
    assert (str(copy), list(copy.rows), list(copy.cols)) == (str(error), [0, 1], [1])
