"""What a release stored opens in every later one. Add files to stored/; change none."""

import io
import pickle
from importlib.metadata import entry_points
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from fastmwbm import CertificateError, InfeasibleError, assign, marginal_values, verify, why_not

from .stored import record
from .stored.record import COSTS, RANKS, SCORES, WEIGHTS

STORED = Path(__file__).parent / "stored"


def test_the_installed_command_keeps_its_entry_point():
    (command,) = set(entry_points(group="console_scripts", name="fastmwbm"))
    assert command.value == "fastmwbm._cli:main" and callable(command.load())


def opened(release, saved_again):
    path = STORED / f"{release}.pickle"
    found = record.results() if release == "today" else pickle.loads(path.read_bytes())
    return pickle.loads(pickle.dumps(found)) if saved_again else found


@pytest.mark.parametrize("release", ["6695e7b", "766509e", "7e7b5b2", "today"])
@pytest.mark.parametrize("saved_again", [False, True])
def test_every_type_of_result_opens_whole(release, saved_again):
    found = opened(release, saved_again)
    for kind in "small", "unweighted":
        verify(WEIGHTS, found[kind])
    verify(COSTS, found["largest"])
    verify(WEIGHTS, found["batch"][0])
    verify(WEIGHTS, found["decomposition"].matching)
    assert [found[kind].weight for kind in ("small", "largest", "points")] == [9, 5, 6.0]
    assert found["batch"].weights.tolist() == [9, 7] and len(found["batch"]) == 2
    assert (found["decomposition"].rounds, found["decomposition"].work) == (2, 4)
    labelled = found["labelled"]
    assert (labelled.pairs, labelled.unmatched_rows) == ([("ann", "weld", 5)], ["bo"])
    assert labelled.to_frame().columns.tolist() == ["row", "col", "weight"] and repr(labelled)
    assert found["alignments"].positions.tolist() == [0, 3]
    assert found["alignments"].renaming(3) == {"a": "x", "b": "z"}
    weights, rows, cols = found["problem"]
    assert (weights.toarray().tolist(), rows, cols) == ([[5], [3]], ["ann", "bo"], ["weld"])
    assert isinstance(found["infeasible"], InfeasibleError)
    assert (found["infeasible"].rows.tolist(), found["infeasible"].cols.tolist()) == ([0, 1], [0])
    assert isinstance(found["unproved"], CertificateError)


@pytest.fixture(params=product(["766509e", "7e7b5b2", "today"], [False, True]), ids=str)
def found(request):
    """The results of the releases that have bounds, as stored and as saved again."""
    return opened(*request.param)


def test_assignments_open_whole(found):
    for kind, matrix, weight, amounts in [
        ("assignment", SCORES, 22, [[1, 1, 0], [0, 1, 1]]),
        ("assignment_of_ones", COSTS, 5, [[1, 0, 0], [0, 0, 0], [0, 1, 0]]),
        ("assignment_with_cut", COSTS, 12, [[1, 0, 0], [1, 0, 0], [0, 1, 1]]),
        ("transport", SCORES, 35, [[1, 2, 0], [1, 0, 1]]),
    ]:
        assignment = found[kind]
        verify(matrix, assignment)
        assert assignment.weight == weight, kind
        assert assignment.to_sparse().toarray().tolist() == amounts, kind
        assert assignment.row_loads.tolist() == np.sum(amounts, axis=1).tolist(), kind
    # With one more edge more pairs would fit, which only the stored cut can show.
    wider = COSTS.copy()
    wider[0, 1] = 1e6
    with pytest.raises(CertificateError, match="the cut has room for"):
        verify(wider, found["assignment_with_cut"])


def test_labelled_results_open_with_their_problem(found):
    for kind in "labelled", "labelled_with_bounds", "labelled_matrix":
        verify(found[kind].matrix, found[kind].matching)
    bounded = found["labelled_with_bounds"]
    assert (bounded.row_labels, bounded.col_labels) == (["ann", "bo"], ["weld", "paint"])
    assert bounded.pairs == [("ann", "weld", 5), ("ann", "paint", 4), ("bo", "weld", 3)]
    assert bounded.to_frame()["amount"].tolist() == bounded.amounts == [1, 2, 1]
    assert found["labelled_matrix"].pairs == [(0, 1, 8), (1, 0, 7)]


