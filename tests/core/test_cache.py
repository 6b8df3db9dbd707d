"""The cache's traps, on a small package that is built on a copy of `_core/jit`."""

import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fastmwbm
from fastmwbm._core.jit.cache import folders
from fastmwbm._core.jit.digest import code_digest
from fastmwbm._core.jit.tiers import Kernel, pinned
from tests.tiers import all_kernels, members, package_functions

CALLEE = """
from ._core.jit.decorators import subroutine
STEP = {}
@subroutine
def step(x): return x + STEP
"""
CALLER = """
from ._core.jit.decorators import kernel
from ._core.jit.signatures import Float64s, Int64s
from .callee import step
@kernel
def total(values: Float64s | Int64s): return step(values[0] + values[1])
"""
PROGRAM = """
import sys, numpy as np
{}
from toy.caller import total
print(int(total(np.array([3, 4], "{}"))), int("toy._core.jit.native.compiler" not in sys.modules))
"""
FULL_DISK = """
import resource, signal
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))
"""


def in_other_processes(test):
    return pytest.mark.slow(pytest.mark.end_to_end(test))


@pytest.fixture
def toy(tmp_path):
    package, core = tmp_path / "toy", Path(fastmwbm.__file__).parent / "_core"
    left_out = shutil.ignore_patterns("__pycache__", "*.bin")
    shutil.copytree(core / "jit", package / "_core/jit", ignore=left_out)
    for module in "locks.py", "threads.py", "progress.py":  # All that `jit` imports from beside it.
        shutil.copy(core / module, package / "_core")
    (package / "__init__.py").touch()
    (package / "_core/__init__.py").touch()
    (package / "_trial.py").touch()
    (package / "callee.py").write_text(CALLEE.format(0))
    (package / "caller.py").write_text(CALLER)
    return package


def started(toy, dtype="f8", prelude="", **variables):
    env = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    env |= {"XDG_CACHE_HOME": str(toy.parent / "home"), "FASTMWBM_JIT": "always"} | variables
    command = [sys.executable, "-B", "-W", "error", "-c", PROGRAM.format(prelude, dtype)]
    return subprocess.Popen(command, cwd=toy.parent, env=env, stdout=subprocess.PIPE)


def total_and_hits(*arguments, **options):
    return tuple(map(int, started(*arguments, **options).communicate()[0].split()))


def test_editing_any_kernel_or_subroutine_changes_a_digest(monkeypatch):
    functions = [f for f in package_functions() if hasattr(f, "jit_options")]
    kernels = tuple(all_kernels())
    before = code_digest(kernels)
    assert len(functions) > 60
    for function in functions:
        code = function.__code__
        with monkeypatch.context() as patch:
            patch.setattr(function, "__code__", code.replace(co_names=(*code.co_names, "new")))
            assert code_digest(kernels) != before, function


def digest_of(body, optimize=0):
    space = {"__name__": "toy"}
    exec(compile(f"def scan(x):\n {body}", "toy", "exec", optimize=optimize), space)
    return code_digest(space["scan"].__code__)


def test_a_digest_has_every_constant_in_its_place_and_no_docstring():
    many = "".join(f"x += {k}.5\n " for k in range(300))
    for start in "", many:
        ends = "x - 1 - 2 - 1", "x - 1 - 2 - 2", "x - 2 - 1 - 2", "x - 1.0 - 2 - 1", "x, None"
        bodies = [f"{start}return {end}" for end in ends]
        digests = list(map(digest_of, bodies))
        assert len(set(digests)) == len(bodies)
        for optimize in 0, 2:
            assert [digest_of(f'"Words."\n {body}', optimize) for body in bodies] == digests


@pytest.mark.end_to_end
def test_no_kernel_needs_other_code_without_docstrings():
    program = """
from fastmwbm._core.jit.ahead import all_kernels
print(*(one.files.stem for one in all_kernels()))
"""
    stems = subprocess.check_output([sys.executable, "-OO", "-c", program], text=True).split()
    assert stems == [one.files.stem for one in all_kernels()]


@pytest.mark.parametrize(
    "value, tier",
    [("1", "never"), (" 2 ", "never"), ("00", "always"), ("false", "always"), ("true", "always")],
)
def test_numba_disable_jit_is_an_integer_or_is_ignored(monkeypatch, value, tier):
    monkeypatch.setenv("FASTMWBM_JIT", "always")
    monkeypatch.setenv("NUMBA_DISABLE_JIT", value)
    assert pinned.__wrapped__() == tier


def files_of(module, name, result):
    space = {"__name__": module}
    exec(f"def {name}(): return {result}", space)
    space[name].jit_options = {}
    return Kernel(space[name]).files


@pytest.mark.parametrize("module, name", [("toy.b", "scan"), ("toy.a", "_scan")])
def test_a_kernel_prunes_its_own_old_files_and_no_namesake(tmp_path, monkeypatch, module, name):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    old, namesake = files_of("toy.a", "scan", 1), files_of(module, name, 1)
    old.write("key", b"old", folders())
    namesake.write("key", b"namesake", folders())
    for path in tmp_path.rglob("*.bin"):
        os.utime(path, (0, 0))
    files_of("toy.a", "scan", 2).write("key", b"new", folders())
    assert (old.read("key"), namesake.read("key")) == (None, b"namesake")


@in_other_processes
def test_editing_a_callee_or_its_constant_recompiles_its_callers(toy):
    assert total_and_hits(toy) == (7, 0)
    assert total_and_hits(toy) == (7, 1)
    (toy / "callee.py").write_text(CALLEE.format(5))
    assert total_and_hits(toy) == (12, 0)


