"""Blinded re-estimation of the size, as a rule of a simulated trial."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from trialkit import arguments
from trialkit.analysis.normal import upper_quantile
from trialkit.contracts.measures import Measure
from trialkit.errors import DataError, DesignError
from trialkit.simulation import Trial
from trialkit.simulation.design.actions import StandardRule
from trialkit.simulation.design.endpoints import measures_in
from trialkit.simulation.design.outputs import Scalar
from trialkit.simulation.trial import run_of
from trialkit.sizing.formulas.comparisons import Comparison
from trialkit.sizing.formulas.plan import Plan

SIZE, SAVED = "size", "reestimated_size"


@dataclass(frozen=True, repr=False)
class Reestimation(StandardRule):
    comparison: Comparison
    endpoint: str
    z_alpha: float
    z_beta: float
    inflation: float
    at_least: int
    at_most: int

    @classmethod
    def of(
        cls, plan: Plan, comparison: Comparison, endpoint: Any, at_least: Any, at_most: Any
    ) -> Reestimation:
        comparison.check_reestimable()
        planned = sum(comparison.whole_arms(plan.size))
        least = planned if at_least is None else arguments.whole("at_least", at_least)
        most = 2 * planned if at_most is None else arguments.whole("at_most", at_most)
        if most < least:
            complaint = f"counts the patients of both arms, so it is {least} or more; not {most}."
            raise arguments.refusal("out-of-range", "at_most", complaint)
        name = comparison.endpoint if endpoint is None else arguments.label("endpoint", endpoint)
        z_beta = -upper_quantile(plan.power)
        return cls(comparison, name, plan.looks.z_alpha, z_beta, plan.inflation, least, most)

    def __call__(self, trial: Trial) -> None:
        lock = run_of(trial).lock()
        try:
            found, _ = self.comparison.blinded(trial.locked_data(), self.endpoint, None)
        except DataError as error:
            if error.code != "too-few":
                raise
            found = self.comparison
        needed = self.inflation * found.signal(found.effect).size_for(self.z_alpha, self.z_beta)
        size = max(min(sum(found.whole_arms(needed)), self.at_most), self.at_least, lock.n)
        trial.resize(size)
        trial.put(SIZE, size)
        trial.save(**{SAVED: size})  # type: ignore[arg-type]

    def _check(self, outcomes: Sequence[Measure], arms: Sequence[str] | None) -> None:
        kinds = {each.name: each.kind for each in outcomes}
        (sized,) = measures_in(self.comparison.endpoints()[0])
        if kinds[arguments.choice("endpoint", self.endpoint, [*kinds])] != sized.kind:
            raise DesignError(f"{self.endpoint!r} is not the kind of endpoint that was sized.")

    def _defaults(self) -> Mapping[str, Scalar]:
        return {SAVED: None}

    def sentence(self) -> str:
        return (
            f"The size is estimated again from {self.endpoint} in both arms pooled, for the "
            f"planned effect and power, and is kept between {self.at_least:,} and {self.at_most:,} "
            "patients."
        )

    def __repr__(self) -> str:
        return (
            f"re-estimate the size from {self.endpoint}, blinded, within {self.at_least} to "
            f"{self.at_most}"
        )
