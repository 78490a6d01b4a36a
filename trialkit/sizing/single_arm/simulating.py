"""A single-arm design as trials to simulate."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from trialkit.contracts.measures import Measure
from trialkit.simulation import Accrual, Arm, Design, Milestone, Readout, Trial, bernoulli, events
from trialkit.simulation.design.actions import StandardRule
from trialkit.simulation.design.outputs import Scalar
from trialkit.simulation.trial import run_of
from trialkit.sizing.single_arm.stages import Stages

_ENDPOINT = "response"


@dataclass(frozen=True, repr=False)
class SingleArmRule(StandardRule):
    most_failing: int
    is_final: bool

    def __call__(self, trial: Trial) -> None:
        responses = int(run_of(trial).lock().latent(_ENDPOINT).sum())  # all are read at once
        fails = responses <= self.most_failing
        if fails or self.is_final:
            trial.save(rejected=not fails, responses=responses)
        if fails and not self.is_final:
            trial.stop("futility")

    def _check(self, outcomes: Sequence[Measure], arms: Sequence[str] | None) -> None:
        """Its one design is made below."""

    def _defaults(self) -> Mapping[str, Scalar]:
        return {"rejected": False, "responses": None}

    def sentence(self) -> str:
        return f"The rule is to {self!r}."

    def __repr__(self) -> str:
        if self.is_final:
            return f"reject the null with more than {self.most_failing} responses"
        return f"stop for futility with {self.most_failing} or fewer responses"


def design_of(stages: Stages, rate: float) -> Design:
    r1, n1, r, n = stages
    milestones = [Milestone("final", events(_ENDPOINT, n), SingleArmRule(r, is_final=True))]
    if n1:
        interim = Milestone("stage 1", events(_ENDPOINT, n1), SingleArmRule(r1, is_final=False))
        milestones.insert(0, interim)
    arm = Arm("treated", Readout(_ENDPOINT, bernoulli(rate), at=0))
    return Design([arm], n, Accrual(1), milestones)
