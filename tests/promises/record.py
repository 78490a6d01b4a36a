"""Record a release: `python -m tests.promises.record`, run only when its promises are added."""

import json
from pathlib import Path

from tests.promises import interface, seeded
from trialkit.cli import main

RELEASED = Path(__file__).parent / "released"


def write_a_line_each(path, entries):
    lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


if __name__ == "__main__":
    write_a_line_each(RELEASED / "names.json", interface.public_names())
    write_a_line_each(RELEASED / "flags.json", interface.flags(main))
    for name, make in seeded.TABLES.items():
        if not (path := RELEASED / f"{name}.parquet").exists():  # a seeded table never changes
            make().write_parquet(path)
