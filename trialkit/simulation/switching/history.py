"""Treatment histories as `arm@0;new@time` text, and back.

A backslash escapes `@`, `;` and itself within a label, and times keep all their digits.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.errors import DataError
from trialkit.fast import columns
from trialkit.files import in_memory_frame
from trialkit.simulation.switching.records import Switches

_LABEL = r"(?:[^\\@;]|\\.)*"
_TIME = r"[0-9]+(?:\.[0-9]*)?(?:[eE][-+]?[0-9]+)?"
_SEGMENT = f"(?s){_LABEL}@{_TIME}"


def trajectories(arm_names: Sequence[str], rows: np.ndarray, switches: Switches) -> pl.Series:
    """`regimen_trajectory` of patients whose arms' numbers are `rows`."""
    # Each row picks one of the texts: its arm's, unless the patient has switched.
    texts = [f"{_escaped(name)}@0" for name in arm_names]
    if len(switches.patient):
        who, treatments = switches.patient, switches.treatment.tolist()
        steps = {label: f";{_escaped(label)}@" for label in set(treatments)}
        times = columns.series("", switches.time).cast(pl.String).to_list()  # faster than repr
        for place in (switches.time == switches.time.round()).nonzero()[0].tolist():
            times[place] = times[place].removesuffix(".0")
        own = [
            f"{texts[arm]}{steps[new]}{time}"
            for arm, new, time in zip(rows[who].tolist(), treatments, times, strict=True)
        ]
        again = who[1:] == who[:-1]
        for place in (again.nonzero()[0] + 1).tolist():
            own[place] = f"{own[place - 1]}{steps[treatments[place]]}{times[place]}"
        rows = rows.copy()
        rows[who] = len(texts) + who.searchsorted(who, "right") - 1  # each one's last switch
        texts += own
    return columns.take(columns.series("regimen_trajectory", texts), rows)


def expand_regimen(data: Any) -> pl.DataFrame:
    """Unpack each patient's history of treatments into rows.

    Args:
        data: Locked data, or any frame with `patient_id` and `regimen_trajectory`.

    Returns:
        One row per patient and treatment: `patient_id`, `regimen` and its `switch_time` from
        enrolment. Each patient's first row is the randomised arm, at time 0.
    """
    table = in_memory_frame(data)
    if table is None:
        raise DataError(f"expand_regimen needs locked data, not {type(data).__name__}.")
    for name in ("patient_id", "regimen_trajectory"):
        if name not in table.columns:
            raise DataError(arguments.unknown("column", name, table.columns))
    trajectory = pl.col("regimen_trajectory").cast(pl.String)
    well_formed = trajectory.str.contains(f"^{_SEGMENT}(?:;{_SEGMENT})*$").fill_null(False)
    if (faulty := table.filter(~well_formed)).height:
        patient, text = faulty.select("patient_id", "regimen_trajectory").row(0)
        raise DataError(f"Patient {patient}: {text!r} is not a trajectory like arm@0;new@3.5.")
    segment = pl.col("segment")
    return (
        table.select("patient_id", segment=trajectory.str.extract_all(_SEGMENT))
        .explode("segment")
        .select(
            "patient_id",
            regimen=segment.str.replace(f"@{_TIME}$", "").str.replace_all(r"(?s)\\(.)", "${1}"),
            switch_time=segment.str.extract(f"@({_TIME})$").cast(pl.Float64),
        )
    )


@lru_cache(maxsize=256)
def _escaped(label: str) -> str:
    return re.sub(r"[\\@;]", r"\\\g<0>", label)
