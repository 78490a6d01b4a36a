"""The options that take fixed words."""

from collections.abc import Mapping
from typing import Any, Literal, get_args

Estimand = Literal["risk", "rmst", "years_lost"]
EstimandOrSurvival = Literal[Estimand, "survival"]
Estimator = Literal["simple", "first", "second", "both"]
Ties = Literal["efron", "breslow"]

ESTIMATORS: tuple[Estimator, ...] = get_args(Estimator)
_SHORT_UNITS = {"d": "day", "wk": "week", "mo": "month", "yr": "year"}


def unit_of(arguments: Mapping[str, Any]) -> str | None:
    """The unit of a fit's times, such as "month", if its call gave one."""
    unit = arguments.get("time_unit") or arguments.get("data_unit")
    word = unit and unit.lower().removesuffix("s")
    return _SHORT_UNITS.get(word or "", word)
