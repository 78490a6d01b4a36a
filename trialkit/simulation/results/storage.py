"""The folder that `results.save` writes: Parquet tables and a JSON manifest."""

from __future__ import annotations

import json
from importlib.metadata import version
from pathlib import Path
from typing import Any

import polars as pl

from trialkit.cautions import named
from trialkit.errors import DataError
from trialkit.files.hashing import sha256
from trialkit.files.staging import names_in, staged
from trialkit.replicates.manifest import MANIFEST, read_manifest

FORMAT = "trialkit-results"
FORMAT_VERSION = 1
TABLES = ("table", "events_by_arm", "warnings")


def write(
    folder: Path, tables: dict[str, pl.DataFrame], facts: dict[str, Any], *, overwrite: bool
) -> None:
    try:
        with staged(folder.resolve(), lambda: check_target(folder, overwrite)) as staging:
            hashes = {}
            for name, table in tables.items():
                path = staging / f"{name}.parquet"
                table.write_parquet(path)
                hashes[path.name] = sha256(path)
            versions = {name: version(name) for name in ("trialkit", "numpy", "scipy", "polars")}
            manifest = {"format": FORMAT, "format_version": FORMAT_VERSION, **facts}
            text = json.dumps(manifest | {"versions": versions, "sha256": hashes}, indent=1)
            (staging / MANIFEST).write_text(text + "\n", encoding="utf-8")
    except OSError as error:
        raise DataError(f"Cannot save results in {folder}: {error}") from error


def read(folder: Path) -> tuple[dict[str, pl.DataFrame], dict[str, Any]]:
    manifest = read_manifest(folder, FORMAT, FORMAT_VERSION)
    tables = {}
    for name in TABLES:
        path = folder / f"{name}.parquet"
        if not path.is_file():
            raise DataError(f"{path} is missing.")
        content = path.read_bytes()
        if sha256(content) != manifest.get("sha256", {}).get(path.name):
            raise DataError(f"{path} has changed since it was saved.")
        tables[name] = pl.read_parquet(content)
    return tables, manifest


def check_target(folder: Path, overwrite: bool) -> None:
    if not folder.exists() or not (present := set(names_in(folder))):
        return
    if others := sorted(present - {MANIFEST, *(f"{name}.parquet" for name in TABLES)}):
        raise DataError(f"{folder} holds other files, such as {others[0]}; choose an empty folder.")
    read_manifest(folder, FORMAT, FORMAT_VERSION)
    if not overwrite:
        raise DataError(
            f"{folder} already holds results; pass {named('overwrite', True)} to replace them.",
            code="would-overwrite",
        )
