import marimo

__generated_with = "0.26.1"
app = marimo.App(width="medium", app_title="Adjusting for switching")

with app.setup:
    import math

    import altair as alt
    import marimo as mo
    import polars as pl

    import trialkit as tk
    from trialkit.notebook import (
        controls,
        download,
        friendly_errors,
        message,
        seed_box,
        table,
        themed,
        typed_formula,
    )


@app.cell(hide_code=True)
def _():
    mo.md("""
    # Adjusting for switching

    **If controls may switch at progression, which method recovers the effect on survival?**
    Or [analyse your own trial](#analyse-your-own-trial).
    """)


@app.cell(hide_code=True)
def _():
    def _box(label, value, low=0, high=None):
        return mo.ui.number(low, high, value=value, label=label, debounce=True, full_width=True)

    assumptions = controls(
        patients=_box("Patients, 1:1", 400, 2),
        months=_box("Months to recruit", 18, 0.1),
        deaths=_box("Deaths at analysis", 280, 1),
        median_pfs=_box("Control median PFS, months", 4, 0.1),
        median_os=_box("Control median OS, months", 12, 0.1),
        hazard_ratio=_box("Hazard ratio within a risk group", 0.65, 0.01),
        switch_low=_box("% who switch at low risk", 30, high=100),
        switch_high=_box("% who switch at high risk", 70, high=100),
        risk_ratio=_box("Hazard ratio of high to low risk", 2.5, 0.01),
        effect=_box("% of the effect that switchers get", 100),
        opens=_box("Month switching opens", 0),
        recorded=mo.ui.checkbox(True, label="The risk group is recorded"),
    )
    assumptions
    return (assumptions,)


@app.cell(hide_code=True)
def _(figures, n, truth):
    _margin = math.log(1.05)
    _bias, _error = pl.col("bias").abs(), 2 * pl.col("bias_se")
    _usable = figures.filter(pl.col("given") >= 0.9)
    _close = _usable.filter(_bias + _error < _margin).sort("rmse")["method"].to_list()
    _off = _usable.filter(_bias - _error > _margin)["method"].to_list()
    _groups = {
        "Within 5% of it on average": _close,
        "Off by more": _off,
        "Too near 5% to call": [m for m in _usable["method"] if m not in _close + _off],
        "Often without an estimate": figures.filter(pl.col("given") < 0.9)["method"].to_list(),
    }
    answer = f"Had nobody switched, the hazard ratio would be **{truth:.2f}**. " + " ".join(
        f"{_words}: **{', '.join(_methods)}**." for _words, _methods in _groups.items() if _methods
    )

    _rows = alt.Chart(figures).encode(
        alt.Y("method:N", title=None, scale=alt.Scale(domain=figures["method"].to_list()))
    )
    _x = {"title": "Hazard ratio", "scale": alt.Scale(type="log", nice=False, padding=20)}
    _chart = alt.layer(
        alt.Chart(pl.DataFrame({"truth": [truth]}))
        .mark_rule(color="black", strokeDash=[4, 3])
        .encode(alt.X("truth:Q", **_x)),
        _rows.mark_rule(strokeWidth=2).encode(alt.X("low:Q", **_x), x2="high:Q"),
        _rows.mark_point(filled=True, size=90, opacity=1).encode(alt.X("estimate:Q", **_x)),
    )
    _title = f"The mean and middle 80% of estimates in {n:,} trials; the truth is dashed"
    mo.vstack([mo.md(answer), themed(_chart.properties(width=700, height=150), _title)])
    return (answer,)


