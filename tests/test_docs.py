"""Every example in the README, the docs, the docstrings and examples/ runs as it is printed."""

import doctest
import importlib
import inspect
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import fastmwbm

pytestmark = pytest.mark.end_to_end

ROOT = Path(__file__).parents[1]
INSTALL = Path(fastmwbm.__file__).parents[1]  # The checkout, or a wheel that is under test.
FENCE = re.compile(r"^```(python|console)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
SCRIPTS = sorted(ROOT.glob("examples/*.py"))
PROMPTS = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): count
    for path in sorted(ROOT.glob("fastmwbm/**/*.py"))
    if (count := path.read_text(encoding="utf-8").count(">>> "))
}

# A page has a process of its own, as it has for a reader, and its blocks share one namespace.
READER = """
import doctest, subprocess, sys

namespace = {"__name__": "__main__"}
flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
runner = doctest.DocTestRunner(optionflags=flags)
for kind, text, line in steps:
    if kind == "console":
        command, _, shown = text.partition("\\n")
        status, printed = subprocess.getstatusoutput(command)  # both streams, as on a terminal
        if status or not doctest.OutputChecker().check_output(shown, printed, flags):
            sys.exit(f"{page}:{line}: {command} ended with {status} and printed:\\n{printed}")
    elif ">>>" in text:
        test = doctest.DocTestParser().get_doctest(text, {}, f"{page}:{line}", page, line)
        test.globs = namespace
        if runner.run(test, clear_globs=False).failed:
            sys.exit(1)
    else:
        exec(compile("\\n" * line + text, page, "exec"), namespace)
"""


def steps_of(page):
    text = page.read_text(encoding="utf-8")
    for block in FENCE.finditer(text):
        line = text.count("\n", 0, block.start(2))
        if block[1] == "python":
            yield "python", block[2], line
            continue
        # Each step is a command, and below it what the command prints.
        before, *steps = re.split(r"(?m)^\$ ", block[2].replace("\\\n", ""))
        assert not before, f"{page}:{line}: a console block must begin with a command"
        for step in steps:
            assert step.startswith("fastmwbm"), f"{page}:{line}: only fastmwbm can be run"
            yield "console", f"{shlex.quote(sys.executable)} -m {step}", line


def run_in(folder, *arguments, program=None):
    if (ROOT / "examples").is_dir():
        shutil.copytree(ROOT / "examples", folder / "examples", dirs_exist_ok=True)
    return subprocess.run(
        [sys.executable, *arguments],
        input=program,
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(INSTALL), "MPLBACKEND": "agg", "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
        timeout=600,
    )


def read(page, folder):
    program = f"page, steps = {str(page)!r}, {list(steps_of(page))!r}\n{READER}"
    return run_in(folder, "-c", "exec(open(0, encoding='utf-8').read(), {})", program=program)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path):
    result = read(page, tmp_path)
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    pytest.importorskip("zensical", reason="the site needs `python run setup docs`")
    folder = tmp_path_factory.mktemp("site")
    shutil.copytree(ROOT / "docs", folder / "docs")
    for name in "README.md", "CHANGELOG.md", "LICENSE", "mkdocs.yml":
        shutil.copy(ROOT / name, folder)
    for command in ["docs/stage_pages.py"], ["-m", "zensical", "build", "--strict"]:
        result = run_in(folder, *command)
        assert result.returncode == 0, result.stdout + result.stderr
    return folder / "build" / "site"


@pytest.mark.slow
def test_the_reference_has_every_public_name_with_its_docstring_and_types(site):
    html = (site / "reference.html").read_text(encoding="utf-8")
    entries = dict(re.findall(r'<h3 id="([\w.]+)"(.*?)(?=<h3|</article)', html, re.DOTALL))

    def letters(text):
        return re.sub(r"<.*?>|&#?\w+;|\W", "", text, flags=re.DOTALL)

    for module in map(importlib.import_module, ["fastmwbm", "fastmwbm.compat"]):
        for name in module.__all__:
            entry, value = entries[f"{module.__name__}.{name}"], getattr(module, name)
            if inspect.isfunction(value) or inspect.isclass(value):
                assert letters(value.__doc__.splitlines()[0]) in letters(entry), name
            if inspect.isfunction(value) or name in ("Distances", "Groups"):
                signature = re.search(r"doc-signature.*?</div>", entry, re.DOTALL)[0]
                text = re.sub(r"<.*?>", "", re.sub(r'title="[^"]*"', "", signature))
                assert all(f"{each}:" in text for each in inspect.signature(value).parameters), name
    assert 'href="#fastmwbm.Assignment"' in entries["fastmwbm.transport"].partition("</div>")[0]


@pytest.mark.parametrize("script", SCRIPTS, ids=lambda script: script.name)
def test_script(script, tmp_path):
    result = run_in(tmp_path, f"examples/{script.name}")
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.parametrize("module", PROMPTS)
def test_docstrings(module):
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    result = doctest.testmod(importlib.import_module(module), optionflags=flags, verbose=False)
    assert (result.failed, result.attempted) == (0, PROMPTS[module])


@pytest.mark.parametrize(
    ("block", "works"),
    [
        ("python\n>>> x + 1\n2", True),
        ("python\n>>> x + 1\n3", False),
        ("python\nassert x == 2", False),
        ("console\n$ fastmwbm --no-such-option\n...", False),
        ("console\n$ fastmwbm --version\nfastmwbm ...", True),
        ("console\n$ fastmwbm --version\nslowmwbm ...", False),
        ("console\n$ fastmwbm --version", False),
    ],
)
def test_a_wrong_example_is_noticed(block, works, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(f"```python\nx = 1\n```\n\n```{block}\n```\n")
    assert (read(page, tmp_path).returncode == 0) == works
