"""Code lists: CDISC's standard ones with their NCI codes, and a study's own."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import polars as pl

from trialkit.export.packages.contents import Dataset

VERSION = "2021-12-17"
_MOST_ANSWERS = 20  # more than these are free text


@dataclass(frozen=True)
class CodeList:
    """`terms` maps each value to its decode, if any. A standard list has `codes` from the NCI."""

    key: str
    name: str
    terms: Mapping[str, str | None]
    publisher: str | None = None
    code: str | None = None
    codes: Mapping[str, str] = field(default_factory=dict)
    data_type: str = "text"


def _standard(key: str, name: str, code: str, codes: dict[str, str], by: str = "SDTM") -> CodeList:
    return CodeList(key, name, dict.fromkeys(codes), by, code, codes)


_UNITS = {"DAYS": "C25301", "WEEKS": "C29844", "MONTHS": "C29846", "YEARS": "C29848"}
_UNTOLD = {"NOT REPORTED": "C43234", "UNKNOWN": "C17998"}
_RACES = {
    "AMERICAN INDIAN OR ALASKA NATIVE": "C41259",
    "ASIAN": "C41260",
    "BLACK OR AFRICAN AMERICAN": "C16352",
    "NATIVE HAWAIIAN OR OTHER PACIFIC ISLANDER": "C41219",
    "WHITE": "C41261",
}
_ETHNICITIES = {"HISPANIC OR LATINO": "C17459", "NOT HISPANIC OR LATINO": "C41222"}
_STATUSES = {"COMPLETED": "C25250", "DISCONTINUED": "C25484", "ONGOING": "C53279"}
_STANDARD = {
    r"\w+FL|AVALC": _standard("NY", "No Yes Response", "C66742", {"N": "C49487", "Y": "C49488"}),
    "SEX": _standard("SEX", "Sex", "C66731", {"F": "C16576", "M": "C20197", "U": "C17998"}),
    "RACE": _standard("RACE", "Race", "C74457", _RACES | _UNTOLD),
    "ETHNIC": _standard("ETHNIC", "Ethnic Group", "C66790", _ETHNICITIES | _UNTOLD),
    "AGEU": _standard("AGEU", "Age Unit", "C66781", _UNITS),
    "AVALU|ARELTMU|TIMEU": _standard("UNIT", "Unit", "C71620", _UNITS),
    "EOSSTT": _standard("SBJTSTAT", "Subject Trial Status", "C124296", _STATUSES, "ADaM"),
}
_OWN = r"ARM|TRT(\d\d)?[PA]|PARAM|DCSREAS|EVNTDESC|CNSDTDSC|RESPTYPE|SEX|RACE|ETHNIC|\w+FL"


def code_list(dataset: Dataset, values: pl.Series, key: str) -> CodeList | None:
    """The list that `values` follow; `key` names it if it is the study's own."""
    name = key.replace(".", " ")
    if values.name == "CNSR":
        return CodeList("CNSR", "Censor", {"0": "Event", "1": "Censored"}, data_type="integer")
    if values.name == "PARAMCD":
        return CodeList(key, name, dataset.params)
    standard = next((v for k, v in _STANDARD.items() if re.fullmatch(k, values.name)), None)
    is_listed = bool(re.fullmatch(_OWN, values.name))
    if values.dtype != pl.String or not (standard or is_listed) or not values.count():
        return None
    found = values.drop_nulls().unique()
    if standard and found.is_in(list(standard.terms)).all():
        return standard
    is_listed = is_listed or (values.name == "AVALC" and len(found) <= _MOST_ANSWERS)
    return CodeList(key, name, dict.fromkeys(found.sort())) if is_listed else None
