"""Export and verify at growing sizes, and refusals of oversized input.

Run as `python -m tests.benchmarks.export [PATIENTS ...]`.
The target is 100,000 patients in under 30 s and 2 GB. With `--against FOLDER`, which holds another
version of trialkit, it compares the two instead: export must not get slower.
"""

import os
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import trialkit as tk
from tests.benchmarks.timing import peak_megabytes, report
from tests.export.examples import design
from trialkit import export


def measure(patients, note):
    """Two times to event, three readouts, a baseline and two switches: up to six rows a patient."""
    trial = design(n=patients).run(seed=1)
    start, cpu = time.perf_counter(), time.process_time()
    package = export.write(trial, Path(note).with_suffix(".package"))
    written, cpu = time.perf_counter(), time.process_time() - cpu
    export.verify(package)
    rows = sum(entry["rows"] for entry in package.manifest["datasets"])
    Path(note).write_text(
        f"{patients:,} patients, {rows:,} rows: write {written - start:.1f} s "
        f"({cpu:.1f} s of CPU), verify {time.perf_counter() - written:.1f} s"
    )


def in_a_fresh_process(patients):
    with tempfile.TemporaryDirectory() as folder:
        note = Path(folder) / "note.txt"
        code = f"from tests.benchmarks.export import measure; measure({patients}, {str(note)!r})"
        megabytes = peak_megabytes(code)
        print(f"{note.read_text()}, peak {megabytes:,.0f} MB")


def writing_seconds(patients=10_000):
    trial, start = design(n=patients).run(seed=1), time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        export.write(trial, Path(folder) / "out")
    return time.process_time() - start


OTHER = """
import sys, tempfile, time
from tests.export.examples import design
from trialkit import export
while sys.stdin.readline():
    trial, start = design(n=10_000).run(seed=1), time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        export.write(trial, folder + "/out")
    print(time.process_time() - start, flush=True)
"""


def against(folder):
    """The other version stays warm in a process of its own."""
    root, pipes = (
        str(Path(__file__).parents[2]),
        dict.fromkeys(["stdin", "stdout"], subprocess.PIPE),
    )
    paths = os.environ | {"PYTHONPATH": root}
    command = [sys.executable, "-c", OTHER]
    with subprocess.Popen(command, cwd=folder, env=paths, text=True, **pipes) as other:

        def theirs():
            print(file=other.stdin, flush=True)
            return float(other.stdout.readline())

        theirs()
        report("Export of 10,000 patients", writing_seconds, "the other", theirs, None, 1)


def refusals(folder):
    with (folder / "large.csv").open("wb") as stream:
        stream.truncate(5_000_000_000)
    (folder / "wide.csv").write_text(",".join(f"c{i}" for i in range(1_000_000)) + "\n")
    with (
        zipfile.ZipFile(folder / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive,
        archive.open("xl/worksheets/sheet1.xml", "w") as sheet,
    ):
        sheet.writelines(b" " * 1_000_000 for _ in range(300))
    for path in sorted(folder.iterdir()):
        start = time.perf_counter()
        try:
            tk.read_table(path)
        except tk.DataError:
            print(f"{path.name} refused in {time.perf_counter() - start:.3f} s")


if __name__ == "__main__" and sys.argv[1:2] == ["--against"]:
    against(sys.argv[2])
elif __name__ == "__main__":
    for size in sys.argv[1:] or (25_000, 50_000, 100_000, 200_000):
        in_a_fresh_process(int(size))
    with tempfile.TemporaryDirectory() as scratch:
        refusals(Path(scratch))
