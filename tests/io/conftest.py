import pytest

from fastmwbm import read
from fastmwbm._core.inputs import sparse
from fastmwbm._io.tables import table
from fastmwbm._io.text import cells


@pytest.fixture
def saved(tmp_path):
    """Write text or bytes to a file whose name says nothing of its format."""

    def save(content, name="input.dat"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def parsed(saved):
    return lambda content, **options: read(saved(content), **options)


@pytest.fixture(params=["whole", "in blocks"])
def either_reader(request, monkeypatch):
    """Run a test once as a small file is read, and once as a large one is."""
    if request.param == "in blocks":
        monkeypatch.setattr(cells, "CHUNK_BYTES", 40)
        monkeypatch.setattr(sparse, "_MANY", 0)
        monkeypatch.setattr(table, "_HEAD_ROWS", 12)