@app.cell(hide_code=True)
def _():
    seed = seed_box()
    precise = mo.ui.run_button(label="Simulate 2,000 trials")
    mo.hstack([precise, seed], justify="start", gap=2)
    return precise, seed


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## Assumptions

    Times are in months. Half of the patients are at high risk, which hastens progression and death
    alike; the medians are those of a control midway between the two groups. Treatment stretches all
    of a patient's time. Controls switch at progression, or when switching opens if that is later.

    ## The design

    Each simulated trial is analysed by every method, and once more with the same patients had
    nobody switched. That is the truth, which no real trial can know.
    """)


@app.cell(hide_code=True)
def _():
    def make_design(
        patients,
        months,
        deaths,
        median_pfs,
        median_os,
        hazard_ratio,
        switch_low,
        switch_high,
        risk_ratio,
        effect,
        opens,
        recorded,
    ):
        if median_pfs >= median_os:
            raise tk.DesignError("The median PFS must be below the median OS.")
        risk = pl.col("risk")

        def arm(name, ratio):
            rate = math.log(2) * ratio * risk_ratio ** (risk - 0.5)
            death = rate / median_os
            outcomes = tk.illness_death(rate / median_pfs - death, death, death)
            return tk.Arm(name, tk.Baseline("risk", tk.bernoulli(0.5)), outcomes)

        def final(trial):
            unswitched = trial.locked_data(switching=False)
            truth = tk.cox(unswitched, "os", control="control", alternative="less")
            trial.save(log_truth=truth["estimate"][0])
            methods = tk.adjust.compare(
                trial.locked_data(),
                "os",
                control="control",
                baseline="pfs",
                covariates="risk" if recorded else None,
            )
            for method, ratio, lower, upper, *_ in methods.summary().rows():
                trial.save(**{method: ratio, f"{method} lower": lower, f"{method} upper": upper})

        switch = tk.Switch(
            arms="control",
            to="treated",
            at="pfs",
            probability=(switch_low * (1 - risk) + switch_high * risk) / 100,
            stretch={"os": hazard_ratio ** (-effect / 100)},
            delay=opens,
        )
        return tk.Design(
            arms=[arm("control", 1), arm("treated", hazard_ratio)],
            n_patients=patients,
            accrual=tk.Accrual(patients / months),
            regimens=[switch],
            death="os",
            milestones=[tk.Milestone("final", tk.events("os", deaths), final)],
        )

    mo.accordion({"The code": mo.show_code()})
    return (make_design,)


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## Operating characteristics

    Bias compares each estimate with its own trial's truth. Coverage is the share of 95% intervals,
    without a bootstrap, that hold the mean truth. Each ± is one Monte Carlo error.
    """)


@app.cell(hide_code=True)
def _(assumptions, make_design, precise, seed):
    mo.stop(None in assumptions.value.values(), message("Fill in each box."))
    n = 2_000 if precise.value else 150
    with friendly_errors():
        design = make_design(**assumptions.value)
        trials = tk.simulate(design, n, seed=seed.value).table.drop_nulls("log_truth")
        mo.stop(trials.height < 2, message("These trials have too few deaths for a hazard ratio."))
    return design, n, trials


@app.cell(hide_code=True)
def _(trials):
    truth = math.exp(trials["log_truth"].mean())

    def _figures(method):
        ratio = pl.col(method).cast(pl.Float64)
        error = ratio.log() - pl.col("log_truth")
        limits = (pl.col(f"{method} {side}").cast(pl.Float64) for side in ("lower", "upper"))
        covered = pl.lit(truth).is_between(*limits)
        return trials.select(
            method=pl.lit(method),
            estimate=ratio.log().mean().exp(),
            low=ratio.quantile(0.1),
            high=ratio.quantile(0.9),
            bias=error.mean(),
            bias_se=error.std() / error.count().sqrt(),
            rmse=(ratio / truth).log().pow(2).mean().sqrt(),
            coverage=covered.mean(),
            coverage_se=covered.cast(pl.Float64).std() / covered.count().sqrt(),
            given=ratio.is_not_null().mean(),
        )

    _methods = ["as randomised", "censor at switch", "RPSFT", "two-stage", "IPCW"]
    figures = pl.concat(map(_figures, _methods))

    def _percent(share):
        return (100 * share).round(1)

    table(
        figures.select(
            pl.col("method").alias("Method"),
            pl.col("estimate").round(2).alias("Mean hazard ratio"),
            pl.format(
                "{}% ± {}%", _percent(pl.col("bias").exp() - 1), _percent(pl.col("bias_se"))
            ).alias("Bias"),
            pl.col("rmse").round(2).alias("Typical error of its logarithm"),
            pl.format(
                "{}% ± {}%", _percent(pl.col("coverage")), _percent(pl.col("coverage_se"))
            ).alias("Coverage"),
            pl.format("{}%", _percent(pl.col("given"))).alias("Trials with an estimate"),
        )
    )
    return figures, truth


@app.cell(hide_code=True)
def _(answer, figures, trials):
    _short = figures.filter(pl.col("coverage") + 3 * pl.col("coverage_se") < 0.95)["method"]
    _coverage = (
        f"Intervals hold the truth too seldom for: **{', '.join(_short)}**. A bootstrap mends an "
        "interval that is too narrow, but not a bias."
        if len(_short)
        else "No method's coverage is shown to be below 95%."
    )
    _text = f"""
    ## What to conclude

    - {answer}
    - {_coverage}
    - This holds for your assumptions alone, so try those that you doubt. RPSFT needs switchers to
      get the whole effect. Two-stage and IPCW need the risk group recorded, switching open from the
      start, and some patients who do not switch.
    """
    mo.vstack([mo.md(_text), download(trials, "switching_adjustment.csv")])


