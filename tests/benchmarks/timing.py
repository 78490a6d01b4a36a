"""Shared by the benchmarks: warm timings, peak memory, and R peers when they are installed."""

import shutil
import statistics
import subprocess
import sys
import time


def seconds(function):
    start = time.perf_counter()
    function()
    return time.perf_counter() - start


def median_time(function, repeats=5):
    """The median seconds of several calls, after one that warms up."""
    function()
    return statistics.median(seconds(function) for _ in range(repeats))


def peak_megabytes(code):
    """Peak resident memory of a fresh Python process that runs `code`, on Linux."""
    report = "\nprint(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    return _last_number([sys.executable, "-c", code + report]) / 1024


def r_seconds(package, *arguments):
    """The last number that `Rscript *arguments` prints, or None if R lacks the package."""
    if shutil.which("Rscript") is None:
        return None
    probe = subprocess.run(["Rscript", "-e", f"library({package})"], capture_output=True)
    return None if probe.returncode else _last_number(["Rscript", *map(str, arguments)])


def report(work, ours, peer, theirs, recorded, target, pairs=5):
    """Print the median and range of the speed-up, timing us and the peer in turn.

    `ours()` and `theirs()` give warm seconds. If `theirs()` gives None, `recorded` stands in.
    """
    ours()
    timed = [(ours(), theirs()) for _ in range(pairs)]
    when = "recorded" if timed[0][1] is None else "measured"
    mine, others = [one for one, _ in timed], [other or recorded for _, other in timed]
    ratios = sorted(other / one for one, other in zip(mine, others, strict=True))
    print(
        f"{work}: {statistics.median(mine) * 1e3:.4g} ms; "
        f"{peer} {statistics.median(others) * 1e3:.4g} ms ({when}); "
        f"{statistics.median(ratios):.4g} times as fast "
        f"({ratios[0]:.4g} to {ratios[-1]:.4g}; target {target:.4g})",
        flush=True,
    )


def _last_number(command):
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return float(output.split()[-1])
