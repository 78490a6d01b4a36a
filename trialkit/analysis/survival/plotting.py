"""`plot_kaplan_meier`: from a user's table to the Kaplan-Meier chart."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import polars as pl

from trialkit.analysis.patients import PatientColumns
from trialkit.analysis.reads import Event, Reads
from trialkit.analysis.survival.kaplan_meier import curves_table
from trialkit.arguments import label, listed, number
from trialkit.display import Chart


def plot_kaplan_meier(
    data: Any,
    endpoint: str,
    *,
    where: pl.Expr | None = None,
    arm: str | None = None,
    event: Event = None,
    time_unit: str | None = None,
    times: Sequence[float] | None = None,
    data_unit: str | None = None,
) -> Chart:
    """Draw each arm's survival curve, with censor marks and the numbers at risk.

    Args:
        data: One row a patient, as a Polars or pandas table or a file's path, with the columns
            `arm`, `<endpoint>` and `<endpoint>_event`; or an ADTTE.
        endpoint: The column of times, or an ADTTE's PARAMCD. `<endpoint>_event` is 1 for an event
            and 0 for a censored time. Patients missing either are left out.
        where: The patients to draw, such as `pl.col("age") >= 65`; by default all.
        arm: The column of arms; by default `arm`, or TRTP in an ADTTE.
        event: The column that is 1 for an event, if it is not `<endpoint>_event`; or a condition,
            such as `pl.col("status") == 2`.
        time_unit: The unit of the axis, such as "month". The times are converted to it if their own
            unit is known, and are otherwise taken to be in it already.
        times: Where the numbers at risk are given, in `time_unit`; by default at round times.
        data_unit: The unit that the data's times are in. An ADTTE tells it by AVALU or its dates.

    Returns:
        An Altair chart.

    Example:
        >>> import trialkit as tk
        >>> import polars as pl
        >>> data = pl.DataFrame({
        ...     "arm": ["placebo"] * 6 + ["drug"] * 6,
        ...     "os": [2, 3, 5, 7, 9, 14, 4, 8, 11, 13, 16, 18],
        ...     "os_event": [1, 1, 1, 1, 1, 0, 1, 1, 0, 1, 1, 0],
        ... })
        >>> tk.plot_kaplan_meier(data, "os", time_unit="month", times=[0, 6, 12]).title
        'Kaplan-Meier curves of os'
    """
    from trialkit.analysis.survival.charts import kaplan_meier_chart

    if times is not None:
        times = [number("times", time, at_least=0) for time in listed("times", times)] or None
    patients = PatientColumns(data, Reads.survival(endpoint, event), where, arm)
    own = data_unit or patients.time_unit()
    curves = curves_table(patients, 0.95, own and time_unit, data_unit)
    unit = own if time_unit is None else label("time_unit", time_unit).lower()
    return kaplan_meier_chart(curves, endpoint, time_unit=unit, times=times)
