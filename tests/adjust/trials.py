"""Trials with switching, and a slow obvious RPSFT statistic."""

from pathlib import Path

import numpy as np
import polars as pl

import trialkit as tk

FOLDER = Path(__file__).parents[1] / "reference" / "switching"
TRIAL = pl.read_csv(FOLDER / "trial.csv")
CONTROL = {"control": "control"}
MODEL = CONTROL | {"baseline": "pfs", "covariates": "risk"}
PERIODS = CONTROL | {"start": "start", "covariates": "risk + worse"}
IS_CONTROL = pl.col("arm") == "control"
ADTTE = pl.concat(
    TRIAL.select(
        USUBJID=pl.format("S-{}", "patient_id"),
        PARAMCD=pl.lit(name.upper()),
        TRTP="arm",
        AVAL=name,
        CNSR=1 - pl.col(f"{name}_event"),
        RISK="risk",
        SWITCH_TIME="switch_time",
        DCUTTM="censor_time",
    )
    for name in ("pfs", "os")
)


def draw(seed, n=400, *, psi=-0.5, share=(0.4, 0.8), lag=0.0, effect=1.0, fades=False, both=0.0):
    """A trial, and the same patients had nobody switched.

    Untreated, progression and death are exponential, and `risk` hastens both. If the hazard ratio
    `fades`, death's clock starts only at progression.
    Treatment stretches time by exp(-psi), and a switcher's by exp(-effect * psi). By `risk`, a
    `share` of the controls who live `lag` beyond progression switch then, and `both` times that
    share of the treated.
    """
    rng = np.random.default_rng(seed)
    treated, risk = np.arange(n) % 2 == 1, rng.integers(2, size=n)
    scale = np.exp(-0.7 * risk - psi * treated)
    pfs = rng.exponential(5, n) * scale
    untouched = pfs * fades + rng.exponential(18, n) * scale
    pfs = np.minimum(pfs, untouched)
    cutoff = 42 - rng.uniform(0, 18, n)
    end = np.minimum(cutoff, rng.exponential(200, n))
    switch = pfs + lag
    chance = np.take(share, risk) * np.where(treated, both, 1)
    switches = (rng.random(n) < chance) & (switch < np.fmin(untouched, end))
    stretched = np.where(switches, switch + (untouched - switch) * np.exp(-effect * psi), untouched)

    def table(os, switch_time):
        return pl.DataFrame(
            {
                "arm": np.where(treated, "treated", "control"),
                "risk": risk,
                "os": np.minimum(os, end),
                "os_event": os <= end,
                "pfs": np.minimum(pfs, end),
                "pfs_event": pfs <= end,
                "switch_time": pl.Series(switch_time, nan_to_null=True),
                "censor_time": cutoff,
            }
        )

    return table(stretched, np.where(switches, switch, np.nan)), table(
        untouched, np.full(n, np.nan)
    )


def draw_periods(seed, n=400, *, rate=(0.05, 0.0)):
    """Start/stop rows, and the same patients had nobody switched, a row each.

    Patients worsen at a random time, which triples the hazards of death and of switching. `rate` is
    each arm's hazard of switching before that. A switch stretches the time left by exp(0.5).
    """
    rng = np.random.default_rng(seed)
    treated, risk = np.arange(n) % 2, rng.integers(2, size=n)
    worsens, end = rng.exponential(10, n), 30 - rng.uniform(0, 12, n)

    def waiting(hazard):
        time = rng.exponential(1, n) / np.maximum(hazard, 1e-12)
        return np.where(time < worsens, time, worsens + (time - worsens) / 3)

    untouched = waiting(0.03 * np.exp(0.7 * risk - 0.5 * treated))
    switch = waiting(np.take(rate, treated) * np.exp(0.5 * risk - 1))
    switch[switch > np.minimum(untouched, end)] = np.nan
    death = np.fmax(untouched, switch + (untouched - switch) * np.exp(0.5))
    people = pl.DataFrame(
        {"id": range(n), "arm": np.where(treated, "treated", "control"), "risk": risk}
        | {"switch_time": switch, "os": np.minimum(death, end), "os_event": death <= end},
        nan_to_null=True,
    )
    changed = pl.Series(worsens) < people["os"]
    before = people.with_columns(
        start=0.0,
        worse=0,
        os=pl.min_horizontal("os", pl.Series(worsens)),
        os_event=pl.col("os_event") & ~changed,
    )
    after = people.with_columns(start=pl.Series(worsens), worse=1).filter(changed)
    unswitched = people.with_columns(os=np.minimum(untouched, end), os_event=untouched <= end)
    return pl.concat([before, after]), unswitched


def slow_z(data, psi, effect=1.0, strata=None):
    """From the formulas, through `tk.logrank`."""
    off = (pl.col("os") - pl.col("switch_time")).fill_null(0)
    on = pl.when(IS_CONTROL).then(off).otherwise(pl.col("os") - off)
    factor = pl.when(IS_CONTROL).then(np.exp(effect * psi)).otherwise(np.exp(psi))
    untreated = pl.col("os") - on + factor * on
    limit = pl.when(pl.col("switch_time").is_not_null().any().over("arm")).then(
        pl.col("censor_time") * pl.min_horizontal(1, factor)
    )
    times = data.with_columns(
        os=pl.min_horizontal(untreated, limit),
        os_event=pl.col("os_event").cast(pl.Boolean) & (untreated <= limit).fill_null(True),
    )
    return tk.logrank(times, "os", **CONTROL, alternative="less", strata=strata)["z"][0]


def numbers(fit):
    return [fit.hazard_ratio, fit.lower, fit.upper, fit.psi, fit.psi_lower, fit.psi_upper]
