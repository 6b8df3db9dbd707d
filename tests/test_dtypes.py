"""NumPy's default integer has 32 bits on Windows before NumPy 2, so the package never uses it."""

import ast
from pathlib import Path

import pytest

import fastmwbm

ROOT = Path(fastmwbm.__file__).parent


def uses_default_integer(call):
    name = ast.unparse(call.func)
    keywords = {keyword.arg: keyword.value for keyword in call.keywords}
    arguments = set(map(ast.unparse, [*call.args, *keywords.values()]))
    takes_dtype = name.startswith("np.") or name.endswith((".astype", ".view", ".sum", ".cumsum"))
    if takes_dtype and name != "np.frompyfunc" and arguments & {"int", "np.int_"}:
        return True
    if "dtype" in keywords or "out" in keywords:
        return False
    if name == "np.full" and len(call.args) == 2:
        return ast.unparse(call.args[1]).lstrip("-").isdigit()
    if name == "np.array" and len(call.args) == 1:
        return isinstance(call.args[0], ast.List | ast.Tuple)
    return name == "np.arange" or name.endswith(".cumsum")


def offences(source):
    calls = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call)]
    return [call.lineno for call in calls if uses_default_integer(call)]


@pytest.mark.parametrize(
    "bad, good",
    [
        ("np.arange(n)", "np.arange(n, dtype=np.int64)"),
        ("np.full(n, -1)", "np.full(n, -1, np.int64)"),
        ("np.array([a, b])", "np.array([a, b], np.int64)"),
        ("np.zeros(n, dtype=int)", "np.zeros(n, dtype=np.int64)"),
        ("x.astype(int)", "x.astype(np.int64)"),
        ("x.cumsum()", "x.cumsum(dtype=np.int64)"),
    ],
)
def test_the_check_tells_a_stated_dtype_from_the_default(bad, good):
    assert offences(f"{good}\n{bad}") == [2]


def test_the_package_states_its_integer_dtypes():
    found = [
        f"{path.relative_to(ROOT).as_posix()}:{line}"
        for path in sorted(ROOT.rglob("*.py"))
        for line in offences(path.read_bytes())
    ]
    assert not found, "\n".join(found)
