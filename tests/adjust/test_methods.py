import math
import warnings

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import trialkit as tk
from tests.adjust.coverage import operating
from tests.adjust.trials import CONTROL, FOLDER, IS_CONTROL, MODEL, TRIAL, draw, numbers, slow_z
from tests.said import warns
from trialkit import adjust
from trialkit.contracts import adjust as contracts
from trialkit.contracts import enforce

pytestmark = pytest.mark.filterwarnings("error")

# A quarter of the treated patients who progress go over to the control.
BOTH_ARMS = TRIAL.with_columns(
    switch_time=pl.when(~IS_CONTROL, pl.col("progressed") == 1, pl.col("patient_id") % 4 == 0)
    .then("pfs")
    .otherwise("switch_time")
)


def cox(data, **options):
    fit = tk.cox(data, "os", **CONTROL, alternative="less", scale="hazard_ratio", **options)
    return list(fit.select("estimate", "lower", "upper").row(0))


def test_agrees_with_trtswitch_and_survival():
    names = {"itt": "as randomised", "censor_at_switch": "censor at switch", "rpsft": "RPSFT"}
    names |= {"two_stage": "two-stage", "ipcw": "IPCW"}
    found = {r: adjust.compare(TRIAL, "os", **MODEL, recensor=r).fits for r in (True, False)}
    for method, recensor, at, quantity, value, _ in pl.read_csv(
        FOLDER / "trial_expected.csv"
    ).rows():
        fit = found[bool(recensor)][names[method]]
        keys = ["hr", "hr_lower", "hr_upper", "psi", "psi_lower", "psi_upper"]
        ours = dict(zip(keys, numbers(fit), strict=True)) | fit.diagnostics
        if method == "two_stage":  # the reference has the Cox model's limits, which are too narrow
            ours["hr_lower"], ours["hr_upper"] = cox(fit.table)[1:]
        ours["se_log_hr"] = math.log(ours["hr_upper"] / fit.hazard_ratio) / 1.959963985
        ours["control_events"] = fit.table.filter(IS_CONTROL).select("^.*event$").sum().item()
        ours["z"] = ours["logrank_z"] = found[bool(recensor)]["RPSFT"].z(at or 0)
        is_root = method == "rpsft" and quantity.startswith("psi")
        assert ours[quantity] == pytest.approx(value, abs=1e-3 if is_root else 1e-6), quantity


@pytest.mark.parametrize("strata", [None, "risk"])
@pytest.mark.parametrize(("data", "effect"), [(TRIAL, 0.5), (BOTH_ARMS, 1), (BOTH_ARMS, 1.5)])
def test_z_is_the_logrank_of_the_untreated_times(data, effect, strata):
    fit = adjust.rpsft(data, "os", **CONTROL, switcher_effect=effect, strata=strata)
    values = [-2, -0.3, 0, 1]
    assert fit.z(values) == pytest.approx([slow_z(data, v, effect, strata) for v in values])
    for psi, target in {fit.psi: 0, fit.psi_lower: 1.959964, fit.psi_upper: -1.959964}.items():
        before, after = (slow_z(data, psi + step, effect, strata) for step in (-1e-6, 1e-6))
        assert (before - target) * (after - target) < 0


def test_stratified_switching_in_both_arms_agrees_with_survival():
    """Against uniroot on survdiff, and coxph, of survival 3.5-3."""
    fit = adjust.rpsft(BOTH_ARMS, "os", **CONTROL, strata="risk")
    expected = [0.4487872, 0.2887313, 0.6975687, -0.5359667, -0.8426618, -0.2400262]
    assert numbers(fit) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize(("seed", "how"), [(126, "narrow"), (284, "wide")])
def test_an_interval_from_a_z_near_zero_warns(seed, how):
    data = draw(seed, psi=0)[0]
    with pytest.warns(tk.TrialkitWarning, match=f"too {how} an interval"):
        fit = adjust.rpsft(data, "os", **CONTROL)
    resampled = adjust.rpsft(data, "os", **CONTROL, bootstrap=100, seed=1)
    width = math.log(fit.upper / fit.lower) / math.log(resampled.upper / resampled.lower)
    assert width < 0.6 if how == "narrow" else width > 3


def test_most_trials_without_an_effect_do_not_warn():
    assert not any(adjust.rpsft(draw(seed, psi=0)[0], "os", **CONTROL).notes for seed in range(30))


def test_z_at_zero_keeps_ties():
    whole = TRIAL.with_columns(pl.col("os", "censor_time").ceil())
    assert adjust.rpsft(whole, "os", **CONTROL).z(0) == pytest.approx(
        tk.logrank(whole, "os", **CONTROL, alternative="less")["z"][0]
    )


