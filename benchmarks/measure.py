"""Run a command and measure its wall time and peak memory. Needs Linux or macOS."""

import os
import platform
import statistics
import subprocess
import sys

# A child's peak memory starts at its parent's, so a small process stands between.
_GO_BETWEEN = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def cost_of(*command, repeats=3):
    """The median time and the largest memory of a few runs, as text."""
    runs = [subprocess.check_output([sys.executable, "-c", _GO_BETWEEN, *map(str, command)]) for _ in range(repeats)]
    seconds, memory = zip(*(map(float, run.split()) for run in runs), strict=True)
    median, megabytes = statistics.median(seconds), max(memory) / (1e6 if sys.platform == "darwin" else 1e3)
    return f"{median:.{1 + (median < 1)}f} s", f"{megabytes:,.0f} MB"


def survindex(*arguments, repeats=3):
    return cost_of(sys.executable, "-m", "survindex", *arguments, repeats=repeats)


def machine():
    return f"{os.cpu_count()} cores, {platform.machine()} {platform.system()}, Python {platform.python_version()}"
