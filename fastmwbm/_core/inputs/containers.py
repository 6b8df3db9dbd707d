"""The one way in: any container becomes a NumPy array, a Python scalar or a list of labels.

No public call converts its own input, for `np.asarray` drops masks and rounds integers, and
tensors hash by identity. Libraries are recognised by their methods, and none is imported.
"""

import numbers
import re
import sys
from collections.abc import Iterable, Sequence
from itertools import chain
from typing import Any

import numpy as np

from .chunked import is_dask

# Types that look like sequences or arrays, but are single entries.
_FLAT = str, bytes, bytearray, memoryview, np.generic


def as_array(values: Any) -> np.ndarray:
    """A plain array, or a masked one if an entry is hidden. It may share the caller's memory.

    Its shape and dtype are unchecked. It holds Python objects where floats would round an integer.
    """
    if type(values) is np.ndarray:
        return values
    if values is np.ma.masked:  # It is a float, which would make floats of its neighbours.
        return np.ma.array(False, mask=True)
    if isinstance(values, Sequence) and not (is_array(values) or isinstance(values, _FLAT)):
        return _from_sequence(values)
    if columns := _unlike_columns(values):
        return _stacked(columns).T
    if is_dask(values):
        values = values.compute()  # Its own conversion drops the mask.
        if not is_array(values) or hasattr(values, "nnz"):
            raise TypeError(f"a Dask array's chunks must be dense, not {type(values).__name__}")
    array = np.asanyarray(values.as_py() if hasattr(values, "as_py") else readable(values))
    plain, hidden = np.asarray(array), np.ma.getmask(array)
    return np.ma.array(plain, mask=hidden) if not hidden.dtype.names and hidden.any() else plain


def as_unmasked(values: Any, name: str) -> np.ndarray:
    """A plain array, for an argument in which a hidden entry would mean nothing."""
    array = as_array(values)
    if np.ma.isMaskedArray(array):
        raise ValueError(f"{name} has masked entries: leave them out, or fill them in")
    return array


def as_scalar(value: Any) -> Any:
    """The Python value in a 0-d array, tensor or Arrow scalar, or None if it is masked or null.

    Larger arrays become NumPy's, which are neither numbers nor hashable. Other values pass through.
    """
    if type(value) in (np.int64, np.float64):  # the commonest
        return value.item()
    if isinstance(value, tuple):
        rebuilt = tuple if type(value) is tuple else getattr(value, "_make", None)
        return rebuilt(map(as_scalar, value)) if rebuilt else value
    if not _is_boxed(type(value)):
        return value
    if hasattr(value, "as_py"):
        return _from_arrow(value)
    array = as_array(value)
    return array if array.ndim else _items(array[None])[0]


def as_count(value: Any, name: str) -> int:
    """An option that must be an integer from 0."""
    count = as_scalar(value)
    if not isinstance(count, numbers.Integral):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if count < 0:
        raise ValueError(f"{name} must not be negative, but is {count}")
    return int(count)


def as_labels(column: Any) -> list[Any]:
    """The items as Python values, which compare by value. Masked and null ones are None."""
    kind = str(getattr(column, "dtype", getattr(column, "type", "")))
    if hasattr(column, "to_physical") and (kind == "Time" or "time_unit='ns'" in kind):
        return _polars_times(column, kind)
    if re.search(r"\btime64\[ns\]", kind):
        scalars = column.array.__arrow_array__() if hasattr(column, "array") else column
        return list(map(_from_arrow, scalars))
    for method in "to_pylist", "to_list":  # Through NumPy, a null would make floats of integers.
        if hasattr(column, method):
            items = getattr(column, method)()
            break
    else:
        items = _items(as_array(column)) if is_array(column) else list(column)
    return list(map(as_scalar, items)) if _holds_boxes(items) else items


def is_missing(label: Any) -> bool:
    try:
        return label is None or bool(label != label)
    except TypeError:  # pandas.NA has no truth value.
        return True


def is_distances(data: Any) -> bool:
    module = sys.modules.get("fastmwbm._core.distances")  # Unless it is loaded, there are none.
    return module is not None and isinstance(data, module.Distances)


def is_array(values: Any) -> bool:
    return hasattr(values, "__array__")


def is_collection(values: Any) -> bool:
    return isinstance(values, Iterable) or is_array(values)


