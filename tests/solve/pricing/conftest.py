import pytest

from fastmwbm._core.inputs import chunked as _chunks
from fastmwbm._solve.pricing import by_scan, points, scan, stored


@pytest.fixture
def tiny_blocks(monkeypatch):
    """Shrink every size, so that small inputs take the paths of large ones."""
    monkeypatch.setattr(_chunks, "BLOCK_ENTRIES", 150)
    monkeypatch.setattr(_chunks, "WAVE", 3)
    monkeypatch.setattr(points, "_HEIGHT", 11)
    monkeypatch.setattr(points, "_WIDTH", 19)
    monkeypatch.setattr(points.Points, "load_limit", 16)
    monkeypatch.setattr("fastmwbm._solve.route._matrix_allowance", lambda model: 1)
    monkeypatch.setattr(stored.Stored, "load_limit", 100)
    monkeypatch.setattr(scan, "PLACES", 8)
    monkeypatch.setattr(by_scan, "_FEWEST", 2)
