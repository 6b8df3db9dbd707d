"""The one command measures, publishes and serves a page that draws with no network."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("asv")
pytestmark = [pytest.mark.end_to_end, pytest.mark.slow]

ROOT = Path(__file__).parents[1]
BROWSER = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
BENCHMARK = "decomposition.DenseGcd.track_rounds"
CHARTED = "decomposition.SparseGcd.time_decompose"


@pytest.fixture
def checkout(tmp_path):
    """A repository of its own, so that the user's results and machine file stay as they are."""
    shutil.copytree(ROOT / "asv_bench", tmp_path / "asv_bench")
    shutil.copy(ROOT / "asv.conf.json", tmp_path)
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for command in ["init"], ["commit", "--allow-empty", "--no-gpg-sign", "-m", "Start"]:
        subprocess.run([*git, *command], cwd=tmp_path, check=True, capture_output=True)
    return tmp_path


def environment(home):
    npmrc = os.environ.get("NPM_CONFIG_USERCONFIG", str(Path.home() / ".npmrc"))
    ours = {"HOME": str(home), "ASV_PYTHONPATH": str(ROOT), "NPM_CONFIG_USERCONFIG": npmrc}
    return os.environ | ours


def test_asv_accepts_the_suite(checkout):
    command = [sys.executable, "-m", "asv", "check", "--python=same"]
    subprocess.run(command, cwd=checkout, env=environment(checkout), check=True)


@pytest.mark.skipif(not BROWSER, reason="there is no Chromium")
@pytest.mark.skipif(not shutil.which("npm"), reason="there is no npm")
def test_a_graph_is_drawn_offline(checkout):
    command = [sys.executable, "asv_bench/dashboard.py", "--quick", "-b", BENCHMARK, "-b", CHARTED]
    with subprocess.Popen(
        command, cwd=checkout, env=environment(checkout), stdout=subprocess.PIPE, text=True
    ) as dashboard:
        try:
            url = next(line.split()[1] for line in dashboard.stdout if line.startswith("Serving"))
            page = subprocess.check_output(
                [
                    BROWSER,
                    "--headless",
                    "--no-sandbox",
                    "--disable-background-networking",
                    "--no-proxy-server",
                    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
                    f"--user-data-dir={checkout / 'profile'}",
                    "--window-size=1200,800",
                    "--virtual-time-budget=10000",
                    "--dump-dom",
                    f"{url}#{BENCHMARK}?p-gcd=100",
                ],
                text=True,
                timeout=300,
            )
        finally:
            dashboard.terminate()
    assert not re.search(r'<(script|link)[^>]*"https?:', page)
    assert re.findall(r'class="front-chart" href="#([\w.]+)"', page) == [CHARTED]
    assert "shortest paths" in page
    assert "SciPy" in page
    graph = page.partition('id="main-graph"')[2]
    assert 'class="flot-base"' in graph
    # The axis reaches the unit step's rounds, which only the measured data can have told it.
    assert max(map(float, re.findall(r'tickLabel"[^>]*>([\d.e+]+)<', graph))) >= 10_000
