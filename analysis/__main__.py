"""``python -m analysis`` is ``late-counts``."""

from analysis.cli import main

main()
