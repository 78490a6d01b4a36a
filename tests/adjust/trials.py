"""Trials with switching, and a slow obvious RPSFT statistic."""

from pathlib import Path

import numpy as np
import polars as pl

import trialkit as tk

FOLDER = Path(__file__).parents[1] / "reference" / "switching"
TRIAL = pl.read_csv(FOLDER / "trial.csv")
CONTROL = {"control": "control"}
MODEL = CONTROL | {"baseline": "pfs", "covariates": "risk"}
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


def draw(seed, n=400, *, psi=-0.5, share=(0.4, 0.8), lag=0.0, effect=1.0, fades=False):
    """A trial, and the same patients had nobody switched.

    Untreated, progression and death are exponential, and `risk` hastens both. If the hazard ratio
    `fades`, death's clock starts only at progression.
    Treatment stretches time by exp(-psi), and a switcher's by exp(-effect * psi). By `risk`, a
    `share` of the controls who live `lag` beyond progression switch then.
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
    switches = (
        ~treated & (rng.random(n) < np.take(share, risk)) & (switch < np.fmin(untouched, end))
    )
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
