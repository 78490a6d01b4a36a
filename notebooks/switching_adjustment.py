import marimo

__generated_with = "0.26.1"
app = marimo.App(width="full", app_title="Adjusting for switching")

with app.setup:
    import math
    import warnings

    import altair as alt
    import polars as pl

    import trialkit as tk
    from trialkit import notebook as nb

    METHODS = ["as randomised", "censor at switch", "RPSFT", "two-stage", "IPCW"]


@app.cell(hide_code=True)
def _():
    def _share(label, value):
        return nb.number(label, value, at_least=0, at_most=1)

    def _when(source, **settings):
        return {name: setting.when(source=source) for name, setting in settings.items()}

    _sources = {"Simulate my design": "design", "Analyse my trial: a row a patient": "plain"}
    _sources |= {"Analyse my trial: an ADTTE": "adtte", "IPCW from start and stop rows": "rows"}
    _own, _people = ["plain", "adtte", "rows"], ["plain", "adtte"]
    page = nb.Page(
        "Adjusting for switching",
        "If controls may switch at progression, which method recovers the effect on survival?",
        {
            "Task": dict(source=nb.choice("What to do", _sources)),
            "Design": _when(
                "design",
                patients=nb.number("Patients, 1:1", 400, whole=True, at_least=4),
                months=nb.number("Months to recruit", 18, above=0),
                deaths=nb.number("Deaths at the analysis", 280, whole=True, at_least=2),
                lost=nb.number("Share who drop out in a year", 0, at_least=0, below=1),
                median_pfs=nb.number("Control median PFS, months", 4, above=0),
                median_os=nb.number("Control median OS, months", 12, above=0),
                hazard_ratio=nb.number("Hazard ratio in a risk group", 0.65, above=0),
                high=_share("Share at high risk", 0.5),
                risk_ratio=nb.number("Hazard ratio, high to low risk", 2.5, above=0),
                recorded=nb.choice("The risk group is", {"Recorded": True, "Not recorded": False}),
                switch_low=_share("Share who switch, low risk", 0.3),
                switch_high=_share("Share who switch, high risk", 0.7),
                opens=nb.number("Month switching opens", 0, at_least=0),
                margin=nb.number("Bias to tolerate, as a share", 0.05, above=0, below=1),
            ),
            "Your trial, with times from each patient's entry": {
                "path": nb.upload("Data file").when(source=_own),
                "adsl": nb.upload("ADSL file, if needed").when(source="adtte"),
                **_when(
                    _own,
                    arm=nb.text("Arm column, if not arm or TRTP"),
                    control=nb.text("Control arm", "control"),
                    survival=nb.text("Survival: column or PARAMCD", "os"),
                ),
                "progression": nb.text("Progression, if known", "pfs").when(source=_people),
                **_when("rows", id=nb.text("Patient", "id"), start=nb.text("Row's start", "start")),
                "died": nb.text("Column that is 1 for death", "os_event").when(
                    source=["plain", "rows"]
                ),
                "cutoff": nb.text("Time to cut-off, to re-censor", "censor_time").when(
                    source=_people
                ),
                "progressed": nb.text("And for progression", "pfs_event").when(source="plain"),
                **_when(
                    _own,
                    switch=nb.text("Time to switch", "switch_time"),
                    covariates=nb.text("Covariates, as in risk + age"),
                    bootstrap=nb.number(
                        "Bootstrap samples, if any", None, whole=True, at_least=100
                    ),
                ),
            },
            "Analysis": dict(
                effect=nb.number("Switchers' share of the effect", 1, at_least=0).when(
                    source=["design", *_people]
                ),
                alpha=nb.number("One-sided alpha", 0.025, above=0, below=0.5),
                n=nb.number("Simulated trials", 2000, whole=True, at_least=100).when(
                    source="design"
                ),
                seed=nb.number("Seed", 1, whole=True, at_least=0),
            ),
        },
        about="""
        High risk hastens progression and death alike; the medians are those of a control midway
        between the two groups. Treatment stretches all of a patient's time. Controls switch at
        progression, or when switching opens if that is later.

        Each simulated trial is analysed by every method, and once more with the same patients had
        nobody switched. That is the truth, which no real trial can know. Bias compares each
        estimate with its own trial's truth. Coverage is the share of trials whose interval, without
        a bootstrap, holds the mean truth. In a simulation RPSFT assumes that switchers get the
        whole effect, whatever they do get; for your trial it assumes the share that you give.

        With start and stop rows, the column of survival holds the time at which each row stops, and
        the covariates may change from row to row.
        """,
    )
    page.sidebar()
    return (page,)