@app.cell(hide_code=True)
def _():
    upload = mo.ui.file(kind="area", label="One row a patient, or an ADTTE: CSV, Excel, SAS, ...")
    _text = """
    ## Analyse your own trial

    Count all times from each patient's entry, and leave the time of the switch empty for those who
    did not switch. An event flag is 1 for an event and 0 if censored. Until you choose a file, one
    simulated trial stands in.
    """
    mo.vstack([mo.md(_text), upload])
    return (upload,)


@app.cell(hide_code=True)
def _(upload):
    mo.stop(not upload.value)
    with friendly_errors() as _cautions:
        uploaded = tk.read_table(upload.contents(), name=upload.name())

    def _pick(label, *usual, options=uploaded.columns):
        found = [option for name in usual for option in options if option.lower() == name]
        return mo.ui.dropdown(options, next(iter(found), None), label=label)

    # An ADTTE's endpoints are parameters, which have their own flags.
    _is_adtte = {"PARAMCD", "CNSR"} <= set(uploaded.columns)
    _endpoints, _flags = uploaded.columns, {}
    if _is_adtte:
        _endpoints = uploaded["PARAMCD"].cast(pl.String).drop_nulls().unique().sort().to_list()
    else:
        _flags["os_event"] = _pick("Survival's event flag", "os_event")
        _flags["pfs_event"] = _pick("Progression's event flag", "pfs_event")
    columns = controls(
        arm=_pick("Arm", "trtp", "arm", "trt01p"),
        os=_pick("Survival", "os", options=_endpoints),
        pfs=_pick("Progression, if known", "pfs", options=_endpoints),
        **_flags,
        switch_time=_pick("Time to switch", "switch_time"),
        censor_time=_pick("Time to cut-off, to re-censor", "censor_time"),
    )
    mo.vstack([*_cautions, columns])
    return columns, uploaded


@app.cell(hide_code=True)
def _(columns, uploaded):
    chosen = columns.value
    _flags = {
        f"{chosen[name]}_event": chosen[f"{name}_event"]
        for name in ("os", "pfs")
        if chosen[name] and f"{name}_event" in chosen
    }
    mo.stop(
        None in (chosen["arm"], chosen["os"], chosen["switch_time"], *_flags.values()),
        message("Choose the arm, survival, the time to switch, and each time's event flag."),
    )
    patients = uploaded.with_columns(**_flags)
    _arms = {str(arm): arm for arm in patients[chosen["arm"]].drop_nulls().unique().sort().head(50)}
    _usual = [arm for arm in _arms if arm.lower() in ("control", "placebo")]
    analysis = controls(
        control=mo.ui.dropdown(_arms, next(iter(_usual), None), label="Control arm"),
        covariates=mo.ui.text(placeholder="risk + age", label="Covariates"),
        bootstrap=mo.ui.checkbox(label="Bootstrap the intervals"),
    )
    analysis
    return analysis, chosen, patients


@app.cell(hide_code=True)
def _():
    def report(methods, cautions):
        estimates = methods.summary().select(
            pl.col("method").alias("Method"),
            pl.col("hazard_ratio").round(3).alias("Hazard ratio"),
            pl.col("lower").round(3).alias("Lower 95% limit"),
            pl.col("upper").round(3).alias("Upper"),
            pl.col("psi").round(3).alias("ψ"),
            pl.col("interval").alias("Interval"),
        )
        details = {
            name: mo.vstack([message(fit.assumptions), fit.plot()])
            for name, fit in list(methods.fits.items())[2:]
            if fit.hazard_ratio is not None
        }
        saving = download(methods.summary(), "adjusted.csv", "Download the estimates")
        return mo.vstack([methods.plot(), *cautions, table(estimates), mo.ui.tabs(details), saving])

    return (report,)


@app.cell(hide_code=True)
def _(analysis, chosen, patients, report, seed):
    _given = analysis.value
    mo.stop(_given["control"] is None, message("Choose the control arm."))
    with friendly_errors() as _cautions:
        own = tk.adjust.compare(
            patients,
            chosen["os"],
            control=_given["control"],
            arm=chosen["arm"],
            baseline=chosen["pfs"],
            switch_time=chosen["switch_time"],
            censor_time=chosen["censor_time"],
            covariates=typed_formula(_given["covariates"]),
            recensor=chosen["censor_time"] is not None,
            bootstrap=1000 if _given["bootstrap"] else None,
            seed=seed.value,
        )
    report(own, _cautions)


@app.cell(hide_code=True)
def _(assumptions, design, report, seed, upload):
    mo.stop(upload.value)
    with friendly_errors() as _cautions:
        _example = tk.adjust.compare(
            design.run(seed=seed.value).locked_data(),
            "os",
            control="control",
            baseline="pfs",
            covariates="risk" if assumptions.value["recorded"] else None,
        )
    report(_example, _cautions)


if __name__ == "__main__":
    app.run()
