"""What a type checker and `help` tell a user."""

import inspect
import pydoc
import re
import shutil
import subprocess
import sys
from pathlib import Path
from typing import get_args, get_type_hints

import pytest

import fastmwbm

PACKAGE = Path(fastmwbm.__file__).parent
CALLS = [name for name in fastmwbm.__all__ if inspect.isfunction(getattr(fastmwbm, name))]

# A comment gives the error that its line must get. The other lines must get none.
SCRIPT = """
from typing_extensions import assert_type
import fastmwbm as f
from fastmwbm.compat import lapjv, maximum_bipartite_matching

w = [[1, 2], [3, 4]]
assert_type(f.max_weight_matching(w, cardinality="max", method="auto"), f.Matching)
assert_type(f.match_points(w, w, metric="cosine"), f.Matching)
assert_type(f.assign(w, maximize=True, cardinality=None), f.Assignment)
assert_type(f.match_batch([w], maximize=True)[0], f.Matching)
assert_type(lapjv(w)[0], float)
total, x, y = lapjv(w)
x, y = lapjv(w, return_cost=False)
lapjv(w, True, 5, bool(w))
x, y = lapjv(w)  # misc
total, x, y = lapjv(w, return_cost=False)  # misc
f.max_wieght_matching(w)  # attr-defined
f.max_weight_matching(w).wieght  # attr-defined
f.max_weight_matching(w, cardinality="ful")  # arg-type
f.min_cost_matching(w, method="shortest_path")  # arg-type
f.match_points(w, w, metric="euclidian")  # arg-type
f.assign(w, maximize=True, cardinality="maximum")  # arg-type
f.bottleneck_matching(w, maximize=True, cardinality="any")  # arg-type
f.match_edges("ab", "cd", duplicates="first")  # arg-type
f.max_cardinality_matching(w, backend="hopcroft")  # arg-type
f.decompose(w, backend="ambp")  # arg-type
f.decompose(w, step="short")  # arg-type
f.verify(w, f.match_points(w, w), metric="manhattan")  # arg-type
f.read("scores.csv", layout="grid")  # arg-type
maximum_bipartite_matching(w, perm_type="col")  # arg-type
"""


@pytest.mark.end_to_end
def test_mypy_finds_a_users_mistakes_and_nothing_else(tmp_path):
    pytest.importorskip("mypy", reason="mypy is not installed")
    script = SCRIPT + "".join(f"f.{name}\n" for name in fastmwbm.__all__)
    (tmp_path / "user.py").write_text(script)
    # Reading the other libraries would take most of the time.
    (tmp_path / "mypy.ini").write_text(
        "[mypy]\nno_site_packages = True\nignore_missing_imports = True\nfollow_imports = silent\n"
    )
    shutil.copytree(PACKAGE, tmp_path / "fastmwbm", ignore=shutil.ignore_patterns("__pycache__"))
    result = subprocess.run(
        [sys.executable, "-m", "mypy", "user.py"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        timeout=300,
    )
    found = re.findall(r"^user\.py:(\d+): error: .*\[([\w-]+)\]$", result.stdout, re.MULTILINE)
    lines = enumerate(script.splitlines(), 1)
    expected = [(str(number), line.split("# ")[1]) for number, line in lines if "# " in line]
    assert found == expected, result.stdout + result.stderr


@pytest.mark.parametrize("name", CALLS)
def test_result_types_are_exported(name):
    returned = get_type_hints(getattr(fastmwbm, name))["return"]
    for kind in (returned, *get_args(returned)):
        if kind.__module__.startswith("fastmwbm"):
            assert getattr(fastmwbm, kind.__name__) is kind


@pytest.mark.parametrize("name", fastmwbm.__all__)
def test_help_shows_no_private_class(name):
    text = pydoc.render_doc(getattr(fastmwbm, name), renderer=pydoc.plaintext)
    assert getattr(fastmwbm, name).__doc__.splitlines()[0] in text
    assert "fastmwbm._" not in text.partition("\n")[2]
