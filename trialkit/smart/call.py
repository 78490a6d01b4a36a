"""From the arguments that the analyses share to their checked data."""

from __future__ import annotations

from typing import Any

from trialkit import arguments
from trialkit.analysis.units import divisor
from trialkit.contracts.smart import Covariates
from trialkit.smart import diagnostics
from trialkit.smart.cohort import Cohort, variables
from trialkit.smart.data import column_list, load
from trialkit.smart.subjects import read_outcomes
from trialkit.smart.treatments.known import as_mapping

_OF_HAZARDS = ("covariates", "augment_censoring")
_AT_FIRST, _AT_SECOND = ("augment_first", "first_model"), ("augment_second", "second_model")


def prepared(call: dict[str, Any], by_subject: bool = False) -> tuple[Cohort, dict[str, Any]]:
    """The data of a call, and its other arguments with the names of the columns filled in."""
    given = {name: value for name, value in call.items() if name != "data"}
    given |= {name: as_mapping(name, given[name]) for name in ("first_prob", "second_prob")}
    given["level"] = arguments.number("level", given["level"], above=0, below=1)
    by = "strata" if "strata" in given else "censoring_strata"
    predictors = variables(*map(given.get, _OF_HAZARDS)) + column_list(by, given.get(by))
    early, late = (variables(*map(given.get, names)) for names in (_AT_FIRST, _AT_SECOND))
    formulas = [
        text for name in (*_OF_HAZARDS, *_AT_FIRST, *_AT_SECOND) if (text := given.get(name))
    ]
    read = read_outcomes if by_subject else load
    data = read(call["data"], given, Covariates(early + predictors, late), formulas)
    cohort = Cohort(data, divisor(None, given.get("data_unit"), given.get("time_unit")))
    diagnostics.check_timing(cohort, **{name: given.get(name) for name in _AT_FIRST + _AT_SECOND})
    diagnostics.check_predictors(cohort, predictors)
    return cohort, given if by_subject else given | vars(data.layout)
