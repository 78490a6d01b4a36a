"""Simulating at one value of an argument, and keeping each trial's output."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from trialkit.replicates.seeds import stream


@dataclass(frozen=True, eq=False)
class Run:
    stage: str
    value: float
    seed: int
    outputs: np.ndarray

    @property
    def n(self) -> int:
        return len(self.outputs)

    @property
    def mean(self) -> float:
        return float(self.outputs.mean())

    @property
    def se(self) -> float:
        return standard_error(self.outputs)

    def rise_to(self, other: Run) -> float:
        """The change in the mean, in standard errors, between two runs on one seed."""
        changes = other.outputs - self.outputs
        return float(changes.mean()) / max(standard_error(changes), 1e-100)


def standard_error(values: np.ndarray) -> float:
    return float(values.std(ddof=1)) / math.sqrt(len(values))


@dataclass
class Sampler:
    """Runs with the same `draw` share their random numbers; any others are independent."""

    argument: str
    whole: bool
    output: str
    seed: int
    runs: list[Run] = field(default_factory=list, kw_only=True)
    draws: int = field(default=0, kw_only=True)

    def outputs(self, value: float, n: int, seed: int) -> np.ndarray:
        """The output of each of `n` trials."""
        raise NotImplementedError

    def fresh_draw(self) -> int:
        self.draws += 1
        return self.draws

    def nearest(self, value: float) -> float:
        return round(value) if self.whole else float(value)

    def relabel(self, runs: list[Run], stage: str) -> None:
        self.runs = [replace(run, stage=stage) if run in runs else run for run in self.runs]

    def run(self, stage: str, value: float, n: int, draw: int) -> Run:
        seed = int(stream(self.seed, draw).integers(2**48))
        for run in self.runs:
            if (run.value, run.seed, run.n) == (value, seed, n):
                return run
        self.runs.append(Run(stage, value, seed, self.outputs(value, n, seed)))
        return self.runs[-1]
