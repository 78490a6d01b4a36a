"""Patients with their arms unread, as a blinded analysis has them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import polars as pl

from trialkit import files
from trialkit.analysis.patients import PatientColumns
from trialkit.analysis.reads import Reads
from trialkit.errors import DataError
from trialkit.fast.locked import prepared
from trialkit.files.table import header_key

_FEWEST = 10


def pooled(data: Any, reads: Reads) -> PatientColumns:
    if prepared(data) is None:
        table = files.open_table(data)
        cells = table.cells.drop(name for name in table.names if header_key(name) == "arm")
        data = replace(table, cells=cells.with_columns(arm=pl.lit("all")))
    return PatientColumns(data, reads, None, None)


def check_enough(endpoint: str, n: int, *, varies: bool) -> None:
    if n < _FEWEST or not varies:
        alike = "" if varies or n < 2 else ", and all the same value"
        raise DataError(
            f"{n} patients have {endpoint!r}{alike}. A new size needs {_FEWEST} or more, with "
            "values that differ.",
            code="too-few",
        )
