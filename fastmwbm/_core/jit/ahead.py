"""Compile kernels before they are called, on every core. Run as a program, it fills a wheel."""

import importlib
import multiprocessing
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from itertools import groupby
from pathlib import Path

from ..threads import processors
from .cache import FAILED_TRIAL, SHIPPED
from .digest import PACKAGE, code_size
from .native.loader import all_targets, usable_targets
from .tiers import Kernel

# Each process holds a few hundred megabytes, and the longest job sets the time anyway.
_MOST_PROCESSES = 8
# Seconds after which code on trial is taken to hang. It needs a few.
_LONGEST_TRIAL = 300


def all_kernels() -> list[Kernel]:
    """Only the modules that define one are imported, since others may need an extra."""
    root = Path(__file__).parents[2]
    kernels: list[Kernel] = []
    for path in sorted(root.rglob("*.py")):
        if re.search(rb"^@(kernel|generic)\b", path.read_bytes(), re.MULTILINE):
            name = ".".join([PACKAGE, *path.relative_to(root).with_suffix("").parts])
            members = vars(importlib.import_module(name)).values()
            kernels += [
                each for each in members if type(each) is Kernel and each.__module__ == name
            ]
    return kernels


def compile_kernels(
    kernels: list[Kernel],
    targets: list[str],
    places: list[Path],
    report: Callable[[int, int], object],
) -> None:
    """Store their code in the first of the places that allows it."""
    # The kernels of a module share their callees, so they go to one process. The longest go first.
    jobs = [list(group) for _, group in groupby(kernels, lambda kernel: kernel.__module__)]
    jobs.sort(key=lambda job: -code_size(tuple(job)))
    report(0, len(jobs))
    for done, is_stored in enumerate(_results(jobs, targets, places), 1):
        if not is_stored:
            raise ValueError(f"{places[-1]} cannot be written: point NUMBA_CACHE_DIR elsewhere")
        report(done, len(jobs))


def _results(jobs: list[list[Kernel]], targets: list[str], places: list[Path]) -> Iterator[bool]:
    quiet_on_ctrl_c = signal.signal, (signal.SIGINT, signal.SIG_DFL)
    spawn = multiprocessing.get_context("spawn")
    try:
        pool = ProcessPoolExecutor(min(processors(), _MOST_PROCESSES), spawn, *quiet_on_ctrl_c)
    except (OSError, NotImplementedError):  # Some sandboxes have no semaphores.
        yield from (_compile(job, targets, places) for job in jobs)
        return
    try:
        for future in as_completed(pool.submit(_compile, job, targets, places) for job in jobs):
            yield future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _compile(kernels: list[Kernel], targets: list[str], places: list[Path]) -> bool:
    from .native.compiler import object_code

    return all(
        kernel.files.write(target, code, places)
        for kernel in kernels
        for target, code in object_code(kernel.function, kernel.signatures, targets).items()
    )


def ship(drafts: Path, targets: list[str]) -> bool:
    """Copy the code only if it passes its trial for these targets, in a child that may crash."""
    command = [sys.executable, "-B", "-m", f"{PACKAGE}._trial", str(drafts), *targets]
    try:
        subprocess.run(command, check=True, timeout=_LONGEST_TRIAL)
    except subprocess.SubprocessError as error:
        FAILED_TRIAL.write_text("This build has no machine code, since that failed its trial.\n")
        print(f"the machine code failed its trial: {error}", file=sys.stderr)
        return False
    FAILED_TRIAL.unlink(missing_ok=True)
    shutil.copytree(drafts, SHIPPED, dirs_exist_ok=True)
    return True


def _print_progress(done: int, total: int) -> None:
    print(f"compiled the kernels of {done} modules in {total}", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        drafts = Path(temporary, "drafts")
        compile_kernels(all_kernels(), list(all_targets()), [drafts], _print_progress)
        sys.exit(0 if ship(drafts, usable_targets()) else 1)
