"""How the rules on loads and the sets of rows are read, and what is refused."""

import numpy as np
import pytest

from fastmwbm import Groups, InfeasibleError, assign, verify, why_not

pd = pytest.importorskip("pandas")

RANKS = pd.DataFrame([[1, 2, 4], [1, 3, 5], [1, 5, 2]], ["ann", "bo", "cy"], ["x", "y", "z"])


def placed(table=RANKS, **rules):
    return assign(table, maximize=False, **{"row_min": 1, "col_max": 3} | rules)


@pytest.mark.parametrize(
    "costs",
    [
        {"x": [0, 0, 9]},
        [[0, 0, 9], [0], 0],
        np.array([[0, 0, 9], [0, 0, 0], [0, 0, 0]]),
        pd.DataFrame([[0, 0, 0], [0, 0, 0], [0, 0, 9]], ["z", "y", "x"]),
        pd.Series({"y": [0], "x": [0, 0, 9], "z": [0]}),
        (cost for cost in (0, 0, 9)),
    ],
)
def test_forms_of_load_costs(costs):
    found = placed(col_load_costs=costs)
    assert (found.weight, found.load_cost, found.col_loads[0]) == (4, 0, 2)


def test_a_labelled_series_of_numbers_has_a_cost_for_each_vertex():
    found = placed(col_load_costs=pd.Series({"x": 0.5, "y": 1, "z": 2}))
    assert (found.weight, found.load_cost) == (3, 1.5)


@pytest.mark.parametrize(
    "sets",
    [
        [("ann", "bo", "cy")],
        [{0, 1, 2}],
        np.array([[2, 0, 1]]),
        pd.DataFrame([["ann", "bo", "cy"], ["bo", None, None]]),
    ],
)
def test_forms_of_sets(sets):
    found = placed(apart=sets)
    assert found.cols.tolist() == [1, 0, 2]
    verify(RANKS, found)


def test_a_friend_of_a_friend_comes_too():
    found = placed(together=[("ann", "bo"), ("cy", "bo")], fixed=[("cy", "z")])
    assert found.cols.tolist() == [2, 2, 2]


def test_a_table_of_bounds_goes_by_label():
    most = pd.DataFrame({"new": [3, 3, 0], "old": [3, 3, 1]}, ["z", "y", "x"])
    found = placed(row_groups=Groups(["old", "old", "new"], max=most, per_partner=True))
    assert found.cols.tolist() == [1, 0, 2]


def test_the_set_that_is_short_is_named():
    with pytest.raises(InfeasibleError, match=r"keep-apart set \('ann', 'bo', 'cy'\)"):
        placed(RANKS[["x", "y"]], apart=[RANKS.index])


def test_why_not_tells_of_loads_and_closings():
    said = str(why_not(RANKS, placed(even="cols"), 0, 0))
    assert "gets worse by 1" in said
    said = str(
        why_not(RANKS[["x", "y"]], placed(RANKS[["x", "y"]], col_min=3, col_optional=True), 0, 1)
    )
    assert "That opens column 1. That closes column 0." in said


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ({"even": True}, "even must be one of 'rows', 'cols'"),
        ({"even": "cols", "cardinality": "any"}, "best with no pair at all"),
        ({"col_load_costs": [0, 2, 1]}, r"must not fall, but is \[0, 2, 1\]"),
        ({"col_load_costs": {"y": [1, 0]}}, "must not fall.*for column 'y'"),
        ({"col_load_costs": [0, np.inf]}, "must be within"),
        ({"col_load_costs": [0, np.nan]}, "must be within"),
        ({"col_load_costs": "0,1"}, "must hold real numbers"),
        ({"col_load_costs": {0, 5}}, "must be in order"),
        ({"col_load_costs": []}, "at least the cost of a first pair"),
        ({"col_load_costs": [[0], [1]]}, "one for each of the 3 columns, not 2"),
        ({"col_load_costs": [0, 1], "objective": "greedy"}, "a part of the total"),
        ({"col_optional": ["x"]}, "a flag for each column, but has 'x'"),
        ({"col_optional": [0, 2, 1]}, "a flag for each column, but has 2"),
        ({"col_optional": [True, False]}, "one for each of the 3 columns"),
        ({"together": ["ann", "bo"]}, "a list of sets of rows"),
        ({"together": {"ann": "bo"}}, "a list of sets of rows"),
        ({"apart": [("ann", "Bo")]}, "did you mean 'bo'"),
        ({"apart": [(0, 3)]}, "names 3"),
        ({"row_groups": Groups([0, 0, 1], max=np.ones((3, 2)))}, "with per_partner a table"),
        ({"row_groups": Groups([0, 0, 1], max=np.ones((2, 2)), per_partner=True)}, "3 columns"),
        ({"row_groups": Groups([*"aab"], max=np.ones((3, 2)), per_partner=True)}, "names them"),
    ],
)
def test_refusals_name_the_cause(rules, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        placed(**rules)
