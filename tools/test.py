"""Run pytest, then every chapter through nbval: on its data if they are here, else simulated.

Usage: python -m tools.test
"""

import os
import subprocess
import sys

from analysis import settings
from analysis.datasets import registry
from tools import notebooks


def has_data(chapter: str) -> bool:
    present = all(map(registry.is_present, registry.chapter_sources([chapter])))
    return present and not settings.simulating()


def pytest(*arguments: str, **environment: str) -> int:
    command = [sys.executable, "-m", "pytest", "--quiet", *arguments]
    return subprocess.run(command, cwd=notebooks.ROOT, env=os.environ | environment).returncode


def nbval(chapters: list[str], mode: str, heading: str, **environment: str) -> int:
    if not chapters:
        return 0
    print(f"\n{heading}: {', '.join(chapters)}", flush=True)
    paths = [f"chapters/{name}.ipynb" for name in chapters]
    timeout = f"--nbval-cell-timeout={notebooks.CELL_TIMEOUT_SECONDS}"
    # nbval's own deprecation warnings are not ours to fix. A cell's warnings are its output.
    return pytest(mode, "--nbval-current-env", timeout, "-Wignore", *paths, **environment)


def main() -> int:
    real = [name for name in notebooks.chapter_names() if has_data(name)]
    simulated = [name for name in notebooks.chapter_names() if name not in real]
    return any(
        [
            pytest("tests"),
            nbval(real, "--nbval", "Chapters on the real data, with outputs compared"),
            nbval(
                simulated,
                "--nbval-lax",
                "Chapters on SIMULATED data, with no outputs compared",
                LATE_COUNTS_SIMULATE="1",
            ),
        ]
    )


if __name__ == "__main__":
    sys.exit(main())
