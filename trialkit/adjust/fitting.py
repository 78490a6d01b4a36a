"""From a cohort to a result: a method, its bootstrap, and what the user must be told."""

from __future__ import annotations

import math
import zlib
from functools import partial
from typing import Any, NamedTuple

from trialkit import arguments
from trialkit.adjust import bootstrap, g_estimation, second_stage, weighting
from trialkit.adjust.cohort import Doubt, Estimate, as_randomised, censored_at_switch
from trialkit.adjust.reading import Reading, Source, read
from trialkit.adjust.results import Adjustment
from trialkit.adjust.wording import AS_RANDOMISED, CENSORED, IPCW, RPSFT, TWO_STAGE
from trialkit.analysis.comparison import EMPTY_ARM
from trialkit.analysis.normal import confidence_level
from trialkit.analysis.trial_arms import trial_arms
from trialkit.errors import DataError, DesignError
from trialkit.replicates import note_degenerate, resolve_seed
from trialkit.replicates.degenerate import note_doubt

_FEW_SAMPLES = 20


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
        self._reading: Reading = read(data, self._source)
        self._resampling = self._plan_resampling(options)
        treated = self._reading.cohort.treated
        self._has_both_arms = treated.any() and not treated.all()
        self._unadjusted = Estimate(problem=Doubt(EMPTY_ARM))
        if self._has_both_arms:
            self._unadjusted = as_randomised(self._reading.cohort, self._level)

    def _plan_resampling(self, options: Options) -> bootstrap.Resampling | None:
        if options.bootstrap is None or options.bootstrap is False:
            return None
        n = arguments.whole("bootstrap", options.bootstrap, at_least=0)
        if not n:
            return None
        if n < _FEW_SAMPLES:
            note_doubt(f"bootstrap={n} is the number of samples, and too few for an interval.")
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
                samples = bootstrap.refit(estimate, cohort, self._resampling)
                found = bootstrap.with_percentiles(found, samples, self._level)
            doubts = found.doubts + found.interval_doubts + self._doubts_of_data(method)
            found = found._replace(doubts=doubts)
        if found.problem is not None:
            if found.refused and may_refuse and not self._in_simulation:
                causes = found.problem, *found.doubts  # a miscoded column may be the true one
                raise DataError(" ".join(self._sentence(method, each) for each in causes))
            note_degenerate(self._sentence(method, found.problem))
        for doubt in found.doubts:
            note_doubt(self._sentence(method, doubt))
        notes = [self._sentence(method, each) for each in (found.problem, *found.doubts) if each]
        plan = None if samples is None else self._resampling
        return Adjustment(
            method,
            found,
            self._unadjusted,
            reading,
            self._settings(method) | {"bootstrap": plan and plan.n, "seed": plan and plan.seed},
            notes,
            samples,
        )

    def _method(self, method: str) -> bootstrap.Method:
        if method == RPSFT:
            return partial(g_estimation.estimate, switcher_effect=self._effect)
        return second_stage.estimate if method == TWO_STAGE else weighting.estimate

    def _doubts_of_data(self, method: str) -> tuple[Doubt, ...]:
        unread = {RPSFT: "baseline", IPCW: "censor_time"}.get(method)
        doubts = sum((each for name, each in self._reading.doubts.items() if name != unread), ())
        if method == RPSFT and (others := self._reading.elsewhere):
            cause = (
                f"switches to {', '.join(map(repr, others))} count as to the other arm's treatment"
            )
            doubts += (Doubt(cause),)
        return doubts

    def _sentence(self, method: str, doubt: Doubt) -> str:
        figures = f" ({doubt.figures})" if doubt.figures and not self._in_simulation else ""
        return f"{method} of {self._source.endpoint}: {doubt.cause}{figures}."

    def _settings(self, method: str) -> dict[str, Any]:
        source = self._source
        settings = {"endpoint": source.endpoint, "strata": source.strata, "level": self._level}
        settings["where"] = None if source.where is None else str(source.where)
        if method in (RPSFT, TWO_STAGE):
            settings["recensor"] = source.recensor
        if method in (TWO_STAGE, IPCW):
            settings |= {"baseline": source.baseline, "covariates": source.covariates}
        if method == RPSFT:
            settings["switcher_effect"] = self._effect
        return settings
