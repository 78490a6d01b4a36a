"""The options that take fixed words."""

from typing import Literal, get_args

Estimand = Literal["risk", "rmst", "years_lost"]
EstimandOrSurvival = Literal[Estimand, "survival"]
Estimator = Literal["simple", "first", "second", "both"]
Ties = Literal["efron", "breslow"]

ESTIMATORS: tuple[Estimator, ...] = get_args(Estimator)
