"""What `write` and `verify` return."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from trialkit.contracts.export import CONFORMANCE
from trialkit.display import Result


@dataclass(frozen=True, repr=False, eq=False)
class Package(Result):
    """A folder that has just passed its checks. It can be used wherever a path can.

    Attributes:
        folder: The package's absolute path.
        manifest: The contents of `manifest.json`: what the package holds, where it came from, and
            the hash of each file.
    """

    folder: Path
    manifest: dict[str, Any]

    def summary(self) -> pl.DataFrame:
        """One row per table and contract: its `rows`, the number of `rules`, and the `result`."""
        return contract_results(self.manifest)

    def conformance(self) -> pl.DataFrame:
        """One row per ADaM conformance rule and check: whether it is `met`, and if not, where.

        Returns:
            The `rule`'s number at CDISC, our `check` and its `description`, `met`, and
            `not_met_in`. It is empty for plain tables, and for datasets of contract version 1.
        """
        return conformance_results(self.manifest)

    def __fspath__(self) -> str:
        return str(self.folder)

    def _display(self) -> tuple[str, pl.DataFrame]:
        manifest = self.manifest
        files = len(manifest["files"]) + 1
        heading = f"{manifest['study']}, {manifest['kind']}: {files} files in {self.folder}"
        return heading, self.summary()


def conformance_results(manifest: dict[str, Any]) -> pl.DataFrame:
    rows = [
        each | {"met": not each["not_met_in"], "not_met_in": ", ".join(each["not_met_in"]) or None}
        for each in manifest.get("conformance", [])
    ]
    return pl.DataFrame(rows, schema={c.name: c.dtype for c in CONFORMANCE.columns})


def contract_results(manifest: dict[str, Any]) -> pl.DataFrame:
    return pl.DataFrame([entry | {"rules": len(entry["rules"])} for entry in manifest["contracts"]])
