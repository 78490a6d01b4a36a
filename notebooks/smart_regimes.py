import marimo

__generated_with = "0.26.1"
app = marimo.App(width="medium", app_title="Two-stage randomisation")

with app.setup:
    import warnings
    from html import escape

    import altair as alt
    import marimo as mo
    import polars as pl

    import trialkit as tk
    from trialkit import smart
    from trialkit.notebook import (
        controls,
        download,
        friendly_errors,
        message,
        seed_box,
        slider,
        table,
        themed,
        typed_formula,
    )


@app.cell(hide_code=True)
def _():
    mo.md("""
    # Two-stage randomisation

    **Which sequence of treatments is best, and how much do covariates sharpen the answer?**

    Patients are randomised to a first treatment, and those who respond are randomised again. The
    regime 1 → 2 means "start on 1 and, after a response, give 2". Times are in the data's unit.

    ## Assumptions
    """)
    return


@app.cell(hide_code=True)
def _():
    source = mo.ui.radio(["Simulate a trial", "Upload a trial"], "Simulate a trial", inline=True)
    upload = mo.ui.file(
        kind="area", label="A row per subject, or per interval: CSV, Excel, SAS, ..."
    )
    scenario = controls(
        n=slider("Subjects", 100, 3000, step=100, value=1000),
        censoring=slider("Hazard of censoring", 0, 1.5, step=0.1, value=0.5),
        first_ratio=slider(
            "First treatment: hazard ratio of 2 to 1", 0.3, 1.5, step=0.1, value=0.6
        ),
        second_ratio=slider("Second treatment: the same ratio", 0.3, 1.5, step=0.1, value=0.5),
        effect=slider("Hazard ratio of each covariate", 1, 8, step=0.5, value=4),
        seed=seed_box(),
    )
    source
    return scenario, source, upload


@app.cell(hide_code=True)
def _(scenario, source, upload):
    simulated = source.value == "Simulate a trial"
    scenario if simulated else upload
    return (simulated,)


@app.cell(hide_code=True)
def _(simulated, upload):
    mo.stop(
        not simulated and not upload.value,
        message("Choose a file with a row per subject, or start/stop rows."),
    )
    with friendly_errors():
        uploaded = None if simulated else tk.read_table(upload.contents(), name=upload.name())
    _headers = [] if simulated else uploaded.columns

    def _pick(label, *usual):
        found = [header for name in usual for header in _headers if header.lower() == name]
        return mo.ui.dropdown(_headers, next(iter(found), None), label=label)

    columns = controls(
        id=_pick("Subject", "id", "usubjid"),
        start=_pick("Start, if a row is an interval", "start", "entry"),
        response_time=_pick("Or time of response, if it is a subject", "response_time", "tr"),
        stop=_pick("Stop", "stop", "time"),
        status=_pick("Status (0 is censored)", "status"),
        first=_pick("First treatment", "a0", "first"),
        second=_pick("Second treatment", "a1", "second"),
        response=_pick("Response type, if any"),
        refused=_pick("Refused the second randomisation, if any", "refused"),
        response_code=mo.ui.number(1, step=1, value=2, label="Status of a response"),
    )
    if not simulated:
        mo.output.append(columns)
    return columns, uploaded


@app.cell(hide_code=True)
def _(columns, make_trial, scenario, simulated, uploaded):
    _chosen = dict(columns.value)
    _response_time, _read = _chosen.pop("response_time"), smart.read_data
    if _chosen["start"] is None and _response_time is not None:
        del _chosen["start"], _chosen["response_code"]
        _chosen |= {"time": _chosen.pop("stop"), "response_time": _response_time}
        _read = smart.read_subjects
    _optional = ("response", "refused", *["id"] * (_read is smart.read_subjects))
    _unset = [role for role, name in _chosen.items() if name is None and role not in _optional]
    mo.stop(not simulated and _unset, message(f"Still to choose: {', '.join(_unset)}."))
    with friendly_errors():
        data = make_trial(**scenario.value) if simulated else _read(uploaded, **_chosen)
    return (data,)


@app.cell(hide_code=True)
def _(columns, simulated, uploaded):
    _stop = None if simulated else columns.value["stop"]
    _times = uploaded[_stop].cast(pl.Float64, strict=False) if _stop else pl.Series([2.0])
    _outcomes = {"Risk": "risk", "Restricted mean": "rmst", "Time lost": "years_lost"}
    question = controls(
        outcome=mo.ui.dropdown(_outcomes, "Risk", label="Outcome", allow_select_none=False),
        time=mo.ui.number(value=float(f"{_times.quantile(0.75) or 1:.2g}"), label="At time"),
        cause=mo.ui.number(1, step=1, value=1, label="Status of the event"),
    )
    question
    return (question,)


