"""A look against the one before it, where only that one's record is at hand."""

from __future__ import annotations

import hashlib
import math
import re
from collections.abc import Mapping
from typing import Any

from trialkit.cautions import warn
from trialkit.display.words import quoted, signed
from trialkit.errors import DataError
from trialkit.plan.monitoring.cuts import Cut
from trialkit.plan.statement.analyses import Finding

_SAMPLED, _ID_DIGITS, _ARM_DIGITS = 100, 8, 2
_MOST_SURPRISE = 4  # standard errors between the earlier trend and that of the new data


def _digest(text: Any, digits: int) -> str:
    return hashlib.sha256(str(text).encode()).hexdigest()[:digits]


def _arms_by_id(cut: Cut) -> dict[str, str]:
    pairs = () if cut.ids is None else zip(cut.ids, cut.patients["arm"], strict=True)
    return {_digest(person, _ID_DIGITS): _digest(arm, _ARM_DIGITS) for person, arm in pairs}


def fingerprint(cut: Cut) -> str:
    """The number of patients, and digests of the id and arm of a hundred of them."""
    sample = sorted(_arms_by_id(cut).items())[:_SAMPLED]
    return f"n{cut.patients.height}:{''.join(map(''.join, sample))}"


def check_follows_record(
    look: str,
    recorded: Mapping[str, Finding],
    cutoff: Any,
    patients: str | None,
    cut: Cut,
    found: Mapping[str, Finding],
) -> None:
    """`look` is the recorded one, and `cutoff` and `patients` are as its record has them."""
    pair = f"{quoted(look)}, as recorded, and {quoted(cut.look)}"
    shared = [(recorded[name], found[name]) for name in found if name in recorded]
    if shared and all(
        old.info == new.info and math.isclose(old.z or 0, new.z or 0, rel_tol=1e-5)
        for old, new in shared
    ):
        raise DataError(f"The cuts for {pair} hold the same data.", code="same-cut")
    are_dates = all(re.fullmatch(r"\d{4}-\d\d-\d\d", str(each)) for each in (cutoff, cut.cutoff))
    if are_dates and str(cut.cutoff) < str(cutoff):
        raise DataError(
            f"The cuts for {pair} are in the wrong order: the later look has the earlier cut-off, "
            f"{cut.cutoff}.",
            code="cuts-out-of-order",
        )
    if not (parts := re.fullmatch(r"n(\d+):(\w*)", patients or "")):
        return
    sample = re.findall(f"(.{{{_ID_DIGITS}}})(.{{{_ARM_DIGITS}}})", parts[2])
    now = _arms_by_id(cut)
    moved = [now[person] != arm for person, arm in sample if person in now]
    among = f"of the {len(sample)} patients whom the record of {quoted(look)} keeps as a check"
    if sum(moved) > 0.2 * len(moved):
        raise DataError(
            f"At {quoted(cut.look)}, {sum(moved)} {among} are in another arm. Are the arms coded "
            "in the same way, and as randomised?",
            code="arm-changed",
        )
    advice = "Give the earlier cut too, to see who."
    if any(moved):
        warn(
            "arm-changed",
            f"At {quoted(cut.look)}, the arm changes for {sum(moved)} {among}. {advice}",
        )
    if now and (lost := len(sample) - len(moved)):
        warn("patients-vanish", f"At {quoted(cut.look)}, the data lose {lost} {among}. {advice}")
    elif cut.patients.height < int(parts[1]):
        warn("patients-vanish", f"{quoted(cut.look)} has fewer patients than {quoted(look)}.")


def check_trend(name: str, look: str, old: Finding, new: Finding) -> None:
    """Swapped arms or a reversed outcome turn z round by far more than new data could."""
    if old.z is None or new.z is None or old.z * new.z > 0 or new.info <= old.info:
        return
    share = old.info / new.info
    if abs(new.z * math.sqrt(share) - old.z) > _MOST_SURPRISE * math.sqrt(1 - share):
        warn(
            "trend-reverses",
            f"At {quoted(look)}, the z of {quoted(name)} turns from {signed(old.z)} to "
            f"{signed(new.z)}, which the new data can hardly explain. Are the arms and the outcome "
            "coded as before?",
            look=look,
        )
