"""What every chapter's notebook needs."""

import os
import shlex
import subprocess
import sys

from analysis import settings


def announce_data() -> None:
    """Say so at the top of a notebook if its data are simulated."""
    if settings.simulating():
        print("SIMULATED DATA: this run tests the code. None of its numbers is a result.")


def quote(**texts: object) -> None:
    """Make computed values available to the prose, as ``{glue:text}`name```."""
    from myst_nb import glue

    for name, text in texts.items():
        glue(name, str(text), display=False)


def shell(command: str) -> None:
    """Run a ``late-counts`` command with this notebook's Python, and print what it says."""
    arguments = [sys.executable, "-u", "-m", "analysis", *shlex.split(command)[1:]]
    environment = os.environ | {"PYTHONUTF8": "1", "NO_COLOR": "1"}
    for name in ("FORCE_COLOR", "CLICOLOR_FORCE"):  # Jupyter sets these.
        environment.pop(name, None)
    run = subprocess.run(
        arguments,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        env=environment,
    )
    print(run.stdout.rstrip())
