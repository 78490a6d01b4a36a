"""Shared by the benchmarks: warm timings, peak memory, and R peers when they are installed."""

import shutil
import subprocess
import sys
import time


def best_time(function, repeats=5):
    """Seconds for the fastest of several calls, after one that warms up."""
    function()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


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


def report(work, seconds, peer, measured, recorded, target):
    """Print the speed-up over the peer as `measured` just now, or else as `recorded` earlier."""
    peer_seconds, when = (recorded, "recorded") if measured is None else (measured, "measured")
    print(
        f"{work}: {seconds * 1e3:.4g} ms; {peer} {peer_seconds * 1e3:.4g} ms ({when}); "
        f"{peer_seconds / seconds:.4g} times as fast (target {target:.3g})"
    )


def _last_number(command):
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return float(output.split()[-1])