@app.cell(hide_code=True)
def _(page):
    page.show(answer)


@app.function
def make_arm(name, ratio, median_pfs, median_os, high, risk_ratio):
    if median_pfs >= median_os:
        raise tk.DesignError("The median PFS must be below the median OS.")
    rate = math.log(2) * ratio * risk_ratio ** (pl.col("risk") - 0.5)
    death = rate / median_os
    outcomes = tk.illness_death(rate / median_pfs - death, death, death)
    return tk.Arm(name, tk.Baseline("risk", tk.bernoulli(high)), outcomes)


@app.function
def make_design(
    patients, months, deaths, lost, hazard_ratio, recorded, switching, effect, opens, alpha, **risks
):
    if deaths > patients:
        raise tk.DesignError("“Deaths at the analysis” cannot be more than “Patients”.")
    model = {"baseline": "pfs", "covariates": "risk" if recorded else None, "level": 1 - 2 * alpha}

    def final(trial):
        """Survival is analysed by each method, and again as if nobody had switched."""
        unswitched = trial.locked_data(switching=False)
        truth = tk.cox(unswitched, "os", control="control", alternative="less")
        trial.save(log_truth=truth["estimate"][0])
        methods = tk.adjust.compare(trial.locked_data(), "os", control="control", **model)
        for method, ratio, lower, upper, *_ in methods.summary().rows():
            trial.save(**{method: ratio, f"{method} lower": lower, f"{method} upper": upper})

    switch = tk.Switch(
        arms="control",
        to="treated",
        at="pfs",
        probability=switching[0] * (1 - pl.col("risk")) + switching[1] * pl.col("risk"),
        stretch={"os": hazard_ratio**-effect},
        delay=opens,
    )
    return tk.Design(
        arms=[make_arm("control", 1, **risks), make_arm("treated", hazard_ratio, **risks)],
        n_patients=patients,
        accrual=tk.Accrual(patients / months),
        dropout=tk.exponential(rate=-math.log(1 - lost) / 12) if lost else None,
        regimens=[switch],
        death="os",
        milestones=[tk.Milestone("final", tk.events("os", deaths), final)],
    )


@app.function
def quantities():
    truth, found = pl.col("log_truth").cast(float), {}
    for method in METHODS:
        ratio, lower, upper = (
            pl.col(method + end).cast(float).log() for end in ("", " lower", " upper")
        )
        covers = truth.mean().is_between(lower, upper)
        found[f"Bias of the log hazard ratio, {method}"] = ratio - truth
        found[f"Coverage, {method}"] = covers.fill_null(False)
        found[f"Claims benefit, {method}"] = (upper < 0).fill_null(False)
        found[f"Has an estimate, {method}"] = ratio.is_not_null()
    return found


@app.function
def spread(trials, truth):
    ratio = pl.col("value").cast(float)
    found = trials.select(METHODS).unpivot().group_by("variable", maintain_order=True)
    found = found.agg(
        mean=ratio.log().mean().exp(), low=ratio.quantile(0.1), up=ratio.quantile(0.9)
    )
    rows = alt.Chart(found).encode(alt.Y("variable:N", title=None).scale(domain=METHODS))
    x = {"title": "Hazard ratio", "scale": alt.Scale(type="log", nice=False, padding=20)}
    line = alt.Chart(pl.DataFrame({"truth": [truth]})).mark_rule(color="black", strokeDash=[4, 3])
    chart = line.encode(alt.X("truth:Q", **x))
    chart += rows.mark_rule(strokeWidth=2).encode(alt.X("low:Q", **x), x2="up:Q")
    chart += rows.mark_point(filled=True, size=90, opacity=1).encode(alt.X("mean:Q", **x))
    title = "The mean and middle 80% of each method's estimates; the truth is dashed"
    return nb.themed(chart.properties(width=520, height=170), title)


