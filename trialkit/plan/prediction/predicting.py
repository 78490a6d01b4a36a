"""`predict_events`, and what it gives."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.analysis.reads import Event
from trialkit.cautions import keeps_cautions, named, warn
from trialkit.contracts import enforce
from trialkit.contracts.prediction import EVENT_PREDICTION, PREDICTION_MODELS
from trialkit.display import Chart, Result, WholeTable
from trialkit.display.words import chance, in_words, joined, percent
from trialkit.plan.prediction import follow_up, models
from trialkit.plan.prediction.future import Future
from trialkit.plan.statement import subsets
from trialkit.simulation.design.piecewise import breakpoints

ModelName = Literal["average", "exponential", "weibull", "piecewise"]
_BAND_POINTS = 60
_FAR_APART = 0.2  # of the time still to wait


class Prediction(Result):
    """When a trial will reach its counts of events, from `tk.predict_events`.

    Attributes:
        table: A row for each count: `events`, the `days` from the cut-off until it is expected,
            that `date`, and the `lower` and `upper` dates of the prediction interval. Without
            dates, `days` is in the data's own unit and the other three are calendar times. Null
            means never.
        endpoint: The endpoint whose events are counted.
        cutoff: The data's cut-off.
        model: The model that was asked for.
        level: The interval's level.
        counts: The patients who are `enrolled`, have had `events`, are `lost` or `at_risk`, and
            those of the whole trial who are still `to_enrol`.
        used: How much of the data the prediction rests on.
        cautions: What the checks of the data and of the models warned of.
    """

    def __init__(
        self,
        endpoint: str,
        future: Future,
        fits: list[models.Model],
        model: str,
        targets: list[int],
        level: float,
        where: str | None,
    ) -> None:
        seen, by_fit = future.seen, models.akaike_weights(fits)
        self.endpoint, self.model, self.level, self.used = endpoint, model, level, seen.used
        self.cutoff, had = seen.moment(0), int(seen.event.sum())
        self.counts = {
            "enrolled": len(seen.time),
            "events": had,
            "lost": int(seen.lost.sum()),
            "at_risk": int(seen.at_risk.sum()),
            "to_enrol": future.to_enrol,
        }
        weights = (
            by_fit.tolist() if model == "average" else [float(model == n) for n in models.NAMES]
        )
        self._future, self._fits, self._weights, self._where = future, fits, weights, where
        days = [future.days_to(fits, weights, count) for count in targets]
        self._band, limits = {}, {n: (d, d) for n, d in zip(targets, days, strict=True)}
        if targets[-1] > had:
            steps = np.linspace(had + 1, targets[-1], _BAND_POINTS).astype(int)
            counts = np.union1d(steps, [n for n in targets if n > had])
            tails = [(1 - level) / 2, (1 + level) / 2]
            ends = np.quantile(future.simulated(fits, weights, counts), tails, 0, method="nearest")
            self._band = dict(zip(counts.tolist(), map(tuple, ends.T.tolist()), strict=True))
        limits |= self._band
        rows = [
            (n, _finite(d), *map(seen.moment, (d, min(limits[n][0], d), max(limits[n][1], d))))
            for n, d in zip(targets, days, strict=True)
        ]
        moment = pl.Date if seen.is_dated else pl.Float64
        schema: dict[str, Any] = {"events": pl.Int64, "days": pl.Float64, "date": moment}
        table = pl.DataFrame(rows, schema | {"lower": moment, "upper": moment}, orient="row")
        self.table = WholeTable(
            enforce(EVENT_PREDICTION, table, source="The prediction", fused=True)
        )
        each = [
            (name, weight, fit.aic, n, _finite(d := future.days_to([fit], [1], n)), seen.moment(d))
            for name, fit, weight in zip(models.NAMES, fits, by_fit, strict=True)
            for n in targets
        ]
        figures = {"model": pl.String, "weight": pl.Float64, "aic": pl.Float64}
        table = pl.DataFrame(each, figures | schema, orient="row")
        self._by_model = enforce(PREDICTION_MODELS, table, source="The prediction", fused=True)
        self._warn(dict(zip(targets, days, strict=True)), limits)

    def summary(self) -> pl.DataFrame:
        """Each `model` alone: its `weight` by fit, `aic`, and each count's `days` and `date`."""
        return WholeTable(self._by_model)

    def plot(self) -> Chart:
        """Draw the events so far, those expected, and the interval, as an Altair chart."""
        from trialkit.plan.prediction.charts import course

        targets = self.table["events"].to_list()
        title = f"Events of {self.endpoint}, with the {percent(self.level)} prediction interval"
        return course(self._future, self._fits, self._weights, self._band, targets, title)

    def _warn(self, days: dict[int, float], limits: dict[int, tuple[float, float]]) -> None:
        if never := [count for count, wait in days.items() if np.isinf(wait)]:
            warn(
                "out-of-reach",
                f"The trial is not expected ever to reach {never[0]:,} events, since too few "
                "patients remain after those who will be lost.",
                argument="events",
            )
        unit = "days" if self._future.seen.is_dated else "units of time"
        for count, wait in days.items():
            own = (
                self._by_model.filter(events=count)
                .fill_null(np.inf)
                .select("model", "weight", "days")
            )
            rows, (low, high) = own.rows(), limits[count]
            least = next((weight for name, weight, _ in rows if name == self.model), 0)
            if (
                np.isfinite(wait)
                and any(
                    weight >= least
                    and not low <= other <= high
                    and abs(other - wait) > _FAR_APART * wait
                    for _, weight, other in rows
                )
                and wait > 0
            ):
                each = (f"{n} {in_words(d)} (weight {chance(w)})" for n, w, d in rows)
                advice = "The prediction weighs them by their fit."
                if self.model != "average":
                    advice = f"The {self.model} model is not the best: leave out {named('model')}."
                sentence = f"The models disagree on the {unit} to {count:,} events: {joined(each)}."
                warn("models-disagree", f"{sentence} {advice}", events=count)
                return

    def _display(self) -> tuple[str, pl.DataFrame]:
        how = "models weighed by fit" if self.model == "average" else f"{self.model} model"
        at = self.cutoff if self._future.seen.is_dated else f"time {in_words(self.cutoff)}"
        return (
            f"{self.counts['events']:,} events of {self.endpoint} in {self.counts['enrolled']:,} "
            f"patients by {at}; {how}, with {percent(self.level)} prediction intervals"
        ), self.table


