"""Machine code on disk, in the wheel or in the cache. A file runs only if it proves to be the one.

It is named after its kernel's digest and its target, and begins with a checksum of its code and of
all that the code depends on. It is renamed into place, so a failed or racing write leaves no half.
"""

import hashlib
import os
import pkgutil
import platform
import time
from contextlib import suppress
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import numpy as np

SHIPPED = Path(__file__).parent / "machine_code"
# A build leaves this in the code's place if that failed its trial. Code made later would fail too.
FAILED_TRIAL = Path(__file__).parent / "failed_trial.txt"
# Seconds after which another version's code for a kernel is deleted.
_KEPT_FOR = 7 * 24 * 3600
# Named like the package, it would be imported in place of an editable install by scripts beside it.
_FOLDER = "fastmwbm-kernels"


def folders() -> list[Path]:
    """The cache. All of these are read, and the first that allows it is written."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, _FOLDER)]
    home = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    beside = Path(__file__).parent / "__pycache__"
    return [beside, Path(home or os.path.expanduser("~/.cache"), _FOLDER)]


@cache
def environment() -> str:
    """What any code depends on, beside its kernel and its target. Numba's version is not."""
    numpy_abi = max(2, int(np.__version__.partition(".")[0]))  # 1 and 2 lay out arrays alike.
    checks_bounds = os.environ.get("NUMBA_BOUNDSCHECK", "0") not in ("", "0")
    facts = EXTENSION_SUFFIXES[0], platform.machine(), numpy_abi, checks_bounds
    digest = hashlib.sha256(repr(facts).encode())
    native = "compiler", "loader", "lowering", "objects", "wrapper"
    for module in "simd", "objects", *(f"native/{name}" for name in native):
        with suppress(OSError):  # A frozen program has no sources, and so a cache of its own.
            digest.update(pkgutil.get_data(__name__, f"{module}.py") or b"")
    return digest.hexdigest()[:12]


class KernelFiles:
    """The files of one version of one kernel: one for each target."""

    def __init__(self, name: str, digest: str) -> None:
        self.name, self.stem = name, f"{name}.{digest}.{environment()}"

    def holds_any(self) -> bool:
        return any(_listed(folder, self.stem) for folder in (SHIPPED, *folders()))

    def read(self, target: str, places: list[Path] | None = None) -> bytes | None:
        for folder in places or (SHIPPED, *folders()):
            with suppress(OSError):
                stored = self._path(folder, target).read_bytes()
                if stored[:32] == self._checksum(target, stored[32:]):
                    return stored[32:]
        return None

    def write(self, target: str, code: bytes, places: list[Path]) -> bool:
        """Failure costs the next process a compile, and no more."""
        for folder in places:
            draft = folder / f"{self.name}.{os.urandom(8).hex()}.tmp"
            try:
                folder.mkdir(parents=True, exist_ok=True)
                draft.write_bytes(self._checksum(target, code) + code)
                draft.replace(self._path(folder, target))
            except OSError:
                with suppress(OSError):
                    draft.unlink()
            else:
                self._prune(folder)
                return True
        return False

    def _path(self, folder: Path, target: str) -> Path:
        return folder / f"{self.stem}.{target}.bin"

    def _checksum(self, target: str, code: bytes) -> bytes:
        return hashlib.sha256(repr((self.stem, target)).encode() + code).digest()

    def _prune(self, folder: Path) -> None:
        for path in _listed(folder, f"{self.name}."):
            with suppress(OSError):
                old = path.stat().st_mtime < time.time() - _KEPT_FOR
                if old and not path.name.startswith(self.stem):
                    path.unlink()


def _listed(folder: Path, prefix: str) -> list[Path]:
    try:
        return [folder / name for name in os.listdir(folder) if name.startswith(prefix)]
    except OSError:
        return []
