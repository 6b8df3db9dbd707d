"""Compile the kernels into the wheel, and try them. The rest of the build is in pyproject.toml."""

import os
import shutil
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.build_py import build_py


class CompileKernels(build_py):
    def run(self):
        package = Path(self.build_lib, "fastmwbm")
        shutil.rmtree(package, ignore_errors=True)  # An earlier build may have left files there.
        super().run()
        if self.editable_mode:
            return
        say("compiling the kernels with Numba, which takes a minute or two")
        # Settings that are meant for this machine must not reach the wheel.
        env = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
        command = [sys.executable, "-B", "-m", "fastmwbm._core.jit.ahead"]
        if subprocess.call(command, cwd=self.build_lib, env=env):
            say("no working machine code could be made now, so kernels will be compiled on demand")


class ForOnePlatform(Distribution):
    def has_ext_modules(self):
        """This tags the wheel with the Python and the platform that its code is for."""
        return True


def say(message):
    """pip hides a build's output, so a terminal is told directly."""
    print(f"fastmwbm: {message}", flush=True)
    if not sys.stdout.isatty():
        with suppress(OSError), open("CON" if os.name == "nt" else "/dev/tty", "w") as terminal:
            terminal.write(f"\n  fastmwbm: {message}\n")


setup(cmdclass={"build_py": CompileKernels}, distclass=ForOnePlatform)
