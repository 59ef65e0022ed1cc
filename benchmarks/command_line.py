"""Time the command line on simulated line lists. Needs Linux or macOS.

Usage: python -m benchmarks.command_line
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from analysis.datasets.simulation import example_line_list


def measure(label: str, *arguments: str) -> None:
    started = time.perf_counter()
    command = [sys.executable, "-m", "analysis", *arguments]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{label} failed.")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"{label}: {time.perf_counter() - started:.2f} s, {megabytes:,.0f} MB", flush=True)


def main() -> None:
    measure("--help", "--help")
    block = example_line_list(0).sample(100_000, replace=True, random_state=0)
    header, rows = block.to_csv(index=False).split("\n", 1)
    with tempfile.TemporaryDirectory() as folder:
        source, result = Path(folder, "cases.csv"), Path(folder, "nowcast.csv")
        for blocks in (1, 100):
            with source.open("w") as file:
                file.writelines([header, "\n", *[rows] * blocks])
            label = f"{blocks * len(block):,} rows"
            measure(label, "nowcast", str(source), "--by", "region", "--out", str(result))


if __name__ == "__main__":
    main()
