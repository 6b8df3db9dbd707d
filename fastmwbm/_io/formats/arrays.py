"""NumPy's .npy and SciPy's .npz. Nothing is unpickled, and no header is taken at its word."""

import io
import math
import os
import zipfile
from typing import Any

import numpy as np

from fastmwbm._core.inputs.matrix import as_graph

from ..base import Fault, Problem, Reading, check_sides, damaged

_INDICES = "indices", "indptr", "row", "col", "coords", "offsets"


def from_npy(stream: Any, size: int, reading: Reading, path: Any = None) -> Problem:
    """A file with a `path` is mapped into memory, and stays on the disk."""
    reading.facts.insert(0, "a NumPy array")
    with damaged(".npy"):
        _check_header(stream, size)
        stream.seek(0)
        if path is None:
            return _matrix(np.load(stream, allow_pickle=False))
        return _matrix(np.load(os.fspath(path), mmap_mode="r", allow_pickle=False))


def from_npz(archive: zipfile.ZipFile, data: bytes, reading: Reading) -> Problem:
    with damaged(".npz"):
        dtypes = {}
        for member in archive.infolist():
            with archive.open(member) as stream:
                name = member.filename.removesuffix(".npy")
                dtypes[name] = _check_header(stream, member.file_size)
        arrays = np.load(io.BytesIO(data), allow_pickle=False)
        if len(arrays.files) == 1:
            reading.facts.insert(0, "a NumPy archive")
            return _matrix(arrays[arrays.files[0]])
        if "format" not in arrays.files:
            raise Fault(f"it holds {len(arrays.files)} arrays, not one array or a sparse matrix")
        from scipy.sparse import load_npz

        reading.facts.insert(0, "a SciPy sparse matrix")
        check_sides(arrays["shape"].tolist(), arrays["data"].size)
        for name, dtype in dtypes.items():
            if name in _INDICES and dtype.kind not in "iu":  # SciPy would round them.
                raise Fault(f"it is a damaged .npz: {name} must hold integers, not {dtype}")
        matrix = load_npz(io.BytesIO(data))
        as_graph(matrix, reading.maximize)  # SciPy's own code would follow corrupt indices.
        return Problem(matrix)


def _check_header(stream: Any, size: int) -> np.dtype:
    version = np.lib.format.read_magic(stream)
    read = getattr(np.lib.format, f"read_array_header_{min(version[0], 2)}_0")
    shape, _, dtype = read(stream)
    if dtype.hasobject:
        raise Fault("it holds pickled Python objects, which are never loaded")
    if (needed := math.prod(shape) * dtype.itemsize) > size - stream.tell():
        raise Fault(f"an array of shape {shape} needs {needed:,} bytes, more than the file has")
    check_sides(shape, needed)
    return dtype


def _matrix(array: np.ndarray) -> Problem:
    if array.ndim != 2 or array.dtype.kind not in "biuf":
        raise Fault(f"expected a matrix of real numbers, not {array.ndim}-D data of {array.dtype}")
    return Problem(array)
