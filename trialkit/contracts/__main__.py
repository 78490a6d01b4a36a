"""Regenerate `schemas/` and `docs/tables.md`; run it from the root of the repository."""

from pathlib import Path

from trialkit.contracts.catalogue import generated_files

for path, text in generated_files().items():
    Path(path).write_text(text, encoding="utf-8")
