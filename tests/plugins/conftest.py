import os
import shlex
import shutil
import subprocess
import sys

import pytest

from tests.helpers import unavailable


@pytest.fixture(scope="session")
def program(tmp_path_factory):
    """This checkout's postspm, at an awkward path. It notes the environment that a plugin gave it."""
    path = tmp_path_factory.mktemp("bin") / "it's $HOME" / "postspm"
    path.parent.mkdir()
    search_path = shlex.quote(os.environ.get("PYTHONPATH", ""))
    path.write_text(
        f'#!/bin/sh\nenv >"$0.env"\nPYTHONPATH={search_path} exec {shlex.quote(sys.executable)} -P -m postspm "$@"\n'
    )
    path.chmod(0o755)
    return path


@pytest.fixture(scope="session")
def octave(tmp_path_factory):
    """Run code with a home of its own. Keywords become environment variables, which need no quoting."""
    if (executable := shutil.which("octave-cli")) is None:
        unavailable("Octave is not on the PATH")

    def run(code, **variables):
        home = tmp_path_factory.mktemp("home")
        environment = os.environ | {"HOME": str(home)} | {name: str(value) for name, value in variables.items()}
        done = subprocess.run(
            [executable, "--norc", "--eval", code], env=environment, capture_output=True, text=True, timeout=900
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    return run
