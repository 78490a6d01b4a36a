"""Simulated two-stage randomised trials whose true values are known."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, get_args

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.cautions import keeps_cautions, warn
from trialkit.contracts.smart import CENSORED, Layout
from trialkit.errors import DesignError
from trialkit.replicates import resolve_seed, stream
from trialkit.smart.data import SmartData
from trialkit.smart.options import EstimandOrSurvival
from trialkit.smart.simulation.model import COMPETING, EVENT, RESPONSE, Model
from trialkit.smart.treatments.known import (
    as_mapping,
    by_response_type,
    known_probabilities,
    look_up,
)


@dataclass(frozen=True, repr=False, eq=False)
class SimulatedData(SmartData):
    """The data of one trial from `simulate`, which knows its true values.

    Attributes:
        table: The start/stop rows.
        layout: The names of their columns.
        n: The number of subjects.
        seed: The seed that was used.
        arguments: The rest of the call; with `n` and `seed`, they repeat the trial.
        used: None, since no table was read.
        cautions: The warnings that the call gave.
    """

    n: int
    seed: int
    arguments: dict[str, Any]
    _model: Model

    def truth(
        self, time: float, *, cause: int | Sequence[int] = 1, outcome: EstimandOrSurvival = "risk"
    ) -> pl.DataFrame:
        """Each regime's exact mean outcome under the model that was simulated.

        Args:
            time: The horizon.
            cause: 1 for the event, 3 for the competing event, or a list of both.
            outcome: The "risk" of `cause` or the time lost to it ("years_lost"); or, free of any
                event, the restricted mean time ("rmst") or "survival".

        Returns:
            A row per regime: `first`, `second` and `truth`.
        """
        time = arguments.number("time", time, at_least=0)
        arguments.choice("outcome", outcome, get_args(EstimandOrSurvival))
        causes = arguments.listed("cause", cause)
        if not causes or any(code not in (EVENT, COMPETING) for code in causes):
            raise DesignError(f"The simulated causes are {EVENT} and {COMPETING}, not {cause!r}.")
        return self._model.regime_means(time, causes, outcome)


@keeps_cautions
def simulate(
    n: int,
    *,
    first_hazard: Mapping[Any, float] | None = None,
    response_rate: float | Mapping[Any, float] = 1.0,
    second_hazard: Mapping[Any, Any] | None = None,
    response_types: Mapping[Any, float] | None = None,
    first_prob: Any = None,
    second_prob: Any = None,
    covariate_effect: float = 2.0,
    competing_hazard: float = 0.0,
    censoring_hazard: float = 0.3,
    round_to: float | None = None,
    seed: int | None = None,
) -> SimulatedData:
    """Draw one two-stage randomised trial, with constant hazards in each stage.

    Args:
        n: The number of subjects.
        first_hazard: The event's hazard before a response, by first treatment; by default `{1: 0.5,
            2: 0.3}`.
        response_rate: The hazard of a response, not the share who respond: one number, or `{first
            treatment: hazard}`.
        second_hazard: The event's hazard after a response, by second treatment, or by arm as
            `{first: {second: hazard}}`; by default `{1: 0.5, 2: 0.25}`.
        response_types: Equally likely types of response, each with the hazard ratio that follows
            it.
        first_prob: `{treatment: p}` at the first randomisation; by default equal.
        second_prob: Likewise at the second, or `{response type: {treatment: p}}`.
        covariate_effect: The hazard ratio of each 0/1 covariate: X01 and X02, and from the response
            on X11 and X12.
        competing_hazard: The hazard of a competing event.
        censoring_hazard: The hazard of censoring.
        round_to: Round each stage's length up to a multiple of this, which gives ties.
        seed: The same seed gives the same trial; by default a new one is drawn.

    Returns:
        A `SimulatedData`. In its `table`, `status` is 1 for the event, 2 a response and 3 a
        competing event; `A0` and `A1` are the treatments. `TR` is the time of response, and `A11t`,
        `A12t`, ... mark the second treatments; these are 0 until the response.

    Example:
        >>> import trialkit as tk
        >>> trial = tk.smart.simulate(1000, seed=1)
        >>> trial.truth(2)["truth"].round(2).to_list()
        [0.63, 0.52, 0.57, 0.44]
    """
    first_hazard = as_mapping("first_hazard", first_hazard)
    response_rate = as_mapping("response_rate", response_rate)
    second_hazard = as_mapping("second_hazard", second_hazard)
    response_types = as_mapping("response_types", response_types)
    first_prob = as_mapping("first_prob", first_prob)
    second_prob = as_mapping("second_prob", second_prob)
    given = {name: value for name, value in locals().items() if name not in ("n", "seed")}
    n, seed = arguments.whole("n", n, at_most=50_000_000), resolve_seed(seed)
    firsts, first_hazards = _rates("first_hazard", first_hazard, {1: 0.5, 2: 0.3})
    seconds, second_hazards = _second_hazards(second_hazard, firsts)
    types, type_effect = pl.Series([None]), np.ones(1)
    if response_types is not None:
        types, type_effect = _rates("response_types", response_types, {})
        if len(types) > 1 and np.isclose(type_effect.sum(), 1):
            warn(
                "wrong-scale",
                "The values of response_types sum to 1, like shares, but they are hazard ratios: "
                "the types are equally likely.",
            )
    if not isinstance(response_rate, Mapping):
        response_rate = dict.fromkeys(firsts, response_rate)
    response_rates = _for_each("response_rate", response_rate, firsts)
    offers = [_allocation(*each, seconds) for each in by_response_type(second_prob, types)]
    model = Model(
        firsts,
        seconds,
        types,
        _allocation("first_prob", first_prob, firsts),
        np.array(offers),
        first_hazards,
        response_rates,
        second_hazards,
        type_effect,
        arguments.number("covariate_effect", covariate_effect, above=0),
        arguments.number("competing_hazard", competing_hazard, at_least=0),
        arguments.number("censoring_hazard", censoring_hazard, at_least=0),
        None if round_to is None else arguments.number("round_to", round_to, above=0),
    )
    _warn_of_order("first_prob", first_prob, first_hazard, firsts)
    for name, offer in dict(by_response_type(second_prob, types)).items():
        _warn_of_order(name, offer, second_hazard, seconds)
    table, layout = _draw(model, n, stream(seed, 0)), Layout(response="response")
    if response_types is None:
        table, layout = table.drop("response"), Layout()
    return SimulatedData(table, layout, n, seed, given, model)


def _draw(model: Model, n: int, random: np.random.Generator) -> pl.DataFrame:
    def wait(rate: np.ndarray | float) -> np.ndarray:
        """In units of `round_to` if there is one, so that ties are exact."""
        with np.errstate(divide="ignore"):
            length = random.standard_exponential(n) / rate
        return length if model.round_to is None else np.ceil(length / model.round_to)

    def pick(weights: np.ndarray) -> np.ndarray:
        bounds = np.cumsum(weights, axis=-1)
        return (random.random((n, 1)) * bounds[..., -1:] >= bounds[..., :-1]).sum(axis=1)

    def stage(hazard: np.ndarray, response_rate: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rates = np.column_stack([hazard, response_rate, np.full(n, model.competing_hazard)])
        return wait(rates.sum(axis=1)), np.array([EVENT, RESPONSE, COMPETING])[pick(rates)]

    x = random.integers(2, size=(4, n))
    first, kind = pick(model.first_prob), pick(np.ones(len(model.type_labels)))
    second = pick(model.second_prob[kind])
    censored = wait(model.censoring_hazard)
    early_hazard = model.first_hazard[first] * model.relative_hazard(*x[:2])
    turn, early = stage(early_hazard, model.response_rate[first])
    late_hazard = model.second_hazard[first, second] * model.type_effect[kind]
    rest, late = stage(late_hazard * model.relative_hazard(*x), np.zeros(n))

    # An event at the moment of censoring is seen; a response then has no follow-up, so is not.
    responds = (early == RESPONSE) & (turn < censored)
    subject = np.repeat(np.arange(n), 1 + responds)
    after = np.diff(subject, prepend=-1) == 0
    due = turn[subject] + after * rest[subject]
    seen = np.where(after, True, (responds | (early != RESPONSE))[subject])
    seen &= due <= censored[subject]
    unit = model.round_to or 1.0
    start = after * turn[subject] * unit
    stop = np.minimum(due, censored[subject]) * unit
    if model.round_to is not None:  # so that 3 units of 0.1 are 0.3
        start, stop = start.round(12), stop.round(12)
    columns = {
        "id": subject + 1,
        "start": start,
        "stop": stop,
        "status": np.where(seen, np.where(after, late[subject], early[subject]), CENSORED),
        "A0": model.first_labels.gather(first[subject]),
        "A1": model.second_labels.gather(second[subject]),
        "response": model.type_labels.gather(kind[subject]),
        "X01": x[0, subject],
        "X02": x[1, subject],
        "X11": x[2, subject] * after,
        "X12": x[3, subject] * after,
        "TR": start,
    }
    for code in range(len(model.second_labels)):
        columns[f"A1{code + 1}t"] = (after & (second[subject] == code)).astype(np.int64)
    later = (pl.when(pl.col("start") > 0).then(name) for name in ("A1", "response"))
    return pl.DataFrame(columns).with_columns(later)


def _rates(name: str, given: Any, default: dict[int, float]) -> tuple[pl.Series, np.ndarray]:
    given = default if given is None else given
    if not isinstance(given, Mapping) or {type(label) for label in given} not in ({int}, {str}):
        raise DesignError(
            f"{name} must map labels, all text or all whole numbers, to numbers, not {given!r}."
        )
    labels = sorted(given)
    rates = [arguments.number(f"{name}[{label!r}]", given[label], above=0) for label in labels]
    return pl.Series(labels), np.array(rates)


def _for_each(name: str, given: Mapping[Any, float], labels: pl.Series) -> np.ndarray:
    values = (look_up(name, given, label, "treatment") for label in labels)
    return np.array([arguments.number(name, value, at_least=0) for value in values])


def _second_hazards(given: Any, firsts: pl.Series) -> tuple[pl.Series, np.ndarray]:
    by_arm = isinstance(given, Mapping) and any(isinstance(v, Mapping) for v in given.values())
    each = [
        look_up("second_hazard", given, arm, "treatment") if by_arm else given for arm in firsts
    ]
    labels, rates = zip(
        *(_rates("second_hazard", arm, {1: 0.5, 2: 0.25}) for arm in each), strict=True
    )
    if any(other.to_list() != labels[0].to_list() for other in labels):
        raise DesignError("second_hazard must list the same second treatments for each first one.")
    return labels[0], np.array(rates)


def _warn_of_order(name: str, given: Any, hazards: Any, labels: pl.Series) -> None:
    """A list follows the sorted labels, which may not be the order they were written in."""
    if hazards is None or not isinstance(given, Sequence | np.ndarray):
        return
    written = next((each for each in hazards.values() if isinstance(each, Mapping)), hazards)
    read = dict(zip(labels, map(float, given), strict=True))
    if read != dict(zip(written, given, strict=True)):
        warn(
            "no-order",
            f"{name} is read in the treatments' sorted order, as {read}. Give a dict to be sure.",
        )


def _allocation(name: str, given: Any, labels: pl.Series) -> np.ndarray:
    """Equal by default. A second treatment that a mapping leaves out is not on offer."""
    if given is None:
        return np.full(len(labels), 1 / len(labels))
    offered = np.ones(len(labels), dtype=bool)
    if isinstance(given, Mapping):
        names = [str(label) for label in labels]
        listed = {arguments.choice(f"treatment in {name}", str(key), names) for key in given}
        offered = np.array([each in listed or name == "first_prob" for each in names])
    table = np.zeros(len(labels))
    table[offered] = known_probabilities(name, given, labels.filter(offered))
    return table
