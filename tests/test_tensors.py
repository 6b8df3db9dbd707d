"""The stand-ins for POT on PyTorch's tensors, against POT itself."""

import subprocess
import sys

import numpy as np
import pytest

from fastmwbm import compat, transport


@pytest.fixture
def torch():
    return pytest.importorskip("torch")


@pytest.fixture
def ot(torch):
    return pytest.importorskip("ot")


def leaves(torch, seed, dtype="float64"):
    rng = np.random.default_rng(seed)
    shape = rng.integers(2, 200 if seed % 4 == 0 else 9, 2)
    arrays = rng.dirichlet(np.ones(shape[0]) * 5), rng.dirichlet(np.ones(shape[1]) * 5)
    kind = {"dtype": getattr(torch, dtype), "requires_grad": True}
    return [torch.tensor(array, **kind) for array in (*arrays, rng.random(shape))]


@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("seed", range(12))
def test_gradients_equal_those_of_pot(torch, ot, seed, dtype):
    results = []
    for library in compat, ot:
        given = leaves(torch, seed, dtype)
        cost, log = library.emd2(*given, return_matrix=True)
        (3 * cost).backward()
        plan, other = library.emd(*given, log=True)
        parts = cost, log["cost"], log["G"], log["u"], log["v"], plan, other["u"], other["v"]
        results.append([*parts, *(part.grad for part in given)])
    for ours, theirs in zip(*results, strict=True):
        torch.testing.assert_close(ours, theirs)


def test_gradients_reach_the_points_under_even_shares(torch, ot):
    gradients = []
    for library in compat, ot:
        points = torch.tensor(np.random.default_rng(1).random((2, 9, 3)), requires_grad=True)
        library.emd2([], [], torch.cdist(*points)).backward()
        gradients.append(points.grad)
    torch.testing.assert_close(*gradients)


def test_a_forbidden_pair_and_several_targets(torch):
    costs = torch.tensor([[1.0, np.inf], [3.0, 2.0]], requires_grad=True)
    targets = torch.tensor([[0.75, 0.625], [0.25, 0.375]], requires_grad=True)
    totals = compat.emd2(torch.tensor([0.5, 0.5]), targets, costs)
    assert [total.item() for total in totals] == [1.75, 1.625]
    totals[0].backward()
    assert costs.grad.tolist() == [[0.5, 0], [0.25, 0.25]]
    assert targets.grad.tolist() == [[0.5, 0], [-0.5, 0]]


def test_sparse_costs(torch):
    a, b, costs = leaves(torch, 1)
    compat.emd2(a, b, costs.to_sparse()).backward()
    plan = compat.emd(a, b, costs.to_sparse())
    assert plan.is_sparse
    torch.testing.assert_close(plan.to_dense(), compat.emd(a, b, costs))
    torch.testing.assert_close(costs.grad, plan.to_dense())


def test_arrays_do_not_load_pytorch():
    call = "compat.emd2([1.0], [1.0], [[2.0]])"
    code = f"import sys; from fastmwbm import compat; {call}; assert 'torch' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_potentials_are_duals():
    rng = np.random.default_rng(0)
    costs, a, b = rng.normal(size=(6, 8)), rng.dirichlet(np.ones(6)), rng.dirichlet(np.ones(8))
    plan = transport(costs, a, b)
    u, v = plan.potentials
    assert (u[:, None] + v <= costs + 1e-12).all()
    assert a @ u + b @ v == pytest.approx(plan.weight)
