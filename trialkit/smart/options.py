"""The options that take fixed words."""

from collections.abc import Mapping
from typing import Any, Literal, get_args

Estimand = Literal["risk", "rmst", "years_lost"]
EstimandOrSurvival = Literal[Estimand, "survival"]
Estimator = Literal["simple", "first", "second", "both"]
Ties = Literal["efron", "breslow"]

ESTIMATORS: tuple[Estimator, ...] = get_args(Estimator)


def unit_of(arguments: Mapping[str, Any]) -> str | None:
    """The unit of a fit's times, such as "month", if its call gave one."""
    unit = arguments.get("time_unit") or arguments.get("data_unit")
    return unit and unit.lower().removesuffix("s")