@app.function
def simulate(assumed, n, seed):
    """The figures, and the share of trials that gave each caution."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        figures = nb.Figures.simulate(make_design, assumed, {"Assumed": {}}, quantities(), n, seed)
    shares = {}
    for warning in caught:
        caution = getattr(warning.message, "caution", None)
        if caution is None or "shares" not in caution.figures:
            warnings.warn(warning.message, stacklevel=1)
        else:
            shares |= {each.plain: share for each, share in caution.figures["shares"].items()}
    return figures, dict(sorted(shares.items(), key=lambda each: -each[1]))


@app.function
def simulated(n, seed, margin, switch_low, switch_high, **assumed):
    assumed["switching"] = switch_low, switch_high
    figures, cautions = simulate(assumed, n, seed)
    trials, alpha = figures.trials, assumed["alpha"]
    if trials["log_truth"].count() < 0.9 * n:
        raise tk.DesignError("These trials have too few deaths for a hazard ratio.")
    truth, limit = math.exp(trials["log_truth"].mean()), math.log1p(margin)
    close, off, unsure = (
        f"Within {100 * margin:g}% of it on average",
        "Off by more",
        "Too near to call",
    )
    groups = {close: [], off: [], unsure: [], "Often without an estimate": []}
    rows, short = [], []
    for method in METHODS:
        bias, covers, power, given = (figures["Assumed", q] for q in quantities() if method in q)
        low, high = bias.interval
        verdict = close if -limit < low and high < limit else unsure
        verdict = off if low > limit or high < -limit else verdict
        groups[verdict if given.mean >= 0.9 else "Often without an estimate"].append(method)
        if given.mean >= 0.9 and covers.mean + 3 * covers.se < 1 - 2 * alpha:
            short.append(method)
        percent = f"{math.expm1(bias.mean):+.1%} ± {bias.se:.1%}" if bias.n > 1 else "–"
        rows.append([method, percent, *map(str, [covers, power, given])])
    headings = ["Method", "Bias", "Coverage", "Claims benefit", "Has an estimate"]
    details = {"Each method's bias and coverage": [pl.DataFrame(rows, headings, orient="row")]}
    if cautions:
        shares = [f"{100 * share:.3g}%" for share in cautions.values()]
        details["Each caution"] = [pl.DataFrame({"Caution": list(cautions), "Trials": shares})]
    verdicts = " ".join(f"{words}: {', '.join(each)}." for words, each in groups.items() if each)
    claims = figures["Assumed", "Claims benefit, as randomised"]
    return nb.Answer(
        f"Had nobody switched, the hazard ratio would be **{truth:.2f}**. {verdicts}",
        spread(trials, truth),
        [
            *(f"Caution, in {p:.0%} of trials. {why}" for why, p in cautions.items() if p >= 0.05),
            f"Intervals hold the truth too seldom for: {', '.join(short)}. A bootstrap mends an "
            "interval that is too narrow, but not a bias."
            if short
            else f"No usable method's coverage is shown to be below {100 - 200 * alpha:g}%.",
            f"As randomised, the type I error is {claims.against(alpha)}."
            if assumed["hazard_ratio"] == 1
            else f"As randomised, {claims} of trials claim benefit. A hazard ratio of 1 gives each "
            "method's type I error.",
            "Try the assumptions that you doubt. RPSFT needs switchers to get the whole effect. "
            "Two-stage and IPCW need the risk group recorded, switching open from the start, and "
            "some patients who do not switch.",
        ],
        details,
        subject=figures,
        reported=list(details),
        files={"Trials (CSV)": ("switching_adjustment.csv", figures.trials)},
    )


@app.function
def read_trial(path, adsl, flags, columns):
    """`flags` names each time's event flag; `columns` are the others that the file must have."""
    data = tk.read_adtte(path, adsl=adsl).collect() if adsl else tk.read_table(path)
    headers = {header.lower(): header for header in data.columns}
    for name in [*filter(None, columns), *flags, *flags.values()]:
        if name.lower() not in headers:
            raise tk.DataError(
                f"The file has no column “{name}”. It has {', '.join(data.columns)}."
            )
    for time, flag in flags.items():
        if flag.lower().startswith(("cnsr", "cens")):
            raise tk.DataError(
                f"“{flag}” seems to mark censoring. Name one that is 1 for an event."
            )
        event = headers.get(f"{time}_event".lower(), f"{headers[time.lower()]}_event")
        data = data.with_columns(data[headers[flag.lower()]].alias(event))
    return data