def test_answers_to_other_questions_open_whole(found):
    verify([[1, 6], [5, 9]], found["bottleneck"])
    assert (found["bottleneck"].bottleneck, found["bottleneck"].weight) == (6, 11)
    rows, cols = found["ranked"]
    assert (rows.tolist(), cols.tolist(), found["ranked"].weight) == ([0, 1], [1, 0], 11)


@pytest.mark.parametrize("release", ["766509e", "7e7b5b2"])
@pytest.mark.parametrize("saved_again", [False, True])
def test_errors_open_with_their_data(release, saved_again):
    found = opened(release, saved_again)
    advice = '; pass cardinality="max" for the best of those with the most pairs'
    for kind, witness, shortfall in [
        ("infeasible", ([0, 1], [0]), ("", 0, 0, "")),
        ("unmet_minimum", ([0, 1], [0, 1, 2]), ("row", 4, 3, "")),
        ("unfilled", ([0, 1], [0]), ("row", 2, 1, advice)),
        ("unmet_by_label", (["ann"], ["paint"]), ("column", 2, 1, "")),
    ]:
        error = found[kind]
        assert type(error) is InfeasibleError
        assert (list(error.rows), list(error.cols)) == witness, kind
        assert (error.side, error.needed, error.possible, error.remedy) == shortfall, kind
    assert isinstance(found["overflowed"], ValueError)


RULED = [f"by_{name}" for name in record.OBJECTIVES]
RULED += ["greedy_under_a_limit", "generous_weights", "crossing", "lanes", "priced_assignment"]


@pytest.fixture(scope="module")
def today():
    return record.results()


def loss_for(matrix, result, row, col):
    try:
        return why_not(matrix, result, row, col).loss
    except InfeasibleError:
        return None


@pytest.mark.parametrize("kind", [*RULED, "priced"])
@pytest.mark.parametrize("saved_again", [False, True])
def test_answers_under_rules_open_and_answer_questions(today, kind, saved_again):
    then, now = opened("7e7b5b2", saved_again)[kind], today[kind]
    matrix = RANKS / 4 if kind == "generous_weights" else RANKS
    if kind != "crossing":
        verify(matrix, then)
    with pytest.raises(CertificateError):
        verify(matrix[::-1], then)
    assert then.weight == now.weight and repr(then)
    assert np.array_equal(marginal_values(matrix, then), marginal_values(matrix, now))
    for pair in np.ndindex(4, 4):
        assert loss_for(matrix, then, *pair) == loss_for(matrix, now, *pair)


@pytest.mark.parametrize("saved_again", [False, True])
def test_the_other_results_of_7e7b5b2_open_whole(saved_again):
    found = opened("7e7b5b2", saved_again)
    for kind in "plan", "partial_plan":
        verify(RANKS, found[kind])
    labelled = found["labelled_with_rules"]
    verify(labelled.matrix, labelled.matching)
    assert labelled.why_not("bo", "weld").loss == labelled.weight - 7
    assert found["exchange"].added[0] == (0, 2) and "gets column 2" in str(found["exchange"])
    assert isinstance(found["unmet_rules"], InfeasibleError)
    verify(found["distances"], found["points"])
    assert assign(RANKS, maximize=False, col_max=2, col_groups=found["groups"]).weight == 5


def test_a_seed_draws_what_it_drew():
    for seed, (then, now) in enumerate(
        zip(opened("7e7b5b2", False)["draws"], record.draws(), strict=True)
    ):
        assert np.array_equal(then, now), seed


def test_new_pickles_name_only_public_paths():
    modules = set()

    class Watching(pickle.Unpickler):
        def find_class(self, module, name):
            modules.add(module)
            return super().find_class(module, name)

    Watching(io.BytesIO(pickle.dumps(record.results()))).load()
    assert {module for module in modules if module.startswith("fastmwbm")} == {"fastmwbm"}


def test_format_1():
    """A matching with a König cover, one under a limit, and a batch."""
    largest, limited, batch = pickle.loads((STORED / "format1.pickle").read_bytes())
    for matching in largest, limited, batch[0]:
        verify(COSTS, matching)
    assert (largest.weight, limited.weight, batch.weights.tolist()) == (5, 1, [5])
    assert np.array_equal(largest.row_mates, [0, -1, 1])


def test_plans_verify_to_the_precision_that_their_release_promised():
    plans = pickle.loads((STORED / "7e7b5b2-plans.pickle").read_bytes())
    for plan in [*plans, *pickle.loads(pickle.dumps(plans))]:
        verify([[0, 0], [1, 3]], plan)
    assert [plan.row_loads[0] for plan in plans] == pytest.approx([1, 0.9, 1])
