"""Run asv on this checkout and on the releases, publish the dashboard, and serve it on localhost.

Options that are not listed here go to `asv run`, for example `--quick` or `--bench strings`.
Without `--bench`, only what the first view shows is measured.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import zipfile
from contextlib import suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from io import BytesIO
from pathlib import Path

import front_page

ROOT = Path(__file__).resolve().parents[1]
# Where asv.conf.json puts the page, and where the npm packages are kept between runs.
HTML, DOWNLOADS = ROOT / ".asv" / "html", ROOT / ".asv" / "npm"
RESULTS, TREES = ROOT / ".asv" / "results", ROOT / ".asv" / "releases"
RELEASES = "6695e7b", "766509e", "7e7b5b2"
FIRST_VIEW = "|".join([front_page.JOBS, *(benchmark for benchmark, *_ in front_page.SCALES)])

# asv's page loads these from CDNs. Each file name maps to an npm package and a path within it.
ASSETS = {
    "jquery-3.3.1.min.js": ("jquery@3.3.1", "dist/jquery.min.js"),
    "jquery.flot.min.js": ("flot@0.8.3", "jquery.flot.js"),
    "jquery.flot.time.min.js": ("flot@0.8.3", "jquery.flot.time.js"),
    "jquery.flot.selection.min.js": ("flot@0.8.3", "jquery.flot.selection.js"),
    "jquery.flot.categories.min.js": ("flot@0.8.3", "jquery.flot.categories.js"),
    "jquery.flot.orderBars.js": ("flot-orderbars@1.0.0", "js/jquery.flot.orderBars.js"),
    "stupidtable.min.js": ("stupid-table-plugin@1.1.3", "stupidtable.min.js"),
    "md5.min.js": ("blueimp-md5@2.19.0", "js/md5.min.js"),
    "bootstrap.min.js": ("bootstrap@3.1.1", "dist/js/bootstrap.min.js"),
    "bootstrap.min.css": ("bootstrap@3.1.1", "dist/css/bootstrap.min.css"),
}
REMOTE = re.compile(r'<(script|link)\b[^>]*?"https?://[^"]*/([^"/]+)"[^>]*>')


def asv(*arguments, check=True, **variables):
    command, env = [sys.executable, "-m", "asv", *arguments], os.environ | variables
    return subprocess.run(command, cwd=ROOT, env=env, check=check)


def git(*arguments):
    return subprocess.check_output(["git", *arguments], cwd=ROOT, stderr=subprocess.DEVNULL)


def measure(commit, options, **variables):
    """Time the package that Python finds, and file the results under this commit."""
    if not (Path.home() / ".asv-machine.json").exists():
        asv("machine", "--yes")
    filed = "--python=same", "--set-commit-hash", git("rev-parse", commit).decode().strip()
    if asv("run", *filed, *options, check=False, **variables).returncode:
        print("asv run failed, at least in part: publishing what there is", file=sys.stderr)


def jobs_tried(commit):
    runs = [run for run in front_page.runs_in(RESULTS) if run["commit_hash"].startswith(commit)]
    return {job for run in runs for job in front_page.times_of(run, front_page.JOBS)}


def measure_release(release):
    """Only if it lacks a job of the checkout's. It runs from a copy of its package."""
    if jobs_tried(release) >= jobs_tried(git("rev-parse", "HEAD").decode().strip()):
        return
    try:
        archive = git("archive", "--format=zip", release, "fastmwbm")
    except subprocess.CalledProcessError:
        print(f"this clone lacks the release {release}: skipping it", file=sys.stderr)
        return
    zipfile.ZipFile(BytesIO(archive)).extractall(TREES / release)
    measure(release, ["--bench", front_page.JOBS], ASV_PYTHONPATH=str(TREES / release))


def download():
    """The folder that holds the packages. Only the first call needs the network."""
    modules = DOWNLOADS / "node_modules"
    if not all((modules / local_path(name)).exists() for name in ASSETS):
        folders = os.pathsep.join([os.environ.get("PATH", ""), str(Path(sys.executable).parent)])
        if not (npm := shutil.which("npm", path=folders)):
            sys.exit("the dashboard needs npm once: install the extra fastmwbm[bench]")
        packages = sorted({package for package, _ in ASSETS.values()})
        flags = "--ignore-scripts", "--no-audit", "--no-fund", "--save-exact"
        subprocess.run([npm, "install", "--prefix", DOWNLOADS, *flags, *packages], check=True)
    return modules


def local_path(name):
    package, path = ASSETS[name]
    return f"{package.partition('@')[0]}/{path}"


def make_offline(html):
    """Put the page's scripts, styles and fonts beside it."""
    modules = download()

    def local_tag(match):
        tag, name = match.groups()
        if name not in ASSETS:
            sys.exit(f"this version of asv loads {name}: add it to ASSETS in {__file__}")
        path = f"vendor/{local_path(name)}"
        (html / path).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(modules / local_path(name), html / path)
        if tag == "script":
            return f'<script src="{path}">'
        return f'<link rel="stylesheet" href="{path}">'

    for page in html.glob("*.html"):
        page.write_text(REMOTE.sub(local_tag, page.read_text("utf-8")), "utf-8")
    fonts = "bootstrap/dist/fonts"
    shutil.copytree(modules / fonts, html / "vendor" / fonts, dirs_exist_ok=True)


def server_of(html, port):
    """`asv preview` would listen on every interface."""
    handler = partial(SimpleHTTPRequestHandler, directory=html)
    return ThreadingHTTPServer(("127.0.0.1", port), handler)


def main():
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--no-run", action="store_true", help="show the saved results")
    parser.add_argument("--bench", "-b", action="append", help="a pattern; . is all of them")
    parser.add_argument("--port", type=int, default=0, help="the default is any free port")
    arguments, options = parser.parse_known_args()
    download()  # Fail before the measurements, not after.
    if not arguments.no_run:
        chosen = [f"--bench={pattern}" for pattern in arguments.bench or [FIRST_VIEW]]
        measure("HEAD", [*chosen, *options])
        for release in () if arguments.bench else RELEASES:
            measure_release(release)
    asv("publish")
    front_page.add_charts(HTML, RESULTS)
    make_offline(HTML)
    with server_of(HTML, arguments.port) as server, suppress(KeyboardInterrupt):
        print(f"Serving http://127.0.0.1:{server.server_port}/ until Ctrl-C", flush=True)
        server.serve_forever()


if __name__ == "__main__":
    try:
        main()
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"dashboard: {error}")
