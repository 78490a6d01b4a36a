"""Contracts of the exported datasets, which follow ADaM: version 2, built on version 1.

A stored package is verified against the version that it names, so a change to a rule or to a
required column needs a new version. `widened` holds what both versions ask, for `trialkit check`.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

import polars as pl

from trialkit.contracts import export_v1 as v1
from trialkit.contracts.contract import Column, Contract, Rule
from trialkit.contracts.export_v1 import DAYS_PER_UNIT as DAYS_PER_UNIT
from trialkit.contracts.export_v1 import labelled, one_of, optional

VERSION = 2
# Standard variables that only a study's own columns can supply: label, and whether it is text.
DEMOGRAPHICS = {
    "SITEID": ("Study Site Identifier", True),
    "AGE": ("Age", False),
    "AGEU": ("Age Units", True),
    "SEX": ("Sex", True),
    "RACE": ("Race", True),
    "ETHNIC": ("Ethnicity", True),
    "COUNTRY": ("Country", True),
    "AGEGR1": ("Pooled Age Group 1", True),
    "SITEGR1": ("Pooled Site Group 1", True),
    "REGION1": ("Geographic Region 1", True),
    "FASFL": ("Full Analysis Set Population Flag", True),
    "PPROTFL": ("Per-Protocol Population Flag", True),
    "COMPLFL": ("Completers Population Flag", True),
    "RANDFL": ("Randomized Population Flag", True),
    "ENRLFL": ("Enrolled Population Flag", True),
}
# The numbers, in ADaM's conformance rules, of the rules that version 1 already had.
_NUMBERS = {
    "one_row_per_subject": (54,),
    "backffl_known": (5,),
    "code_is_a_name": (143, 144, 145),
    "one_code_per_parameter": (141, 142),
    "censor_is_flag": (169,),
    "subject_known": (256,),
}
_FOLLOWS = {"TRTEDT": "TRTSDT", "TRTETIME": "ENRLTIME", "SAFFL": "ITTFL", "TRTA": "TRTP"}
_MEANINGS = {
    "PARAM": "The endpoint in words.",
    "SUBJID": "The patient's id, as text. Only simulated numbers are padded with zeros.",
    "TRT01A": "Taken to be the planned treatment.",
    "TRTSDT": "The date of enrolment, on which treatment is taken to start.",
    "TR01SDT": "TRTSDT.",
    "EOSSTT": "COMPLETED once nothing is left to observe, DISCONTINUED if follow-up ended before "
    "that, and otherwise ONGOING.",
    "DCSREAS": "Why follow-up ended, if DISCONTINUED.",
    "EVNTDESC": "What the event was, or why the time is censored.",
}


def _given(name: str) -> pl.Expr:
    return pl.col(name).is_not_null()


def _one_to_one(first: str, second: str, *within: str) -> pl.Expr:
    pair = pl.struct(*within, first, second).is_first_distinct()
    alone = [pl.struct(*within, name).is_first_distinct() for name in (first, second)]
    return ~(_given(first) & _given(second) & pair) | pl.all_horizontal(alone)


def _periods(contract: Contract) -> list[str]:
    return [c.name[3:5] for c in contract.columns if c.name[:3] + c.name[5:] == "TRTP"]


def widened(contract: Contract) -> Contract:
    """Version 1, without what it alone asks: a last period may end, a finding may lack its date,
    and a DLT may be undecided."""
    wider = {}
    for xx in _periods(contract)[1:] if contract.name == "adsl" else ():
        start = f"TR{xx}SDT"
        wider[f"period_{xx}_dated"] = v1.within_a_day(
            v1.days_between("TRTSDT", start), f"TR{xx}TIME", "TIMEU"
        ) & (~_given(start) | pl.col(start).eq_missing(pl.col(f"TR{int(xx) - 1:02}EDT")))
    rules = [replace(rule, holds=wider.get(rule.name, rule.holds)) for rule in contract.rules]
    rules = [_DLT_IS_FLAG if rule.name == _DLT_IS_FLAG.name else rule for rule in rules]
    undated = ("ADT", "ADY", "ARELTM") if contract.name in ("adeff", "addlt") else ()
    columns = (optional(each) if each.name in undated else each for each in contract.columns)
    return replace(contract, columns=tuple(columns), rules=tuple(rules))


def _amended(contract: Contract, columns: Iterable[Column], rules: Iterable[Rule]) -> Contract:
    base = widened(contract)
    kept = (replace(c, description=_MEANINGS.get(c.name, c.description)) for c in base.columns)
    numbered = (replace(rule, numbers=_NUMBERS.get(rule.name, ())) for rule in base.rules)
    # A column given again is replaced where it stands.
    merged = {column.name: column for column in (*kept, *columns)}
    places = {name: float(place) for place, name in enumerate(merged)}
    places |= {new: places[old] + 0.5 for new, old in _FOLLOWS.items() if {new, old} <= {*places}}
    ordered = sorted(merged.values(), key=lambda column: places[column.name])
    return replace(base, columns=tuple(ordered), rules=(*numbered, *rules), version=VERSION)


def _population(name: str, number: int) -> Rule:
    holds = pl.col(name).is_in(["Y", "N"]).fill_null(False)
    return Rule(f"{name.lower()}_known", holds, f"{name} is Y or N.", numbers=(number,))


_DLT_IS_FLAG = Rule(
    "dlt_is_flag",
    pl.col("AVAL").eq_missing(
        pl.col("AVALC").replace_strict(
            {"Y": 1.0, "N": 0.0, "PENDING": None, "NOT EVALUABLE": None}, default=-1.0
        )
    ),
    "AVALC is Y or N, with AVAL 1 or 0; or PENDING or NOT EVALUABLE, without AVAL.",
)
_SAFFL = optional(labelled("SAFFL", pl.String, "Safety Population Flag", "Y if treated."))
_ITTFL = next(column for column in v1.adsl().columns if column.name == "ITTFL")
_FROM_ADSL = (
    labelled("TRTA", pl.String, "Actual Treatment", "TRT01A of ADSL, whatever came later."),
    _ITTFL,
    _SAFFL,
)
_NO_DAY_ZERO = Rule("no_day_zero", pl.col("ADY") != 0, "ADY is never 0.", numbers=(46,))


def _period_is_closed(xx: str) -> Rule:
    start, end = f"TR{xx}SDT", f"TR{xx}EDT"
    return Rule(
        f"period_{xx}_closed",
        (_given(start) == _given(end)) & (pl.col(start) <= pl.col(end)),
        f"Period {xx}, once started, has an end that is not before its start.",
        numbers=(121,),
    )


def adsl(periods: int = 2, extra: Sequence[Column] = ()) -> Contract:
    """`extra` are the study's own baseline columns."""
    base = v1.adsl(periods)
    ends = [f"TR{xx}EDT" for xx in _periods(base)]
    last = "The end of follow-up, death or the cut-off, up to which treatment is taken to go on."
    starts = [f"TR{xx}SDT" for xx in _periods(base)[1:]]
    starting = "The date on which this treatment took over from the one before."
    ending = "The date of the next switch, or else TRTEDT."
    columns = (
        labelled("TRTEDT", pl.Date, "Date of Last Exposure to Treatment", last),
        labelled("TRTETIME", pl.Float64, "Time to End of Last Period", f"{last} From enrolment."),
        _SAFFL,
        labelled("DTHFL", pl.String, "Subject Death Flag", "Y if a death was observed."),
        labelled("DTHDT", pl.Date, "Date of Death", "The date of an observed death."),
        *(replace(column, description=ending) for column in base.columns if column.name in ends),
        *(replace(each, description=starting) for each in base.columns if each.name in starts),
    )
    rules = (
        _population("ITTFL", 21),
        _population("SAFFL", 23),
        replace(one_of("DTHFL", "Y"), description="DTHFL is Y or missing.", numbers=(5,)),
        Rule("death_dated", _given("DTHFL") == _given("DTHDT"), "Deaths alone have DTHDT."),
        Rule(
            "one_level_per_dose",
            _one_to_one("TRT01P", "TRT01PN"),
            "TRT01P and TRT01PN match one to one.",
            numbers=(76, 77),
        ),
        *map(_period_is_closed, _periods(base)),
        Rule(
            "treatment_ends_last",
            pl.col("TRTEDT").eq_missing(pl.max_horizontal(ends)),
            "TRTEDT is the latest end of a period.",
            numbers=(84,),
        ),
        Rule("treated_by_cutoff", pl.col("TRTEDT") <= pl.col("DCUTDT"), "TRTEDT is by DCUTDT."),
    )
    return _amended(base, (*map(optional, columns), *extra), rules)