@app.cell(hide_code=True)
def _(simulated):
    def _formula(label, example):
        text = example if simulated else ""
        return mo.ui.text(text, label=label, placeholder="such as age + sex", full_width=True)

    formulas = controls(
        first=_formula("Covariates known at the first randomisation", "X01 + X02"),
        second=_formula("Covariates known at the second", "X01 + X02 + X11 + X12 + TR"),
        censoring=_formula("Covariates known during follow-up", "X01 + X02 + X11 + X12"),
        by_second=mo.ui.checkbox(label="Censoring may depend on the second treatment"),
    )
    formulas
    return (formulas,)


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## The design

    Those who followed a regime are weighted up to stand in for those who were randomised away from
    it or censored. Covariates *augment* that estimate: they recover what the others still tell.
    """)
    return


@app.cell
def _():
    def make_trial(n, first_ratio, second_ratio, effect, censoring, seed):
        return smart.simulate(
            n,
            first_hazard={1: 0.5, 2: 0.5 * first_ratio},
            response_rate=1.0,
            second_hazard={1: 0.5, 2: 0.5 * second_ratio},
            covariate_effect=effect,
            censoring_hazard=censoring,
            seed=seed,
        )

    def analyse(data, outcome, time, cause, first, second, censoring, by_second):
        strata = [data.layout.first, data.layout.second]
        return smart.regime_risk(
            data,
            time,
            outcome=outcome,
            cause=cause,
            augment_first=typed_formula(first),
            augment_second=typed_formula(second),
            augment_censoring=typed_formula(censoring),
            censoring_strata=strata if by_second else strata[:1],
        )

    mo.show_code()
    return analyse, make_trial


@app.cell(hide_code=True)
def _(data):
    mo.output.append(mo.md("## One trial\nSubjects with no second treatment did not respond."))
    mo.output.append(table(data.summary()))
    with friendly_errors():
        curves = smart.regime_survival(data)
    mo.output.append(smart.plot_survival(curves.filter(pl.col("at_risk") >= 5)))
    return


@app.cell(hide_code=True)
def _(analyse, data, formulas, question):
    settings = question.value | formulas.value
    with friendly_errors():
        fit = analyse(data, **settings)
    mo.output.append(fit.plot("forest"))
    return fit, settings


@app.cell(hide_code=True)
def _(fit):
    names = [f"{first} → {second}" for first, second, *_ in fit.regimes.rows()]
    mo.stop(len(names) < 2, message("There is only one regime, so nothing to compare."))
    reference = mo.ui.dropdown(names, names[0], label="Compare with", allow_select_none=False)
    scale = mo.ui.radio(["Difference", "Ratio"], "Difference", inline=True)
    mo.vstack(
        [
            mo.md("""
            ## Contrasts

            From the estimator augmented for both randomisations. The p-values are two-sided, and
            not adjusted for the number of comparisons.
            """),
            mo.hstack([reference, scale], justify="start", gap=2),
        ]
    )
    return names, reference, scale


@app.cell(hide_code=True)
def _(fit, names, reference, scale):
    _base, _ratio = names.index(reference.value), scale.value == "Ratio"
    contrasts = fit.contrast(
        lambda p: {
            f"{name} against {reference.value}": p[k] / p[_base] if _ratio else p[k] - p[_base]
            for k, name in enumerate(names)
            if k != _base
        },
        null=1 if _ratio else 0,
    )
    table(contrasts)
    return (contrasts,)


@app.cell(hide_code=True)
def _(analyse, data, fit, names, settings):
    steps = [
        "None",
        "First randomisation",
        "Second randomisation",
        "Both",
        "Censoring",
        "All three",
    ]

    def each_augmentation(trial, full):
        """A row per augmentation and regime. `full` is the fit with censoring covariates."""
        with warnings.catch_warnings(action="ignore"):  # those of `full` say the same
            without = analyse(trial, **settings | {"censoring": ""}).table
        ends = full.table.filter(pl.col("estimator").is_in(["simple", "both"]))
        labels = [step for step in steps for _ in range(full.regimes.height)]
        return pl.concat([without, ends]).with_columns(augmentation=pl.Series(labels))

    gains = (
        each_augmentation(data, fit)
        .with_columns(regime=pl.Series(names * len(steps)))
        .with_columns(gain=(pl.col("se").first().over("regime") / pl.col("se")) ** 2 - 1)
        .with_columns(pl.col("gain").round(6))
        .filter(pl.col("augmentation") != "None")
    )
    _bars = (
        alt.Chart(gains)
        .mark_bar()
        .encode(
            alt.X("gain:Q", title="Worth this many more subjects").axis(format="+.1~%"),
            alt.Y("augmentation:N", title="Augmentation", sort=steps),
            alt.YOffset("regime:N", sort=names),
            alt.Color("regime:N", title="Regime (first → second)", sort=names).legend(
                orient="bottom", columns=4, titleLimit=0
            ),
            tooltip=["regime", "augmentation", alt.Tooltip("gain:Q", format="+.1%")],
        )
        .properties(width=480, height=60 + 14 * gains.height)
    )
    mo.vstack(
        [
            mo.md("""
            ## What each augmentation gains

            A gain of 10% is the precision that the plain estimate would have with 10% more
            subjects. It is estimated from this one trial, and can fall below 0 in a small one.
            """),
            themed(_bars, "Gain in precision over no augmentation")
            if (gains["gain"] != 0).any()
            else message("Nothing so far: name some covariates under Assumptions."),
        ]
    )
    return each_augmentation, gains


@app.cell(hide_code=True)
def _(simulated):
    precise = mo.ui.run_button(label="Simulate 1,000 trials")
    _text = (
        "Bias, spread and coverage of the 95% intervals over repeated trials, for regime 1 → 1."
        if simulated
        else "These need true values to compare with, so they are shown for simulated trials only."
    )
    mo.vstack([mo.md(f"## Operating characteristics\n{_text}"), *[precise] * simulated])
    return (precise,)


@app.cell(hide_code=True)
def _(analyse, data, each_augmentation, make_trial, precise, scenario, settings, simulated):
    mo.stop(not simulated)
    _n, _rows = 1000 if precise.value else 40, []
    with friendly_errors(), warnings.catch_warnings(action="ignore"):
        _true = data.truth(settings["time"], cause=settings["cause"], outcome=settings["outcome"])
        for _k in mo.status.progress_bar(range(_n), remove_on_exit=True):
            _trial = make_trial(**scenario.value | {"seed": 1000 * data.seed + _k})
            _rows.append(each_augmentation(_trial, analyse(_trial, **settings)))
    _error = pl.col("estimate") - pl.col("truth")
    _covers = pl.col("truth").is_between("lower", "upper")
    _summary = (
        pl.concat(_rows)
        .join(_true.head(1), on=["first", "second"], maintain_order="left")
        .group_by("augmentation", maintain_order=True)
        .agg(
            trials=_error.count(),
            bias=_error.mean(),
            bias_se=_error.std() / _error.count().sqrt(),
            sd=_error.std(),
            sd_se=_error.std() / (2 * _error.count() - 2).sqrt(),
            coverage=_covers.mean(),
            coverage_se=_covers.cast(pl.Float64).std() / _error.count().sqrt(),
        )
    )
    _words = {"bias_se": "± bias", "sd": "spread", "sd_se": "± spread", "coverage_se": "± coverage"}
    _note = "Each ± column is a Monte Carlo error."
    if not precise.value:
        _note += (
            f" **{_n} trials say little about coverage:** intervals that cover 95% can easily "
            "show anything from 88% to 100%. Press the button to judge it."
        )
    mo.output.append(table(_summary.with_columns(pl.col(pl.Float64).round(4)).rename(_words)))
    mo.output.append(mo.md(_note))
    return


@app.cell(hide_code=True)
def _(contrasts, fit, gains, names, settings):
    _both = fit.table.filter(estimator="both").with_columns(regime=pl.Series(names))
    mo.stop(_both["estimate"].has_nulls(), message("Some estimates are null: see the warning."))
    _rmst = settings["outcome"] == "rmst"
    _best, _next = _both.sort("estimate", descending=_rmst).head(2).to_dicts()
    _i, _j = names.index(_best["regime"]), names.index(_next["regime"])
    _lead = fit.contrast(lambda p: p[_i] - p[_j]).row(0, named=True)
    _clear = _lead["lower"] > 0 or _lead["upper"] < 0
    _what = {"risk": "lowest risk", "rmst": "longest mean", "years_lost": "least time lost"}
    _gain = gains.filter(augmentation="All three")["gain"].fill_nan(0).median()
    _verdict = (
        f"Regime {_best['regime']} has the {_what[settings['outcome']]} at time "
        f"{settings['time']:g}: {_best['estimate']:.3g} (95% interval {_best['lower']:.3g} "
        f"to {_best['upper']:.3g}). It differs from the next best, {_next['regime']}, by "
        f"{_lead['estimate']:.2g} ({_lead['lower']:.2g} to {_lead['upper']:.2g}), so the "
        f"trial {'tells' if _clear else 'does not tell'} these two apart, with no allowance "
        f"for having picked them from {len(names)}. For the typical regime, augmentation "
        f"is worth {abs(_gain):.0%} {'more' if _gain >= 0 else 'fewer'} subjects."
    )
    mo.vstack(
        [
            mo.md("## What to conclude"),
            mo.Html(f"<p>{escape(_verdict)}</p>"),  # not Markdown: labels may come from a file
            mo.hstack(
                [
                    download(fit.summary(), "regimes.csv", "Download the estimates"),
                    download(contrasts, "contrasts.csv", "Download the contrasts"),
                ],
                justify="start",
            ),
        ]
    )
    return


if __name__ == "__main__":
    app.run()
