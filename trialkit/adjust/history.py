"""Switch times and the cut-off, worked out from the columns of locked data."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from trialkit.analysis.patients import PatientColumns

TRAJECTORY = "regimen_trajectory"
ENTRY_AND_DROPOUT = ("enroll_time", "dropout_time")

_SEGMENT = re.compile(r"((?:[^\\@;]|\\.)*)@([0-9]+(?:\.[0-9]*)?(?:[eE][-+]?[0-9]+)?)(;|\Z)", re.S)
_SAME_TIME = 1e-9  # relative


class Switches(NamedTuple):
    first: np.ndarray
    away: np.ndarray  # time spent off the randomised treatment
    elsewhere: list[str]  # treatments switched to that are neither arm's


def switches(patients: PatientColumns, time: np.ndarray, arms: Sequence[str]) -> Switches:
    """A switch after `time` has no bearing on this endpoint."""
    first, away, taken = np.full(len(time), np.nan), np.zeros(len(time)), set()
    texts = patients.column(TRAJECTORY).to_list()
    parsed = {text: _segments(text) for text in set(texts)}
    if None in parsed.values():
        faulty = np.array([parsed[text] is None for text in texts])
        patients.refuse(TRAJECTORY, faulty, "a history like arm@0;new@3.5")
    for i, (text, end) in enumerate(zip(texts, time.tolist(), strict=True)):
        segments = parsed[text] or []
        for treatment, start in segments[:0:-1]:
            if start < end:
                if treatment != segments[0][0]:
                    first[i] = start
                    away[i] += end - start
                    taken.add(treatment)
                end = start
    return Switches(first, away, sorted(taken - set(arms)))


def _segments(text: object) -> list[tuple[str, float]] | None:
    found = _SEGMENT.findall(text) if isinstance(text, str) else []
    if not found or "".join(f"{name}@{time}{end}" for name, time, end in found) != text:
        return None
    return [
        (re.sub(r"(?s)\\(.)", r"\1", name) if "\\" in name else name, float(time))
        for name, time, _ in found
    ]


def times_to_event(names: Sequence[str]) -> list[str]:
    return [name for name in names if f"{name}_event" in names]


def cutoffs(patients: PatientColumns, endpoints: Sequence[str]) -> np.ndarray | str:
    """Each patient's time from entry to the cut-off, or why the table does not tell it.

    The cut-off is the calendar time at which patients are censored who neither dropped out nor
    were censored by an event, such as death.
    """
    entry, dropout = (patients.numbers(name) for name in ENTRY_AND_DROPOUT)
    times = np.array([patients.numbers(name) for name in endpoints])
    events = np.array([patients.numbers(f"{name}_event") == 1 for name in endpoints])
    last_seen = np.fmax.reduce(times)
    followed = np.isnan(dropout) & ~(events & (times == last_seen)).any(axis=0)
    if np.isnan(entry).any():
        return "some patients have no enroll_time"
    if not followed.any():
        return "nobody was still followed at the cut-off"
    ends = entry + last_seen
    if ends[followed].min() < ends.max() * (1 - _SAME_TIME):
        return "follow-up ended at different calendar times"
    return np.where(followed, last_seen, np.maximum(ends.max() - entry, last_seen))