def basis_of(found: Prediction) -> tuple[Future, list[models.Model], str | None]:
    return found._future, found._fits, found._where  # noqa: SLF001


def _finite(days: float) -> float | None:
    return days if np.isfinite(days) else None


@keeps_cautions
def predict_events(
    data: Any,
    endpoint: str,
    *,
    events: int | Sequence[int],
    model: ModelName = "average",
    n_patients: int | None = None,
    where: str | pl.Expr | None = None,
    adsl: Any = None,
    level: float = 0.95,
    until: Sequence[float] | None = None,
    lost_after: float | None = None,
    event: Event = None,
    data_unit: str | None = None,
) -> Prediction:
    """When a running trial will reach each count of events. The arms are pooled, and never read.

    Args:
        data: An ADTTE, a row a patient, or a simulated trial's locked data, as a table or a file's
            path. It needs STARTDT or RANDDT, or else `enroll_time`. The cut-off is DCUTDT, or else
            the last date in it.
        endpoint: An ADTTE's PARAMCD, or the column of times, with the flag `<endpoint>_event`.
        events: The counts to reach, which include the events so far.
        model: "exponential", "weibull" or "piecewise"; "average" weighs the three by their fit.
        n_patients: The whole trial's patients in the end, if it is still enrolling. They come at
            the rate at which the later half of those so far did.
        where: The subgroup whose events count, as SQL such as "PDL1 = 'POS'" or as a Polars
            expression. Its share of the patients to come is its share so far.
        adsl: The subject-level dataset of an ADTTE, for columns that `where` reads.
        level: The level of the prediction intervals.
        until: The days from a patient's start at which the piecewise hazard changes. By default
            there are two to four periods with equal events.
        lost_after: A censored patient who was last seen more than this many days before the
            cut-off is lost. By default it is three times the median of those gaps.
        event: The column or expression that is 1 for an event, if not `<endpoint>_event`.
        data_unit: "days", "weeks", "months" or "years": the unit of the times, if the data have
            dates but neither ADT nor AVALU to show it.

    Returns:
        The `Prediction`, with `.table`, `.summary()` and `.plot()`.
    """
    endpoint = arguments.label("endpoint", endpoint)
    model_name = model.lower() if isinstance(model, str) else model
    arguments.choice("model", model_name, ("average", *models.NAMES))
    level = arguments.number("level", level, at_least=0.5, at_most=0.99)
    given = events.values() if isinstance(events, dict) else arguments.listed("events", events)
    if not (targets := sorted({arguments.whole("events", count) for count in given})):
        raise arguments.refusal("not-given", "events", "needs at least one count.")
    if lost_after is not None:
        lost_after = arguments.number("lost_after", lost_after, at_least=0)
    subset = where
    if not isinstance(subset, pl.Expr | None):
        subset = subsets.expression(str(subsets.checked_subset("the prediction", subset)))
    seen = follow_up.read(data, endpoint, subset, adsl, event, data_unit, lost_after)
    future = _future(seen, n_patients)
    if targets[-1] > (most := int((~seen.lost).sum()) + future.to_enrol):
        raise arguments.refusal(
            "too-few-patients",
            "events",
            f"asks for {targets[-1]:,}, but these patients can give at most {most:,}. If more "
            f"will enrol, give the trial's total as {named('n_patients')}.",
        )
    fits = models.fitted(
        seen.time, seen.event, None if until is None else breakpoints("until", until)
    )
    words = (subsets.as_sql(where) or str(where)) if isinstance(where, pl.Expr) else where
    return Prediction(endpoint, future, fits, model_name, targets, level, words)


def _future(seen: follow_up.FollowUp, n_patients: int | None) -> Future:
    enrolled = len(seen.entries)
    total = (
        enrolled if n_patients is None else arguments.whole("n_patients", n_patients, at_most=10**5)
    )
    if total < enrolled:
        complaint = f"is the whole trial's total, but {enrolled:,} have enrolled; not {total:,}."
        raise arguments.refusal("out-of-range", "n_patients", complaint)
    future = Future(seen, total - enrolled)
    missed = seen.entries[0] * future.accrual_rate if future.recent[1] else np.inf
    if n_patients is None and missed < 5:
        warn(
            "still-enrolling",
            "Patients were still enrolling just before the cut-off, but no more are allowed for. "
            f"Give the trial's total as {named('n_patients')}, even if it is {enrolled:,}.",
        )
    elif future.to_enrol and missed > 15:
        warn(
            "enrolment-paused",
            f"{named('n_patients')} leaves {future.to_enrol:,} patients to enrol, and they are "
            "taken to come from now on, but enrolment seems to have stopped before the cut-off.",
        )
    return future