@in_other_processes
@pytest.mark.skipif(os.name != "posix", reason="needs RLIMIT_FSIZE")
def test_a_failed_write_after_an_upgrade_leaves_no_wrong_code(toy):
    total_and_hits(toy)
    (toy / "callee.py").write_text(CALLEE.format(1))
    assert total_and_hits(toy, "i8", FULL_DISK) == (8, 0)
    assert total_and_hits(toy, "i8") == (8, 0)
    assert not list(toy.parent.rglob("*.tmp"))


@in_other_processes
def test_racing_writers_and_damaged_files(toy):
    for writer in [started(toy, dtype) for dtype in ("f8", "i8", "f8", "i8")]:
        assert writer.communicate()[0].split()[0] == b"7"
    assert total_and_hits(toy, "f8") == total_and_hits(toy, "i8") == (7, 1)
    (path,) = toy.rglob("*.bin")
    code = path.read_bytes()
    flipped = code[:500] + bytes([code[500] ^ 1]) + code[501:]
    for damaged in code[:-9], flipped, b"":
        path.write_bytes(damaged)
        assert total_and_hits(toy) == (7, 0)
    assert total_and_hits(toy) == (7, 1)


def shipped(toy):
    """Compile as a wheel's build does."""
    command = [sys.executable, "-B", "-m", "toy._core.jit.ahead"]
    subprocess.run(command, cwd=toy.parent, check=True, capture_output=True)
    return sorted((toy / "_core/jit/machine_code").iterdir())


@in_other_processes
@pytest.mark.skipif(platform.machine() != "x86_64", reason="has one target")
def test_code_for_an_absent_feature_is_never_run(toy):
    no_avx = """
from llvmlite import binding
features = binding.get_host_cpu_features() | {"avx2": False}
binding.get_host_cpu_features = lambda: binding.FeatureMap(features)
"""
    v3, v4, baseline = sorted(shipped(toy), key=lambda path: ("-v" not in path.name, path.name))
    assert total_and_hits(toy, "f8", no_avx) == (7, 1)
    v3.replace(baseline)  # The checksum covers the target.
    assert v4.exists()
    assert total_and_hits(toy, "f8", no_avx) == (7, 0)


@in_other_processes
@pytest.mark.parametrize(
    "prelude, is_used",
    [
        ("import numba; numba.__version__ = '99.0'; del numba.core.compiler.compile_extra", 1),
        ("sys.modules['numba'] = None", 1),
        ("np.__version__ = '1.26.4'", 1),
        ("import toy._core.jit.cache as c; c.np = type('', (), {'__version__': '3.0.0'})", 0),
        ("import importlib.machinery as m; m.EXTENSION_SUFFIXES[0] = '.cpython-399.so'", 0),
    ],
)
def test_shipped_code_serves_any_numba_but_only_its_own_python_and_numpy(toy, prelude, is_used):
    shipped(toy)
    assert total_and_hits(toy, "f8", prelude) == (7, is_used)


@in_other_processes
def test_where_nothing_can_be_written_stored_code_is_used_and_the_rest_compiled(toy):
    # Permissions do not stop root.
    refuse = "import pathlib\ndef no(*_): raise PermissionError\npathlib.Path.write_bytes = no"
    assert total_and_hits(toy, "f8", refuse) == (7, 0)
    assert not list(toy.parent.rglob("*.bin"))
    shipped(toy)
    assert total_and_hits(toy, "f8", refuse) == (7, 1)


@in_other_processes
def test_an_upgrade_under_a_zip_import(toy):
    elsewhere = toy.parent / "elsewhere"
    elsewhere.mkdir()
    for step, expected in (0, (7, 0)), (0, (7, 1)), (2, (9, 0)):
        (toy / "callee.py").write_text(CALLEE.format(step))
        archive = shutil.make_archive(toy.parent / "toy", "zip", toy.parent, "toy")
        assert total_and_hits(elsewhere / "toy", PYTHONPATH=archive) == expected


def warning_once(change, words):
    return f"""
import warnings
{change}
from toy.caller import total
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    assert total(np.ones(2)) == total(np.ones(2, "i8")) == 2
assert len(caught) == 1 and {words!r} in str(caught[0].message)
"""


NO_OBJECT_FILES = "import llvmlite.binding; del llvmlite.binding.ObjectFileRef"


@in_other_processes
@pytest.mark.parametrize(
    "change, words",
    [
        ("import numba; numba.core.codegen.CPUCodeLibrary.get_llvm_str = None", "cannot store"),
        ("sys.modules['numba'] = None", "cannot use Numba"),
        (NO_OBJECT_FILES, "ObjectFileRef"),
    ],
)
def test_a_numba_that_has_changed_warns_once_and_works(toy, change, words):
    assert total_and_hits(toy, "i8", warning_once(change, words))[0] == 7


@in_other_processes
def test_where_stored_code_cannot_be_loaded_numba_compiles(toy):
    shipped(toy)
    is_compiled = "assert len(total.run.signatures) == 2"
    prelude = warning_once(NO_OBJECT_FILES, "cannot load") + is_compiled
    assert total_and_hits(toy, "i8", prelude)[0] == 7


@in_other_processes
def test_a_build_that_fails_its_trial_leaves_compiling_to_numba(toy):
    (toy / "_trial.py").write_text("import os; os._exit(3)")
    with pytest.raises(subprocess.CalledProcessError):
        shipped(toy)
    assert not list(toy.parent.rglob("*.bin"))
    for _ in "with an empty cache", "with a full one":
        assert total_and_hits(toy, "i8", warning_once("", "failed its trial"))[0] == 7


def test_the_build_finds_every_kernel():
    assert set(all_kernels()) == {value for value in members() if isinstance(value, Kernel)}