def test_switching_in_both_arms_is_undone():
    rng, n = np.random.default_rng(1), 20_000
    treated, untreated = np.arange(n) % 2 == 1, rng.exponential(10, n)
    switch, speed = rng.exponential(30, n), np.where(treated, 0.6, 1)
    switches = switch * speed < untreated
    time = np.where(
        switches, switch + (untreated - switch * speed) / (1.6 - speed), untreated / speed
    )
    data = pl.DataFrame(
        {
            "arm": np.where(treated, "treated", "control"),
            "os": np.minimum(time, 30),
            "os_event": time < 30,
            "switch_time": np.where(switches & (switch < 30), switch, np.nan),
            "censor_time": 30,
        }
    )
    fit = adjust.rpsft(data, "os", **CONTROL)
    assert fit.unadjusted.hazard_ratio > 0.72
    assert [math.exp(fit.psi), fit.hazard_ratio] == pytest.approx([0.6, 0.6], abs=0.04)


def test_the_tables_give_the_estimates_and_keep_their_contracts():
    found = adjust.compare(TRIAL, "os", **MODEL, strata="risk")
    enforce(contracts.SWITCHING_ESTIMATES, found.summary(), source="compare")
    enforce(contracts.WEIGHTED_FOLLOWUP, found.fits.pop("IPCW").table, source="ipcw")
    for fit in found.fits.values():
        general = fit.table.rename({"os": "TIME", "os_event": "TIME_event"})
        enforce(contracts.COUNTERFACTUAL_TIMES, general, source=fit.method)
        refitted = cox(fit.table.with_columns(TRIAL["risk"]), strata="risk")
        assert fit.hazard_ratio == pytest.approx(refitted[0])


def test_stratified_ipcw_solves_the_weighted_score():
    fit = adjust.ipcw(TRIAL, "os", **MODEL, strata="risk")
    rows = fit.table.join(TRIAL.select("patient_id", "risk"), on="patient_id")
    x, (start, stop, event, weight, risk) = (
        rows["arm"].to_numpy() == "treated",
        rows[:, 2:].to_numpy().T,
    )
    score = 0
    for i in np.flatnonzero(event):
        mass = (
            weight * fit.hazard_ratio**x * (start < stop[i]) * (stop >= stop[i]) * (risk == risk[i])
        )
        score += weight[i] * (x[i] - mass @ x / mass.sum())
    assert score == pytest.approx(0, abs=1e-6)


def test_tied_and_stratified_fits_agree_with_survival():
    """Against glm, survreg and coxph(weights=, cluster=) of survival 3.5-3."""
    patient, times = pl.col("patient_id"), pl.col("os", "pfs", "switch_time", "censor_time")
    data = TRIAL.with_columns(times.ceil(), age=patient % 17, site=patient % 3)
    model = MODEL | {"covariates": "risk + age", "strata": "site"}
    weighted, two_stage = adjust.ipcw(data, "os", **model), adjust.two_stage(data, "os", **model)
    assert numbers(weighted)[:3] == pytest.approx([0.567066917, 0.437013899, 0.735823023])
    assert numbers(two_stage)[3:] == pytest.approx([-0.197772124, -0.474545731, 0.079001484])


def test_no_switchers_gives_the_unadjusted_result():
    data = TRIAL.with_columns(switch_time=None).drop("censor_time")
    with warns("no-switches"):
        compared = adjust.compare(data, "os", **MODEL, bootstrap=100)
    for fit in compared.fits.values():
        assert numbers(fit)[:3] == pytest.approx(cox(data))


def test_switchers_without_an_effect_leave_the_hazard_ratio():
    fit = adjust.rpsft(TRIAL, "os", **CONTROL, switcher_effect=0)
    assert fit.hazard_ratio == pytest.approx(cox(TRIAL)[0])


@pytest.mark.parametrize("seed", [13, 26, 52])
def test_several_close_roots_do_not_warn(seed):
    fit = adjust.rpsft(draw(seed)[0], "os", **CONTROL)
    assert np.diff(fit.z(fit.psi + np.linspace(-0.01, 0.01, 201)) > 0).sum() > 1
    assert np.prod(fit.z([fit.psi - 1e-6, fit.psi + 1e-6])) < 0
    assert not fit.notes


