"""PyTorch's tensors in the stand-ins for POT. The library is loaded only if the caller has it."""

import sys
from typing import Any

import numpy as np

from ._core.assignment import Assignment
from ._core.inputs.containers import as_array
from ._core.inputs.matrix import is_sparse


def is_tensor(value: Any) -> bool:
    torch = sys.modules.get("torch")
    return torch is not None and isinstance(value, torch.Tensor)


def model_among(*given: Any) -> Any:
    """The tensor whose dtype and device the results take, or None if there is no tensor."""
    tensors = [part for part in given if is_tensor(part)]
    return next((tensor for tensor in tensors if tensor.numel()), tensors[0] if tensors else None)


def plain(value: Any) -> Any:
    """A tensor as NumPy's or SciPy's array. Anything else stays as it is."""
    if not is_tensor(value):
        return value
    if not value.is_sparse:
        return as_array(value.cpu())
    from scipy.sparse import coo_array

    value = value.coalesce()
    return coo_array((plain(value.values()), tuple(plain(value.indices()))), tuple(value.shape))


def like(model: Any, values: Any) -> Any:
    """An array, a sparse one or a number, as a tensor of the model's kind."""
    import torch

    kind = {"dtype": model.dtype, "device": model.device}
    if not is_sparse(values):
        return torch.as_tensor(values, **kind)
    ends = np.array([values.row, values.col], np.int64)
    return torch.sparse_coo_tensor(ends, values.data, values.shape, check_invariants=True, **kind)


def with_gradients(model: Any, found: Assignment, a: Any, b: Any, costs: Any) -> Any:
    """The total. It is linear in each input, with the plan or the potentials for slopes."""
    model = model if model.is_floating_point() else model.double()
    total = like(model, found.weight)
    u, v = found.potentials
    terms = [(a, u - u.mean()), (b, v - v.mean())]
    if getattr(costs, "requires_grad", False):
        terms.append((_entries(costs, found), found.amounts))
    for values, slopes in terms:
        if getattr(values, "requires_grad", False) and len(values):
            change = (values - values.detach()).to(total)  # It is 0, but has a gradient.
            total = total + change @ like(model, slopes)
    return total


def _entries(costs: Any, found: Assignment) -> Any:
    """Those of the pairs."""
    if not costs.is_sparse:
        return costs[found.rows, found.cols]
    costs, width = costs.coalesce(), costs.shape[1]
    rows, cols = plain(costs.indices())
    return costs.values()[(rows * width + cols).searchsorted(found.rows * width + found.cols)]
