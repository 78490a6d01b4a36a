"""Adjusted follow-up as tables and as survival curves."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import polars as pl

from trialkit.adjust.cohort import Followup
from trialkit.adjust.reading import Reading
from trialkit.analysis.survival.weighted_cox import RiskSets


def _patients(reading: Reading, rows: Followup) -> dict[str, pl.Series]:
    arm = reading.cohort.treated[rows.patient].astype(np.int64)
    return {"patient_id": reading.ids[rows.patient], "arm": pl.Series(reading.arms)[arm]}


def counterfactual(reading: Reading, rows: Followup, endpoint: str) -> pl.DataFrame:
    times = {endpoint: rows.stop, f"{endpoint}_event": rows.event.astype(np.int64)}
    return pl.DataFrame({**_patients(reading, rows), **times})


def weighted(reading: Reading, rows: Followup) -> pl.DataFrame:
    times = {"start": np.maximum(rows.start, 0), "stop": rows.stop}
    outcomes = {"event": rows.event.astype(np.int64), "weight": rows.weight}
    table = pl.DataFrame({**_patients(reading, rows), **times, **outcomes})
    return table[np.argsort(rows.patient, kind="stable")]


def curves(reading: Reading, versions: Mapping[str, Followup]) -> pl.DataFrame:
    """Each arm's weighted Kaplan-Meier curve in each version of the data."""
    parts = []
    for version, rows in versions.items():
        for treated, arm in enumerate(reading.arms):
            _, start, stop, event, weight = (
                values[reading.cohort.treated[rows.patient] == treated] for values in rows
            )
            time, survival = np.array([0.0]), np.array([1.0])
            if event.any():
                sets = RiskSets(start, stop, event, weight, "breslow")
                hazard = np.bincount(sets.tie, sets.mass / sets.total(np.ones(len(stop))))
                time = np.append(time, sets.times)
                survival = np.cumprod(np.append(survival, np.maximum(1 - hazard, 0)))
            steps = {"time": [*time, stop.max()], "survival": [*survival, survival[-1]]}
            parts.append(pl.DataFrame({"arm": arm, "data": version, **steps}))
    return pl.concat(parts)
