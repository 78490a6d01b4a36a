"""From a cohort to a result: a method, its bootstrap, and what the user must be told."""

from __future__ import annotations

import math
import zlib
from functools import partial
from typing import Any, NamedTuple

from trialkit import arguments
from trialkit.adjust import (
    bootstrap,
    g_estimation,
    reading_periods,
    second_stage,
    time_varying,
    weighting,
)
from trialkit.adjust.cohort import Estimate, as_randomised, censored_at_switch
from trialkit.adjust.reading import Reading, Source, read
from trialkit.adjust.results import Adjustment
from trialkit.adjust.wording import AS_RANDOMISED, CENSORED, IPCW, RPSFT, TWO_STAGE
from trialkit.analysis.comparison import EMPTY_ARM
from trialkit.analysis.normal import confidence_level
from trialkit.analysis.trial_arms import trial_arms
from trialkit.cautions import Caution, give, heard, marked, named, warn
from trialkit.errors import DataError, DesignError
from trialkit.replicates import resolve_seed

_FEW_SAMPLES, _MOST_SAMPLES = 20, 1_000_000


class Options(NamedTuple):
    level: float
    bootstrap: int | None
    seed: int | None
    workers: int
    switcher_effect: float = 1.0


class Fitter:
    """One table, read once, for any of the methods."""

    def __init__(self, data: Any, source: Source, options: Options) -> None:
        if source.baseline == source.endpoint:
            raise DesignError(
                "baseline is the event at which patients may switch, not the endpoint."
            )
        self._source = source._replace(recensor=arguments.flag("recensor", source.recensor))
        self._level = confidence_level(options.level)
        self._effect = arguments.number(
            "switcher_effect", options.switcher_effect, at_least=0, at_most=10
        )
        self._in_simulation = bool(trial_arms.get())
        with heard() as self._cautions:
            reader = read if source.start is None else reading_periods.read
            self._reading: Reading = reader(data, self._source)
            self._resampling = self._plan_resampling(options)
        treated = self._reading.cohort.treated
        self._has_both_arms = treated.any() and not treated.all()
        self._unadjusted = Estimate(problem=EMPTY_ARM)
        if self._has_both_arms:
            self._unadjusted = as_randomised(self._reading.cohort, self._level)

    def _plan_resampling(self, options: Options) -> bootstrap.Resampling | None:
        if options.bootstrap is None or options.bootstrap is False:
            return None
        n = arguments.whole("bootstrap", options.bootstrap, at_least=0, at_most=_MOST_SAMPLES)
        if not n:
            return None
        if n < _FEW_SAMPLES:
            complaint = "is the number of samples, and too few for an interval."
            warn("few-samples", f"{named('bootstrap', n)} {complaint}")
        seed = options.seed
        if seed is None and self._in_simulation:  # so that the simulation's seed fixes it too
            seed = zlib.crc32(self._reading.cohort.time.tobytes())
        progress = False if self._in_simulation else None
        return bootstrap.Resampling(n, resolve_seed(seed), options.workers, progress)

    def fit(self, method: str, *, may_refuse: bool = True) -> Adjustment:
        """A refusal is an error if it `may_refuse`, except in a simulation, which must go on."""
        reading, samples = self._reading, None
        cohort, recensors = reading.cohort, method in (RPSFT, TWO_STAGE)
        if method == AS_RANDOMISED or not self._has_both_arms:
            found = self._unadjusted
        elif method == CENSORED:
            found = censored_at_switch(cohort, self._level)
        elif recensors and reading.unknown_cutoff is not None:
            found = Estimate(problem=reading.unknown_cutoff, refused=True)
        else:
            estimate = self._method(method)
            found = estimate(cohort, self._level, checks=True)
            adjusts = cohort.switched.any() and not math.isnan(found.hazard_ratio[0])
            if self._resampling is not None and adjusts:
                if not found.adjusts_treated:
                    cohort = cohort._replace(treated_baseline=None)
                samples = bootstrap.refit(estimate, cohort, self._resampling)
                found = bootstrap.with_percentiles(found, samples, self._level)
            cautions = found.cautions + found.interval_cautions + self._cautions_of_data(method)
            found = found._replace(cautions=cautions)
        notes = [self._in_full(method, each) for each in (found.problem, *found.cautions) if each]
        if found.refused and may_refuse and not self._in_simulation:
            # A miscoded column may be the true cause, so the error tells of that too.
            raise DataError(" ".join(map(marked, notes)), code=notes[0].code)
        for place, note in enumerate(notes):
            give(note, degenerate=not place and found.problem is not None)
        plan = None if samples is None else self._resampling
        return Adjustment(
            method,
            found,
            self._unadjusted,
            reading,
            self._settings(method) | {"bootstrap": plan and plan.n, "seed": plan and plan.seed},
            notes,
            self._cautions,
            samples,
        )

    def _method(self, method: str) -> bootstrap.Method:
        if method == RPSFT:
            return partial(g_estimation.estimate, switcher_effect=self._effect)
        if self._source.start is not None:
            return time_varying.estimate
        return second_stage.estimate if method == TWO_STAGE else weighting.estimate

    def _cautions_of_data(self, method: str) -> tuple[Caution, ...]:
        unread = {RPSFT: ("baseline", "covariates"), IPCW: ("censor_time",)}.get(method, ())
        cautions = sum(
            (each for name, each in self._reading.cautions.items() if name not in unread), ()
        )
        if method == RPSFT and (others := self._reading.elsewhere):
            cause = (
                f"switches to {', '.join(map(repr, others))} count as to the other arm's treatment"
            )
            cautions += (Caution("other-treatments", cause),)
        return cautions

    def _in_full(self, method: str, caution: Caution) -> Caution:
        extent = None if self._in_simulation else caution.figures.get("extent")
        cause = f"{marked(caution)} ({extent})" if extent else marked(caution)
        sentence = f"{method} of {self._source.endpoint}: {cause}."
        return Caution(caution.code, sentence, **caution.figures)

    def _settings(self, method: str) -> dict[str, Any]:
        source = self._source
        settings = {"endpoint": source.endpoint, "strata": source.strata, "level": self._level}
        settings["where"] = None if source.where is None else str(source.where)
        if method in (RPSFT, TWO_STAGE):
            settings["recensor"] = source.recensor
        if method in (TWO_STAGE, IPCW):
            settings |= {"baseline": source.baseline, "covariates": source.covariates}
        if source.start is not None:
            settings["start"] = source.start
        if method == RPSFT:
            settings["switcher_effect"] = self._effect
        return settings
