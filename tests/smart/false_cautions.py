"""Cautions about sound tables: `python -m tests.smart.false_cautions 1000`."""

import sys
import tempfile
from pathlib import Path

from tests.smart.test_real_tables import false_cautions


def main(tables):
    with tempfile.TemporaryDirectory() as folder:

        def written(table):
            table.write_csv(path := Path(folder, "trial.csv"))
            return path

        codes = false_cautions(tables, written)
    print(f"{len(codes)} of {tables} tables drew a warning: {codes}")


if __name__ == "__main__":
    main(int(sys.argv[1]))