def test_the_bootstrap_refits_samples_drawn_within_arms():
    fit = adjust.two_stage(TRIAL, "os", **MODEL, bootstrap=20, seed=5)
    rng = tk.replicates.stream(5, 7)
    arms = TRIAL.filter(IS_CONTROL), TRIAL.filter(~IS_CONTROL)
    sample = pl.concat(arm[rng.integers(arm.height, size=arm.height)] for arm in arms)
    with warns("repeated-person"):
        again = adjust.two_stage(sample.drop("patient_id"), "os", **MODEL)
    assert fit.resamples.row(7) == pytest.approx((again.hazard_ratio, again.psi))
    assert [fit.lower, fit.upper] == pytest.approx(
        np.quantile(fit.resamples["hazard_ratio"], [0.025, 0.975])
    )
    assert "allows for" in again.interval
    assert "bootstrap" in fit.interval


def test_two_stage_limits_are_near_the_bootstraps():
    data = draw(3, share=(0.85, 0.95))[0]
    plain, drawn = (adjust.two_stage(data, "os", **MODEL, bootstrap=n, seed=1) for n in (0, 400))
    assert numbers(plain)[1:3] == pytest.approx(numbers(drawn)[1:3], rel=0.12)
    assert plain.upper / plain.lower > 1.3 * np.divide(*cox(plain.table)[:0:-1])


def test_two_stage_in_both_arms_agrees_with_trtswitch():
    """Against tsesimp(swtrt_control_only=FALSE) of trtswitch 0.2.5."""
    fit = adjust.two_stage(BOTH_ARMS, "os", **MODEL)
    found = [fit.hazard_ratio, fit.psi, fit.diagnostics["treated_psi"]]
    assert found == pytest.approx([0.6147247631, -0.1622620506, -0.1085538346])


@pytest.mark.parametrize("method", [adjust.two_stage, adjust.ipcw])
def test_both_arms_are_adjusted_alike(method):
    fit, swapped = (
        method(BOTH_ARMS, "os", **MODEL | {"control": c}) for c in ("control", "treated")
    )
    assert [1 / swapped.upper, 1 / swapped.lower] == pytest.approx([fit.lower, fit.upper])
    gaps = BOTH_ARMS.with_columns(risk=pl.when(IS_CONTROL).then("risk"))
    with warns("treated-switches"):
        assert numbers(method(gaps, "os", **MODEL)) == numbers(method(TRIAL, "os", **MODEL))


def test_a_recorded_seed_repeats_the_bootstrap():
    fit = adjust.ipcw(TRIAL, "os", **MODEL, bootstrap=20)
    assert numbers(adjust.ipcw(TRIAL, "os", **MODEL, bootstrap=20, seed=fit.seed)) == numbers(fit)


@pytest.mark.slow
def test_adjustments_remove_the_bias_where_their_assumptions_hold():
    for row in operating("All assumptions hold", 60).iter_rows(named=True):
        biased = row["method"] in ("as randomised", "censor at switch")
        assert (abs(row["bias"]) > 4 * row["se"]) == biased, row
        assert biased or row["coverage"] > 0.85


@settings(max_examples=40, deadline=None, derandomize=True)
@given(st.integers(0, 10**6), st.integers(2, 24), st.booleans(), st.sampled_from([0, 1]))
@pytest.mark.slow
def test_tiny_trials_give_numbers_or_none(seed, n, tied, lag):
    data = draw(seed, n, lag=lag)[0]
    if tied:
        data = data.with_columns((pl.col("os", "pfs", "switch_time", "censor_time") / 5).ceil())
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tk.TrialkitWarning)
        found = adjust.compare(data, "os", **MODEL)
    enforce(contracts.SWITCHING_ESTIMATES, found.summary(), source="compare", fused=True)
    for fit in found.fits.values():
        assert all(value is None or math.isfinite(value) for value in numbers(fit))
        assert fit.hazard_ratio is not None or fit.notes
    if (fit := found.fits["RPSFT"]).psi is not None:
        assert np.prod(fit.z([fit.psi - 2e-7, fit.psi + 2e-7])) <= 0


def test_charts_and_labels():
    data = TRIAL.with_columns(pl.col("arm").replace("treated", "<b>new"))
    found = adjust.compare(data, "os", **MODEL)
    fit = found.fits["RPSFT"]
    assert f"{TRIAL['switch_time'].count()} in control switched" in repr(fit)
    assert "<b>" not in found._repr_html_() + fit._repr_html_()
    curve = fit.plot().data.filter(arm="control", data="adjusted")
    expected = tk.kaplan_meier(fit.table, "os").filter(IS_CONTROL, pl.col("events") > 0)
    assert curve["survival"][1:-1].to_list() == pytest.approx(expected["survival"].to_list())
    for chart in (found.plot(), fit.plot("z"), found.fits["IPCW"].plot("weights")):
        assert chart.to_dict()["title"]
    with pytest.raises(tk.DesignError, match="plot of RPSFT"):
        fit.plot("weights")
