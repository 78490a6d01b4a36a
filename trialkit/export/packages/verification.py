"""`export.verify`: is a package still what was written, and does it still hold together?"""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any

import polars as pl

from trialkit.contracts import enforce
from trialkit.errors import DataError, DesignError, TrialkitError
from trialkit.export.packages import manifest as manifests
from trialkit.export.packages.comparison import differences
from trialkit.export.packages.contents import TYPES
from trialkit.export.packages.formats import read_dataset
from trialkit.export.packages.package import Package
from trialkit.export.packages.sources import plan as monitored
from trialkit.export.packages.validation import check_links, contract_named
from trialkit.files.hashing import sha256


def verify(folder: str | os.PathLike[str]) -> Package:
    """Check each file's hash, each dataset's contract, and that the formats agree cell by cell.

    For a trial under an analysis plan, it also recomputes the decisions from the package's data.

    Args:
        folder: A package from `write`, or its path.

    Returns:
        The `Package`, if all is well.

    Raises:
        DataError: Otherwise. It names each file at fault and its first differing cells.
    """
    if not isinstance(folder, str | os.PathLike):
        raise DesignError(f"folder must be a path, not {folder!r}.")
    root = Path(os.path.expanduser(folder))
    try:
        manifest = manifests.read_manifest(root)
        faults = _file_faults(root, manifest)
    except OSError as error:
        raise DataError(f"Cannot read the package in {root}: {error}") from error
    problems = [f"{name} {fault}." for name, fault in faults.items()]
    tables = {}
    for entry in manifest["datasets"]:
        table = _agreed_table(root, entry, faults, problems)
        if table is not None and _meets_contract(table, entry, problems):
            tables[entry["name"]] = table
    if manifest["kind"] == monitored.KIND:
        problems += monitored.recomputed(root, manifest.get("settings", {}), tables)
    else:
        try:
            versions = {entry["name"]: entry["contract_version"] for entry in manifest["datasets"]}
            check_links(tables, DataError, versions.get("ADSL", 1))
        except DataError as error:
            problems.append(str(error))
    if problems:
        listed = "\n".join(f"- {problem}".replace("\n", "\n  ") for problem in problems)
        raise DataError(f"The package in {root} fails verification:\n{listed}")
    return Package(root.resolve(), manifest)


def _is_present(path: Path) -> bool:
    return path.is_file() and not path.is_symlink()


def _file_faults(root: Path, manifest: manifests.Manifest) -> dict[str, str]:
    faults = dict.fromkeys(manifests.unlisted_files(root, manifest), "is not in the manifest")
    if manifest.get("checksum") != manifests.checksum(manifest):
        faults[manifests.FILE] = "has been edited: its checksum differs"
    for name, entry in manifest["files"].items():
        if not _is_present(root / name):
            faults[name] = "is missing"
        elif sha256(root / name) != entry["sha256"]:
            faults[name] = "has changed: its SHA-256 hash is not the manifest's"
    return faults


def _agreed_table(
    root: Path, entry: dict[str, Any], faults: dict[str, str], problems: list[str]
) -> pl.DataFrame | None:
    """The copy that the hashes, and then the most formats, vouch for. Others are reported."""
    schema = {column["name"]: TYPES[column["type"]] for column in entry["columns"]}
    names = [name for name in entry["files"] if _is_present(root / name)]
    copies: dict[str, pl.DataFrame] = {}
    for name in names:
        try:
            copies[name] = read_dataset(root / name, schema)
        except DataError as error:
            problems.append(str(error))
    if not copies:
        return None
    best = max(copies, key=lambda n: (n not in faults, sum(map(copies[n].equals, copies.values()))))
    for name, table in copies.items():
        problems += differences(table, name, copies[best], best)
    if copies[best].height != entry["rows"]:
        problems.append(f"{best} has {copies[best].height:,} rows, not {entry['rows']:,}.")
    return copies[best]


def _meets_contract(table: pl.DataFrame, entry: dict[str, Any], problems: list[str]) -> bool:
    try:
        contract = contract_named(entry["contract"], table.columns, entry["contract_version"])
        if contract.version != entry["contract_version"]:
            raise DataError(
                f"{entry['name']} follows version {entry['contract_version']} of the contract "
                f"{contract.name!r}, which this trialkit does not know. Upgrade trialkit."
            )
        rows = range(1, table.height + 1)
        enforce(contract, table, source=entry["name"], error=DataError, row_numbers=rows)
    except TrialkitError as error:
        problems.append(str(error))
        return False
    return True
