"""Columns that keep the contract, but look miscoded. Each would give a plausible wrong number."""

from __future__ import annotations

import numpy as np

from trialkit.adjust.cohort import Doubt
from trialkit.errors import DataError

_ENOUGH = 10  # patients, to tell a pattern from chance
_NEXT_UNIT = 6.5  # a day is a seventh of a week, and a smaller part of a month or a year


def refuse_codes(name: str, switch: np.ndarray, time: np.ndarray, treated: np.ndarray) -> None:
    """Refuse a flag, or a 0 that stands for no switch."""
    zero, one = switch == 0, switch == 1
    if zero.any() and one.any() and (zero | one | np.isnan(switch)).all():
        raise DataError(f"Column {name!r} holds only 0 and 1. switch_time is a time, not a flag.")
    all_switch = (
        zero[arm].sum() > 1 and (zero | (switch < time))[arm].all() for arm in (treated, ~treated)
    )
    if zero.any() and (np.isfinite(switch).all() or any(all_switch)):
        raise DataError(
            f"Column {name!r} seems to hold 0 for patients who did not switch, which would mean a "
            "switch at entry. Leave it empty for them."
        )


def of_unit(name: str, earlier: np.ndarray, later: np.ndarray) -> tuple[Doubt, ...]:
    """In one unit, some patient's `earlier` time comes fairly near to their `later` one."""
    rows = (earlier > 0) & np.isfinite(later)
    if rows.sum() < _ENOUGH or (earlier[rows] * _NEXT_UNIT > later[rows]).any():
        return ()
    cause = f"{name!r} is so far from the endpoint's times that it seems to be in another unit"
    return (Doubt(cause, f"by a factor of {(later[rows] / earlier[rows]).min():.3g} or more"),)


def of_cutoffs(
    name: str, cutoff: np.ndarray, time: np.ndarray, event: np.ndarray
) -> tuple[Doubt, ...]:
    """Of the patients whose cut-off is known."""
    if (event & (cutoff <= time)).sum() > max(2, event.sum() / 2):
        cause = (
            f"{name!r} equals most events' own times, so re-censoring is biased; it should run to "
            "the data cut-off whatever became of the patient, and the flag be 1 for an event"
        )
        return (Doubt(cause),)
    cutoff, time = cutoff[~event], time[~event]
    if len(time) < _ENOUGH or not np.isfinite(cutoff).all():
        return ()
    if doubts := of_unit(name, time, cutoff):
        return doubts
    if np.ptp(cutoff) == 0 and (time > 0.95 * cutoff).mean() < 0.25:
        cause = (
            f"{name!r} is the same for all, yet few are censored then; it should run from each "
            "patient's own entry to the data cut-off"
        )
        return (Doubt(cause),)
    return ()
