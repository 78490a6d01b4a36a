"""SAS stores dates and times as numbers; only a column's format tells them from other numbers."""

from __future__ import annotations

import re

import polars as pl

from trialkit.cautions import warn
from trialkit.files.dates import without_midnight

_DAYS_1960_TO_1970 = 3653
_SECONDS_A_DAY = 86_400
_DAYS_OF_SAS = (-715_509, 2_936_549)  # the years 1 to 9999
_LANGUAGE = (
    "(AFR|CAT|CRO|CSY|DAN|DES|DEU|ENG|ESP|EUR|FIN|FRA|FRS|HUN|ITA|MAC|NLD|NOR|POL|PTG|RUS|SLO|SVE)"
)
# Whole names only, since a study's own formats have names such as DAYGRP and YEARCAT.
_DAYS = re.compile(
    r"DATE|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|MONYY|YYMON|(WEEK|WORD)DAT[EX]"
    r"|(B|E|IS)8601DA|ND8601DA|DAY|DOWNAME|MONNAME|MONTH|QTRR?|WEEKDAY|YEAR|(YY)?WEEK[UVW]"
    r"|JULDAY|JULIAN|PDJUL[GI]|MINGUO|NENGO|JNENGO|H(EB)?DATE|NLDATE(L|M|S|MD[LMS]?|MN|WN?"
    rf"|Y[MQ][LMS]?|YR|YW)?|{_LANGUAGE}DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)"
)
_SECONDS = re.compile(
    r"DATETIME|DATEAMPM|MDYAMPM|(B|E|IS|ND)8601(D[TXZ]|LX)|B8601DN|NLDATM(AP|DT|L|M|S|MD[LMS]?|MN"
    rf"|TM|TZ|W[NZ]?|Y[MQ][LMS]?|YR|YW|Z)?|{_LANGUAGE}DFDT"
)
_SECONDS_SHOWN_AS_DAYS = re.compile(r"(E|IS|ND)8601DN|DT(DATE|MONYY|WKDATX|YEAR|YYQC)")
_CLOCK = re.compile(r"TIME|TIMEAMPM|HHMM|TOD|(B|E|IS|ND)8601(T[MXZ]|LZ)|NLTIME|NLTIMAP")


def as_formatted(values: pl.Series, sas_format: str | None, source: str) -> pl.Series:
    """Numbers as the dates or times that their format shows; anything else as it is."""
    name = (sas_format or "").upper().rstrip("0123456789. ")
    if not values.dtype.is_numeric():
        return values
    if _SECONDS_SHOWN_AS_DAYS.fullmatch(name):
        # As seconds, a column of day counts would all fall within a day of the start of 1960.
        if (values.abs() < _SECONDS_A_DAY).all():
            return _dates(values)
        return without_midnight(_moments(values))
    if _SECONDS.fullmatch(name):
        return _moments(values)
    if _CLOCK.fullmatch(name):
        if values.is_between(0, _SECONDS_A_DAY, closed="left").all():
            return (_microseconds(values) * 1000).cast(pl.Time)
        return _microseconds(values).cast(pl.Duration("us"))  # 36:00 is not noon
    if _DAYS.fullmatch(name):
        if values.is_between(*_DAYS_OF_SAS).all():
            return _dates(values)
        warn(
            "not-dates",
            f"{source}, column {values.name!r} has the date format {name}, but holds numbers that "
            "are no dates, and is kept as numbers. If they count seconds, give it DATETIME.",
        )
    return values


def _dates(days: pl.Series) -> pl.Series:
    return (days.floor() - _DAYS_1960_TO_1970).cast(pl.Int32).cast(pl.Date)


def _moments(seconds: pl.Series) -> pl.Series:
    return _microseconds(seconds - _DAYS_1960_TO_1970 * _SECONDS_A_DAY).cast(pl.Datetime("us"))


def _microseconds(seconds: pl.Series) -> pl.Series:
    return (seconds * 1e6).round().cast(pl.Int64)