def needs_unpacking(kind: type) -> bool:
    """Whether NumPy might misread or refuse an item of this type in a list."""
    nested = is_array(kind) or issubclass(kind, Sequence) or hasattr(kind, "as_py")
    return nested and kind is not np.ndarray and not issubclass(kind, _FLAT)


def readable(values: Any) -> Any:
    """A tensor in a form that NumPy takes: with no gradients, and as float32 if narrower."""
    if not hasattr(type(values), "requires_grad"):
        return values
    values = values.detach()
    narrow = getattr(getattr(values, "dtype", None), "is_floating_point", False)
    return values.float() if narrow and values.element_size() < 4 else values


def _from_sequence(items: Sequence[Any]) -> np.ndarray:
    kinds = set(map(type, items))
    if kinds <= {list, tuple}:
        kinds = set(map(type, chain.from_iterable(items)))
    if kinds <= {float}:
        return _rectangular(items)
    if any(map(needs_unpacking, kinds)):
        return _stacked(items)
    array = _rectangular(items)
    return np.array(items, object) if _may_be_rounded(array) else array


def _stacked(items: Iterable[Any]) -> np.ndarray:
    parts = list(map(as_array, items))
    plain = list(map(np.asarray, parts))
    array = _rectangular(plain)
    if array.dtype == object or _may_be_rounded(array):
        array = np.array([part.tolist() for part in plain], object)
    if any(map(np.ma.isMaskedArray, parts)):
        return np.ma.array(array, mask=np.array(list(map(np.ma.getmaskarray, parts))))
    return array


def _rectangular(items: Sequence[Any]) -> np.ndarray:
    try:
        return np.asarray(items)
    except ValueError as error:
        raise ValueError(f"expected an array, with rows of equal length: {error}") from None


def _may_be_rounded(array: np.ndarray) -> bool:
    """NumPy turns integers into floats if one of them needs uint64, or stands beside infinity."""
    return array.dtype == np.float64 and bool((np.abs(array[np.isfinite(array)]) >= 2**53).any())


def _unlike_columns(table: Any) -> list[Any]:
    """The columns of an Arrow, Polars or pandas table, if they differ in type."""
    kind = type(table)
    if hasattr(kind, "itercolumns"):
        types, columns = table.schema.types, table.itercolumns()
    elif hasattr(kind, "iter_columns"):
        types, columns = table.dtypes, table.iter_columns()
    elif hasattr(kind, "itertuples"):
        types, columns = table.dtypes, (column for _, column in table.items())
    else:
        return []
    return list(columns) if len(set(types)) > 1 else []


def _polars_times(column: Any, kind: str) -> list[Any]:
    """Python's times end at microseconds, so those that are finer become NumPy's."""
    exact: Any = np.datetime64 if kind.startswith("Datetime") else np.timedelta64
    times = zip(column.to_list(), column.to_physical().to_list(), strict=True)
    return [exact(ticks, "ns") if ticks and ticks % 1000 else time for time, ticks in times]


def _from_arrow(scalar: Any) -> Any:
    """Arrow keeps the nanoseconds of dates and durations, but drops those of a time of day."""
    kind = str(getattr(scalar, "type", ""))
    if kind.startswith("dictionary") and scalar.is_valid:
        return _from_arrow(scalar.value)
    if kind == "time64[ns]" and scalar.is_valid and scalar.value % 1000:
        return np.timedelta64(scalar.value, "ns")
    return scalar.as_py()


def _items(array: np.ndarray) -> list[Any]:
    if not array.ndim:
        raise TypeError(f"expected a sequence, not the single value {array}")
    if array.dtype.kind in "mM":  # `tolist` would turn times into integers.
        return [None if item is np.ma.masked else item for item in array]
    return array.tolist()


def _is_boxed(kind: type) -> bool:
    """Whether it is an array or a library's scalar, and not a value that merely converts to one."""
    if issubclass(kind, np.generic | np.ndarray) or hasattr(kind, "as_py"):
        return True
    return is_array(kind) and (kind.__hash__ is None or hasattr(kind, "__dlpack__"))


def _holds_boxes(items: list[Any]) -> bool:
    kinds = set(map(type, items))
    if any(map(_is_boxed, kinds)):
        return True
    if not any(issubclass(kind, tuple) for kind in kinds):
        return False
    return _holds_boxes([part for item in items if isinstance(item, tuple) for part in item])
