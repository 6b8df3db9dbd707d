"""NetworkX finds the back end, calls it, and passes its own tests with it."""

import os
import re
import subprocess
import sys

import networkx as nx
import pytest

from fastmwbm import _networkx

pytestmark = pytest.mark.end_to_end

SERVED = set(_networkx.backend_info()["functions"])
USED = re.compile(r"Using backend 'fastmwbm' for call to '(\w+)'")


def python(*arguments, cwd=None, **variables):
    command, env = [sys.executable, *arguments], os.environ | variables
    result = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True, timeout=900)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr


def test_importing_networkx_loads_neither_numpy_nor_numba():
    program = """
import sys, networkx as nx
assert "fastmwbm" in nx.max_weight_matching.backends
nx.shortest_path(nx.path_graph(200), 0, 9)
assert not {"numpy", "numba"} & set(sys.modules)
"""
    python("-W", "error", "-c", program, NETWORKX_BACKEND_PRIORITY="fastmwbm")


def test_no_other_attribute_is_taken_for_a_function():
    names = nx.utils.backends._registered_algorithms
    assert {name for name in names if hasattr(_networkx, name)} == SERVED


def test_priority_serves_large_bipartite_graphs_and_leaves_the_rest():
    program = """
import logging, sys, networkx as nx
logging.basicConfig()
logging.getLogger("networkx").setLevel(logging.DEBUG)
assert len(nx.min_weight_matching(nx.cycle_graph(10))) == 5
assert "numba" not in sys.modules
assert len(nx.max_weight_matching(nx.cycle_graph(201))) == 100
assert len(nx.bipartite.maximum_matching(G=nx.cycle_graph(200))) == 200
"""
    log = python("-c", program, NETWORKX_BACKEND_PRIORITY="fastmwbm")
    assert USED.findall(log) == ["max_weight_matching", "hopcroft_karp_matching"]
    assert log.count("Backend 'fastmwbm' raised") == 1


def test_the_tests_of_networkx_pass(tmp_path):
    modules = [
        f"networkx.algorithms.{package}.test_{topic}"
        for package in ("tests", "bipartite.tests")
        for topic in ("matching", "covering")
    ]
    log = tmp_path / "log"
    options = f"--log-file={log}", "--log-file-level=DEBUG", "-p", "no:cacheprovider"
    # Many of their graphs are not bipartite, and those must fall back.
    variables = {"NETWORKX_TEST_BACKEND": "fastmwbm", "NETWORKX_FALLBACK_TO_NX": "True"}
    output = python("-m", "pytest", *options, "--pyargs", *modules, cwd=tmp_path, **variables)
    assert "xfailed" not in output
    assert set(USED.findall(log.read_text())) == SERVED
