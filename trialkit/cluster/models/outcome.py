"""The outcome model: means, variances and correlations of cluster-periods, on the link scale."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Literal, get_args

import numpy as np
from scipy.special import logit

from trialkit import arguments
from trialkit.cautions import named, warn
from trialkit.errors import DesignError

Family = Literal["gaussian", "binomial", "poisson"]
Correlation = Literal["exchangeable", "decay"]

_IMPLAUSIBLE_EFFECT = 2  # standard deviations


@dataclass(frozen=True)
class OutcomeModel:
    """A gaussian outcome has variance 1, so its `delta` is in standard deviations."""

    family: str
    baseline: float
    delta: float
    icc: float
    cac: float
    correlation: str
    cv: float = 0.0  # of the clusters' sizes
    iac: float = 0.0  # above 0 in a closed cohort

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> OutcomeModel:
        if str(given["family"]).lower() == "normal":  # the nearest spelling would be binomial
            raise DesignError(f"Unknown family {given['family']!r}. Did you mean 'gaussian'?")
        family = arguments.choice("family", given["family"], get_args(Family))
        if given["baseline"] is None and family != "gaussian":
            kind = "probability" if family == "binomial" else "rate"
            raise DesignError(f"A {family} outcome needs baseline, the {kind} under control.")
        limits = mean_limits(family)
        baseline = 0 if given["baseline"] is None else given["baseline"]
        baseline = arguments.number("baseline", baseline, **limits)
        delta = arguments.number("delta", given["delta"])
        arguments.number("baseline + delta", baseline + delta, **limits)
        return cls(
            family,
            baseline,
            delta,
            arguments.number("icc", given["icc"], at_least=0, below=1),
            arguments.probability("cac", given["cac"]),
            arguments.choice("correlation", given["correlation"], get_args(Correlation)),
            arguments.number("cv", given.get("cv", 0), at_least=0, at_most=3),
            arguments.number("iac", given.get("iac", 0), at_least=0, below=1),
        )

    def check_units(self) -> None:
        if self.family == "gaussian" and abs(self.delta) >= _IMPLAUSIBLE_EFFECT:
            warn(
                "wrong-scale",
                f"{named('delta', self.delta)} is taken as that many standard deviations. If it is "
                "in the outcome's own units, divide it by the outcome's standard deviation.",
            )

    def stated(self) -> dict[str, Any]:
        """Its fields, but for the optional ones that are not in use."""
        return {
            name: value
            for name, value in asdict(self).items()
            if value or name not in ("cv", "iac")
        }

    def link(self, mean: Any) -> Any:
        if self.family == "gaussian":
            return mean
        return logit(mean) if self.family == "binomial" else np.log(mean)

    @property
    def effect(self) -> float:
        if self.family == "gaussian":
            return self.delta
        return float(self.link(self.baseline + self.delta) - self.link(self.baseline))

    def person_variance(self, mean: Any) -> Any:
        """v for a cluster-period of one person."""
        if self.family == "gaussian":
            return np.full(np.shape(mean), 1 - self.icc)
        return 1 / (mean * (1 - mean)) if self.family == "binomial" else 1 / mean

    def precision(self, treated: np.ndarray, size: np.ndarray) -> np.ndarray:
        """1 / v, which is 0 where nobody is seen."""
        return size / self.person_variance(self.baseline + self.delta * treated)

    @property
    def cluster_variance(self) -> float:
        """τ²."""
        return self.icc / (1 - self.icc) * float(self.person_variance(self.baseline))

    def correlation_at(self, lag: np.ndarray) -> np.ndarray:
        return self.cac ** (np.abs(lag) if self.correlation == "decay" else lag != 0)

    def correlation_matrix(self, periods: int) -> np.ndarray:
        return self.correlation_at(np.subtract.outer(np.arange(periods), np.arange(periods)))

    def sampling_correlation(self, size: np.ndarray) -> np.ndarray:
        """Of the means of a cluster's people. A smaller period's are among a larger one's."""
        pair = size[..., :, None], size[..., None, :]
        overlap = np.minimum(*pair) / np.maximum(np.maximum(*pair), 1e-300)
        return np.where(np.eye(size.shape[-1], dtype=bool), 1.0, self.iac * np.sqrt(overlap))


def family_or_default(family: Family | None, baseline: float | None) -> Family:
    """Gaussian unless named. A baseline then suggests that the family was forgotten."""
    if family is not None:
        return family
    if baseline is not None and arguments.number("baseline", baseline) != 0:
        warn(
            "no-effect",
            f"{named('baseline', baseline)} has no effect: {named('family')} was left out, so the "
            f"outcome is gaussian and {named('delta')} is in standard deviations. For a risk or a "
            f"rate give {named('family', 'binomial')} or 'poisson'; otherwise give 'gaussian'.",
        )
    return "gaussian"


def mean_limits(family: str) -> dict[str, Any]:
    return {"binomial": {"above": 0, "below": 1}, "poisson": {"above": 0}}.get(family, {})