@app.function
def analysed(path, arm, survival, progression, switch, cutoff, covariates, alpha, effect, **given):
    if path is None:
        return nb.Answer("Choose your trial's file at the side, and name its columns there.")
    if not (survival and switch) or (covariates and not progression):
        raise tk.DesignError(
            "Name survival and the time to switch, and progression for covariates."
        )
    if "adsl" in given:  # an ADTTE's parameters are in capitals
        survival, progression = survival.upper(), progression.upper()
    flags = {survival: given.pop("died", None), progression: given.pop("progressed", None)}
    flags = {time: flag for time, flag in flags.items() if time and flag is not None}
    methods = tk.adjust.compare(
        read_trial(path, given.pop("adsl", None), flags, [arm, switch, cutoff]),
        survival,
        arm=arm or None,
        baseline=progression or None,
        switch_time=switch,
        censor_time=cutoff or None,
        recensor=bool(cutoff),
        covariates=nb.typed_formula(covariates),
        switcher_effect=effect,
        level=1 - 2 * alpha,
        **given,
    )
    plain, _, *adjusted = methods.fits.values()
    ratios = {
        f.method: f"**{f.hazard_ratio:.2f}**" for f in methods.fits.values() if f.hazard_ratio
    }
    first, *others = (f"{ratios.get(f.method, 'not found')}" for f in [plain, *adjusted])
    others = ", ".join(f"{r} by {f.method}" for r, f in zip(others, adjusted, strict=True))
    words = {"method": "Method", "hazard_ratio": "Hazard ratio", "lower": "Lower limit"}
    words |= {"upper": "Upper limit", "psi": "ψ", "interval": "How the limits were found"}
    return nb.Answer(
        f"Of your {plain.diagnostics['patients']:,} patients, {plain.diagnostics['switchers']:,} "
        f"switched. The hazard ratio is {first} as randomised. Adjusted, it is {others}.",
        methods.plot(),
        [
            f"Intervals are {100 - 200 * alpha:g}%. No data can show that a method's assumptions "
            "hold: simulate your design to see which to trust."
        ],
        {"The estimates": [methods.summary().select(*words).rename(words)]}
        | {f"By {f.method}": [f.assumptions, f.plot()] for f in adjusted if f.hazard_ratio},
        subject=methods,
        files={"Estimates (CSV)": ("adjusted.csv", methods.summary())},
    )


@app.function
def weighted(path, arm, survival, died, switch, covariates, alpha, **given):
    if path is None:
        return nb.Answer("Choose your trial's file at the side, and name its columns there.")
    given |= {"arm": arm or None, "event": died, "switch_time": switch, "level": 1 - 2 * alpha}
    fit = tk.adjust.ipcw(path, survival, covariates=nb.typed_formula(covariates), **given)
    if fit.lower is None:
        raise tk.DataError(" ".join(note.plain for note in fit.notes))
    return nb.Answer(
        f"Of your {fit.diagnostics['patients']:,} patients, {fit.diagnostics['switchers']:,} "
        f"switched. The hazard ratio is {fit.unadjusted.hazard_ratio:.2f} as randomised. By IPCW "
        f"it is **{fit.hazard_ratio:.2f}** ({100 - 200 * alpha:g}% interval {fit.lower:.2f} to "
        f"{fit.upper:.2f}).",
        fit.plot(),
        [fit.assumptions],
        {"The weights": [fit.plot("weights")]},
        subject=fit,
        files={"Weighted rows (CSV)": ("weighted.csv", fit.table)},
    )


@app.function
def answer(source, **assumed):
    return {"design": simulated, "rows": weighted}.get(source, analysed)(**assumed)


if __name__ == "__main__":
    app.run()
