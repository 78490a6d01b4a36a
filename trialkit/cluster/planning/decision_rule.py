"""The decision rule over the whole line of z1, and its operating characteristics."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import polars as pl
from scipy.special import ndtr

from trialkit.cluster.planning import integrals
from trialkit.cluster.planning.calibration import Policy
from trialkit.cluster.planning.menu import EFFICACY, FUTILITY, HARM, Menu

Decision = Literal["efficacy", "harm", "futility", "continue"]

_STOPS: dict[int, Decision] = {FUTILITY: "futility", EFFICACY: "efficacy", HARM: "harm"}


@dataclass(frozen=True, eq=False)
class DecisionRule:
    """One entry per interval between `edges`, which run in the direction of the effect."""

    policy: Policy
    mean: float
    edges: np.ndarray
    rows: np.ndarray
    drifts: np.ndarray
    n: np.ndarray
    cost: np.ndarray

    @classmethod
    def of(cls, models: pl.DataFrame, menu: Menu, policy: Policy) -> DecisionRule:
        menu, w1, c = menu.capped(policy.cap), policy.w1, policy.critical_value
        if w1 == 1:
            edges, choices = np.array([-c, c]), np.zeros(1, dtype=int)
        else:
            edges, choices = integrals.envelope(menu.drifts, menu.costs, policy.price, w1, c)
        rows = np.concatenate([[HARM], menu.rows[choices], [EFFICACY]])
        going, chosen = rows >= 0, np.maximum(rows, 0)
        return cls(
            policy,
            menu.mean,
            np.concatenate([[-np.inf], edges, [np.inf]]),
            rows,
            np.concatenate([[integrals.STOP_DRIFT], menu.drifts[choices], [-integrals.STOP_DRIFT]]),
            models["n_s1"][0] + going * models["n_s2"].to_numpy()[chosen],
            np.where(going, models["total_cost"].to_numpy()[chosen], models["cost_s1"][0]),
        )

    @property
    def decisions(self) -> list[Decision]:
        return [_STOPS.get(row, "continue") for row in self.rows.tolist()]

    def locate(self, z1: Any) -> Any:
        """The interval of each z1. One exactly on an efficacy boundary has not crossed it."""
        return np.searchsorted(self.edges[2:-1], z1) + (z1 >= self.edges[1])

    def conditional_power(self, z1: Any, interval: Any) -> Any:
        w1, c = self.policy.w1, self.policy.critical_value
        going = self.rows[interval] >= 0
        u = np.where(going, w1 * z1 - c, 0.0) / (math.sqrt(1 - w1**2) or 1.0)
        return ndtr(u + self.drifts[interval])

    def probabilities(self, mean: float) -> np.ndarray:
        return np.diff(ndtr(self.edges - mean))

    def characteristics(self) -> dict[str, float]:
        w1, c = self.policy.w1, self.policy.critical_value
        going = self.rows >= 0
        power, binding = float(ndtr(self.mean - c / w1)), 2 * float(ndtr(-c / w1))
        for piece in np.flatnonzero(going):
            lower, upper = self.edges[piece : piece + 2]
            power += integrals.rejection(lower, upper, self.mean, self.drifts[piece], w1, c)
            binding += integrals.rejection(lower, upper, 0.0, 0.0, w1, c)
            binding += integrals.rejection(-upper, -lower, 0.0, 0.0, w1, c)
        figures = {
            "power": min(power, 1.0),
            "type1_error": integrals.level(w1, c),
            "type1_error_binding": binding,
            "w1": w1,
            "w2": math.sqrt(1 - w1**2),
            "critical_value": c,
            "efficacy_boundary": c / w1,
            "lambda": self.policy.price,
        }
        if self.policy.cap is not None:
            figures["cost_cap"] = self.policy.cap
        for suffix, mean in (("", self.mean), ("_h0", 0.0)):
            chance = self.probabilities(mean)
            figures |= {
                f"p_efficacy{suffix}": chance[-1],
                f"p_futility{suffix}": chance[:-1] @ ~going[:-1],
                f"p_continue{suffix}": chance @ going,
                f"p_harm{suffix}": chance[0],
                f"expected_n{suffix}": chance @ self.n,
                f"expected_cost{suffix}": chance @ self.cost,
            }
        for name, values in (("n", self.n), ("cost", self.cost)):
            figures |= {f"min_{name}": values.min(), f"max_{name}": values.max()}
        return {name: float(value) for name, value in figures.items()}
