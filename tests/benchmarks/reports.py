"""The time of each kind of report, in a fresh process and warm. The target is under 5 s.

Run as `python -m tests.benchmarks.reports`. Times are CPU seconds; the first report of a process
also loads Altair and starts the chart renderer.
"""

import statistics
import subprocess
import sys
import tempfile
import time

import trialkit as tk
from tests.export.reports.patient_level import sequential


def size():
    control, accrual = tk.exponential(median=12), tk.Accrual(25)
    return tk.size_survival(
        control=control, hazard_ratio=0.7, accrual=accrual, n_patients=600, looks=3
    )


SUBJECTS = {
    "size": size,
    "trial": lambda: sequential().run(seed=1),
    "10,000 simulated trials": lambda: tk.simulate(sequential(), 10_000, seed=1),
    "sweep of 20 scenarios": lambda: tk.sweep(
        sequential, {"hazard_ratio": [1 - step / 50 for step in range(20)]}, 200, seed=1
    ),
}


def measure(name):
    subject = SUBJECTS[name]()
    with tempfile.TemporaryDirectory() as folder:

        def seconds(suffix):
            start = time.process_time()
            tk.export.report(subject, f"{folder}/report.{suffix}")
            return time.process_time() - start

        first = seconds("docx")
        word, html = (statistics.median(seconds(s) for _ in range(3)) for s in ("docx", "html"))
    print(f"{name}: first {first:.2f} s; then Word {word:.2f} s, HTML {html:.2f} s (target 5)")


if __name__ == "__main__" and sys.argv[1:]:
    measure(sys.argv[1])
elif __name__ == "__main__":
    for each in SUBJECTS:
        subprocess.run([sys.executable, "-m", "tests.benchmarks.reports", each], check=True)
