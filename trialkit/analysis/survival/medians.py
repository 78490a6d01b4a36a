"""Median survival, with Brookmeyer and Crowley's interval."""

from __future__ import annotations

from typing import Any

import polars as pl

from trialkit.analysis.patients import PatientColumns
from trialkit.analysis.reads import Event, Reads
from trialkit.analysis.survival.kaplan_meier import curves_table
from trialkit.analysis.tables import schema_of, table_of
from trialkit.cautions import keeps_cautions
from trialkit.contracts.analysis import MEDIAN_SURVIVAL

_ROUNDING = 1e-9


@keeps_cautions
def median_survival(
    data: Any,
    endpoint: str,
    *,
    where: pl.Expr | None = None,
    level: float = 0.95,
    arm: str | None = None,
    event: Event = None,
    time_unit: str | None = None,
    data_unit: str | None = None,
) -> pl.DataFrame:
    """Estimate each arm's median time to the event.

    The limits are the times at which the Kaplan-Meier curve's log-log limits reach a half
    (Brookmeyer and Crowley). Where a curve stays at exactly a half, the time is the middle of that
    stretch.

    Args:
        data: One row a patient, as a Polars or pandas table or a file's path, with the columns
            `arm`, `<endpoint>` and `<endpoint>_event`; or an ADTTE.
        endpoint: The column of times, or an ADTTE's PARAMCD. `<endpoint>_event` is 1 for an event
            and 0 for a censored time. Patients missing either are left out.
        where: The patients to analyse, such as `pl.col("age") >= 65`; by default all.
        level: The confidence level of the two-sided interval.
        arm: The column of arms; by default `arm`, or TRTP in an ADTTE.
        event: The column that is 1 for an event, if it is not `<endpoint>_event`; or a condition,
            such as `pl.col("status") == 2`.
        time_unit: The unit to show times in: "day", "week", "month" (of 30.4375 days) or "year".
        data_unit: The unit that the data's times are in. An ADTTE tells it by AVALU or its dates.

    Returns:
        One row an arm: `arm`, `median`, `lower`, `upper`, `patients` and `events`. A time that is
        not reached is null.

    Example:
        >>> import trialkit as tk
        >>> import polars as pl
        >>> data = pl.DataFrame({
        ...     "arm": ["placebo"] * 6 + ["drug"] * 6,
        ...     "os": [2, 3, 5, 7, 9, 14, 4, 8, 11, 13, 16, 18],
        ...     "os_event": [1, 1, 1, 1, 1, 0, 1, 1, 0, 1, 1, 0],
        ... })
        >>> tk.median_survival(data, "os").select("arm", "median", "lower", "upper").rows()
        [('drug', 13.0, 4.0, None), ('placebo', 6.0, 2.0, None)]
    """
    patients = PatientColumns(data, Reads.survival(endpoint, event), where, arm)
    return patients.result(medians_of(curves_table(patients, level, time_unit, data_unit)))


def medians_of(curves: pl.DataFrame) -> pl.DataFrame:
    rows = [
        (
            curve["arm"][0],
            *(_reaches_half(curve, name) for name in ("survival", "lower", "upper")),
            curve["at_risk"][0],
            curve["events"].sum(),
        )
        for curve in curves.partition_by("arm", maintain_order=True)
    ]
    return table_of(schema_of(MEDIAN_SURVIVAL), rows)


def _reaches_half(curve: pl.DataFrame, name: str) -> float | None:
    reached, below = (curve["time"].filter(curve[name] < 0.5 + e) for e in (_ROUNDING, -_ROUNDING))
    if reached.is_empty():
        return None
    return float(reached[0] + (below if len(below) else reached)[0]) / 2