def adtte(extra: Sequence[Column] = ()) -> Contract:
    """`extra` are the covariates copied from ADSL."""
    description = f"{v1.ADTTE.description} Each baseline of ADSL adds a column."
    base = replace(v1.ADTTE, description=description)
    return _amended(base, (*_FROM_ADSL, *extra), [_NO_DAY_ZERO])


def adint(extra: Sequence[Column] = ()) -> Contract:
    """`extra` are the study's own covariates."""
    return _amended(v1.adint(), extra, ())


def adsl_links(shared: Sequence[str] = ()) -> Contract:
    """`shared` are the variables that the dataset and ADSL both have; ADSL's are `ADSL.NAME`."""
    same = [
        Rule("same_actual_treatment", pl.col("TRTA") == pl.col("TRT01A"), "TRTA is TRT01A of ADSL.")
    ]
    if shared:
        holds = pl.all_horizontal(pl.col(n).eq_missing(pl.col(f"ADSL.{n}")) for n in shared)
        same.append(Rule("same_values", holds, "A variable that ADSL has too has its values."))
    return _amended(v1.ADSL_LINKS, (), same)


_FINDING_RULES = (
    _NO_DAY_ZERO,
    Rule(
        "one_label_per_value",
        _one_to_one("AVAL", "AVALC", "PARAMCD"),
        "Within a parameter, AVAL and AVALC match one to one where both are given.",
        numbers=(149, 150),
    ),
)
ADTTE = adtte()
ADEFF = _amended(v1.ADEFF, _FROM_ADSL, _FINDING_RULES)
ADDLT = _amended(v1.ADDLT, _FROM_ADSL, _FINDING_RULES)
PLAIN_TABLE = Contract("plain_table", "A table of results that has no rules of its own.", ())
CONFORMANCE = Contract(
    "conformance",
    "A package's `conformance()`: one row per ADaM conformance rule and check of it.",
    (
        Column("rule", pl.String, "The rule's number at CDISC, such as AD0054."),
        Column("check", pl.String, "The name of trialkit's check."),
        Column("description", pl.String, "What it asks."),
        Column("met", pl.Boolean, "Whether each dataset that it applies to meets it."),
        Column("not_met_in", pl.String, "The datasets that do not.", nullable=True),
    ),
)

DATASETS = (adsl(), ADTTE, ADEFF, ADDLT, adint())
PUBLISHED = (*DATASETS, CONFORMANCE)
