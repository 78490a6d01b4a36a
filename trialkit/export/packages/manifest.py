"""`manifest.json`: what a package holds, where it came from, and the hash of each file."""

from __future__ import annotations

import json
import math
import platform
import re
from collections.abc import Mapping
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any

from trialkit.contracts import Contract
from trialkit.errors import DataError
from trialkit.export.packages.contents import TYPES, Contents, Dataset, type_name
from trialkit.files.hashing import sha256
from trialkit.files.staging import names_in
from trialkit.replicates import manifest as stored
from trialkit.version import __version__

FILE = stored.MANIFEST
FORMAT = "trialkit-export"
FORMAT_VERSION = 1
_LIBRARIES = ("polars", "pandera", "numpy", "scipy", "numba", "pyreadstat", "lxml")
_FILE_NAME = re.compile(r"[a-z][a-z0-9_]*\.[a-z]+")
# What file browsers leave in any folder that they show.

Manifest = dict[str, Any]


def checksum(manifest: Manifest) -> str:
    """Covers the manifest's own entries, however the JSON is laid out."""
    entries = {key: value for key, value in manifest.items() if key != "checksum"}
    return sha256(json.dumps(entries, sort_keys=True).encode())


def describe(
    contents: Contents, checks: list[tuple[str, Contract, int]], study: str, created: str
) -> Manifest:
    """All but the hashes. `checks` are the tables that passed: name, contract and rows."""
    return {
        "format": FORMAT,
        "format_version": FORMAT_VERSION,
        "study": study,
        "kind": contents.kind,
        "created": created,
        "simulated": contents.simulated,
        "seed": _plain(contents.seed),
        "settings": _plain(contents.settings),
        "design": _plain(contents.design),
        "versions": {"trialkit": __version__, "python": platform.python_version()}
        | _library_versions(),
        "contracts": [_passed(*check) for check in checks],
        "datasets": [_dataset_entry(dataset) for dataset in contents.datasets],
    }


@cache
def _library_versions() -> dict[str, str]:
    return {name: metadata.version(name) for name in _LIBRARIES}


def _passed(table: str, contract: Contract, rows: int) -> dict[str, Any]:
    return {
        "table": table,
        "contract": contract.name,
        "version": contract.version,
        "rows": rows,
        "rules": [rule.name for rule in contract.rules],
        "result": "passed",
    }


def _dataset_entry(dataset: Dataset) -> dict[str, Any]:
    return {
        "name": dataset.name,
        "label": dataset.label,
        "contract": dataset.contract.name,
        "contract_version": dataset.contract.version,
        "rows": dataset.table.height,
        "files": [dataset.file_name(extension) for extension in dataset.formats],
        "columns": [
            {"name": column.name, "type": type_name(dtype), "description": column.description}
            | ({"label": column.label} if column.label else {})
            for column, dtype in zip(dataset.columns, dataset.table.dtypes, strict=True)
        ],
    }


def file_entries(folder: Path) -> dict[str, dict[str, Any]]:
    return {
        path.name: {"sha256": sha256(path), "bytes": path.stat().st_size}
        for path in map(folder.joinpath, names_in(folder))
    }


def as_json(manifest: Manifest) -> bytes:
    text = json.dumps(manifest | {"checksum": checksum(manifest)}, indent=1, allow_nan=False)
    return f"{text}\n".encode()


def _plain(value: Any) -> Any:
    """Data that JSON gives back unchanged."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_plain, value))
    if hasattr(value, "tolist"):  # NumPy's numbers and arrays
        return _plain(value.tolist())
    if value is None or isinstance(value, str | int):
        return value
    return value if isinstance(value, float) and math.isfinite(value) else str(value)


def read_manifest(folder: Path) -> Manifest:
    """A manifest whose entries can be relied on to exist and to stay inside the folder."""
    manifest = stored.read_manifest(folder, FORMAT, FORMAT_VERSION)
    try:
        _check_entries(manifest)
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        raise DataError(
            f"{folder / FILE} is damaged: an entry is missing or wrong ({error})."
        ) from None
    return manifest


def _check_entries(manifest: Manifest) -> None:
    for name, entry in manifest["files"].items():
        if not _FILE_NAME.fullmatch(name) or not isinstance(entry["sha256"], str):
            raise ValueError(f"the file {name!r}")
    if not (manifest["datasets"] and manifest["kind"] and manifest["study"]):
        raise ValueError("datasets, kind or study")
    if not all(isinstance(entry["rules"], list) for entry in manifest["contracts"]):
        raise ValueError("contracts")
    for dataset in manifest["datasets"]:
        words = [dataset["name"], dataset["contract"], *(c["name"] for c in dataset["columns"])]
        if not (
            all(isinstance(word, str) for word in words)
            and all(isinstance(dataset[key], int) for key in ("rows", "contract_version"))
            and all(column["type"] in TYPES for column in dataset["columns"])
            and dataset["files"]
            and set(dataset["files"]) <= manifest["files"].keys()
        ):
            raise ValueError(f"the dataset {dataset['name']!r}")


def unlisted_files(folder: Path, manifest: Manifest) -> list[str]:
    known = {FILE, *manifest["files"]}
    return [name for name in names_in(folder) if name not in known]
