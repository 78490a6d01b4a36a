"""What an adjustment, and a comparison of them, give the user."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property
from html import escape
from typing import Any, Literal, NamedTuple

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.adjust import charts, tables, wording
from trialkit.adjust.cohort import Estimate, Followup
from trialkit.adjust.g_estimation import ZCurve
from trialkit.adjust.reading import Reading
from trialkit.analysis.normal import upper_quantile
from trialkit.analysis.tables import schema_of, table_of
from trialkit.cautions import Caution, once
from trialkit.contracts.adjust import SWITCHING_ESTIMATES, SWITCHING_RESAMPLES
from trialkit.display import Chart, Result
from trialkit.errors import DataError, DesignError

_ESTIMATES = schema_of(SWITCHING_ESTIMATES)


class HazardRatio(NamedTuple):
    hazard_ratio: float | None
    lower: float | None
    upper: float | None


def _or_none(values: Sequence[float]) -> list[float | None]:
    return [None if math.isnan(value) else float(value) for value in values]


class _Explained(Result):
    """A result whose table is followed by sentences."""

    def _sentences(self) -> list[str]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n".join([super().__repr__(), *self._sentences()])

    def _repr_html_(self) -> str:
        sentences = "".join(f"<p>{escape(sentence)}</p>" for sentence in self._sentences())
        return f"<div>{super()._repr_html_()}{sentences}</div>"


class Adjustment(_Explained):
    """One method's estimate of the hazard ratio had nobody switched.

    What the data do not determine is None.

    Attributes:
        method: "RPSFT", "two-stage" or "IPCW"; in a comparison, also "as randomised" or "censor at
            switch".
        hazard_ratio, lower, upper: The treated arm against the control, with confidence limits.
        interval: How those limits were found, in words.
        psi, psi_lower, psi_upper: A time on treatment stands for exp(psi) times as long without
            it, so below 0 is benefit. IPCW has none.
        unadjusted: The `hazard_ratio`, `lower` and `upper` as randomised.
        control, treated: The two arms.
        assumptions: What the method takes to be true, in a sentence.
        cautions: What the data and the fit gave warnings of.
        notes: The cautions of the fit alone.
        used: The numbers of `rows` and `people` in the analysis.
        diagnostics: The numbers of `patients`, `switchers` and `switchers_by_arm`; for RPSFT, the
            `roots` of Z (those within 0.005 may count as one); for two-stage, the `weibull_scale`
            and, if that arm is adjusted too, the `treated_psi`;
            for IPCW, `max_weight` and the `effective_sample_size` of the weighted non-switchers;
            and for both, the `lag`, the share of switchers' time after the baseline that came
            before the switch. IPCW from start/stop rows has `max_weight` alone.
        settings: The arguments that the method used.
        seed: The bootstrap's seed, which repeats it.
        resamples: The `hazard_ratio` and `psi` of each bootstrap sample.
    """

    def __init__(
        self,
        method: str,
        found: Estimate,
        unadjusted: Estimate,
        reading: Reading,
        settings: dict[str, Any],
        notes: list[Caution],
        of_data: list[Caution],
        samples: np.ndarray | None,
    ) -> None:
        self.method, self.settings, self.notes = method, settings, notes
        self.cautions, self.used = (*of_data, *notes), reading.used
        self.hazard_ratio, self.lower, self.upper = _or_none(found.hazard_ratio)
        self.psi, self.psi_lower, self.psi_upper = _or_none(found.psi)
        self.interval, self.seed = found.interval, settings["seed"]
        self.unadjusted = HazardRatio(*_or_none(unadjusted.hazard_ratio))
        self.control, self.treated = reading.arms
        self.assumptions = wording.assumptions(method, settings)
        switched = reading.cohort.switched
        counts = {"patients": len(switched), "switchers": int(switched.sum())}
        self.diagnostics: dict[str, Any] = counts | dict(found.diagnostics)
        by_arm = np.bincount(reading.cohort.treated[switched], minlength=2).tolist()
        self.diagnostics["switchers_by_arm"] = dict(zip(reading.arms, by_arm, strict=True))
        self.resamples = None
        if samples is not None:
            self.resamples = table_of(schema_of(SWITCHING_RESAMPLES), samples.tolist())
        self._reading, self._followup = reading, found.followup
        self._rows = [
            (name, *each.hazard_ratio, *each.psi, each.interval)
            for name, each in {wording.AS_RANDOMISED: unadjusted, method: found}.items()
        ]

    @cached_property
    def table(self) -> pl.DataFrame | None:
        """The data behind the hazard ratio, or None if there is none.

        For IPCW: `patient_id`, `arm`, `start`, `stop`, `event` and `weight`. Otherwise each
        patient's time without switching, as `patient_id`, `arm`, `<endpoint>` and
        `<endpoint>_event`.
        """
        if self._followup is None:
            return None
        if self.method == wording.IPCW:
            return tables.weighted(self._reading, self._followup)
        return tables.counterfactual(self._reading, self._followup, self.settings["endpoint"])

    def summary(self) -> pl.DataFrame:
        """The estimate as randomised, and then this one.

        Returns:
            `method`, `hazard_ratio`, `lower`, `upper`, `psi`, `psi_lower`, `psi_upper` and
            `interval`.
        """
        return table_of(_ESTIMATES, self._rows)

    def z(self, psi: float | Sequence[float] | np.ndarray) -> Any:
        """RPSFT's log-rank statistic for the times that the arms would have had untreated.

        Args:
            psi: A value, or several.

        Returns:
            Z, or an array of them: negative if the treated arm still does better, and NaN if no
            event tells the arms apart.
        """
        if self.method != wording.RPSFT:
            raise DesignError(f"Only RPSFT has a Z for each psi, not {self.method}.")
        if self._reading.unknown_cutoff is not None:
            raise DataError(self.notes[0])
        values = [arguments.number("psi", each) for each in arguments.listed("psi", psi)]
        z = ZCurve(self._reading.cohort, self.settings["switcher_effect"])(np.array(values))
        return z if np.ndim(psi) else float(z[0])

    def plot(self, kind: Literal["survival", "z", "weights"] = "survival") -> Chart:
        """Draw the adjusted survival curves, or the method's diagnostic.

        Args:
            kind: "survival" for the curves, beside those observed; "z" for RPSFT's Z against psi;
                "weights" for those of IPCW.

        Returns:
            An Altair chart.
        """
        own = {wording.RPSFT: ["z"], wording.IPCW: ["weights"]}.get(self.method, [])
        if arguments.choice(f"plot of {self.method}", kind, ["survival", *own]) == "z":
            marks = [self.psi, self.psi_lower, self.psi_upper]
            grid = charts.psi_grid(marks, self.diagnostics.get("roots", ()))
            curve = pl.DataFrame({"psi": grid, "z": self.z(grid)})
            return charts.z_curve(curve, marks, upper_quantile((1 - self.settings["level"]) / 2))
        if self._followup is None or self.table is None:
            raise DataError(f"There is no estimate to draw. {' '.join(self.notes)}")
        if kind == "weights":
            last = self.table.unique("patient_id", keep="last", maintain_order=True)
            return charts.weights(last.filter(pl.col("weight") > 1))
        cohort = self._reading.cohort
        curves = {
            "adjusted": self._followup,
            "as observed": Followup.unweighted(cohort.time, cohort.event),
        }
        title = f"{self.settings['endpoint']}, adjusted for switching by {self.method}"
        return charts.survival(tables.curves(self._reading, curves), title)

    def _display(self) -> tuple[str, pl.DataFrame]:
        return _heading(self), _without_empty_columns(self.summary())

    def _sentences(self) -> list[str]:
        roots = len(self.diagnostics.get("roots", ()))
        several = [f"Z crosses 0 {roots} times; psi is the middle crossing."] if roots > 1 else []
        return [str(self.used), self.assumptions, *several, *self.cautions]


class MethodComparison(_Explained):
    """Each way of handling switches, on the same patients.

    Attributes:
        fits: Each method's `Adjustment`, under its name in the table.
        table: A row for each method, as `summary()` gives it.
        cautions, used: As in an `Adjustment`.
    """

    def __init__(self, fits: Sequence[Adjustment]) -> None:
        self.fits = {fit.method: fit for fit in fits}
        self.cautions, self.used = once(c for fit in fits for c in fit.cautions), fits[0].used
        self.table = table_of(_ESTIMATES, [fit.summary().row(-1) for fit in fits])

    def summary(self) -> pl.DataFrame:
        """A row for each method.

        Returns:
            `method`, `hazard_ratio`, `lower`, `upper`, `psi`, `psi_lower`, `psi_upper` and
            `interval`.
        """
        return self.table

    def plot(self) -> Chart:
        """Draw each method's hazard ratio and interval as a forest plot.

        Returns:
            An Altair chart.
        """
        first = self.fits[wording.AS_RANDOMISED]
        return charts.forest(self.table, f"{first.treated} against {first.control}")

    def _display(self) -> tuple[str, pl.DataFrame]:
        return _heading(self.fits[wording.AS_RANDOMISED]), _without_empty_columns(self.table)

    def _sentences(self) -> list[str]:
        return [str(self.used), *self.cautions]


def _heading(fit: Adjustment) -> str:
    by_arm = fit.diagnostics["switchers_by_arm"]
    switched = " and ".join(f"{n:,} in {arm}" for arm, n in by_arm.items() if n) or "none"
    return (
        f"{fit.settings['endpoint']}: {fit.treated} against {fit.control}, with "
        f"{100 * fit.settings['level']:g}% limits; of {fit.diagnostics['patients']:,} patients, "
        f"{switched} switched"
    )


def _without_empty_columns(table: pl.DataFrame) -> pl.DataFrame:
    return table if table["psi"].count() else table.drop("psi", "psi_lower", "psi_upper")
