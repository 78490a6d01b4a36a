import marimo

__generated_with = "0.26.1"
app = marimo.App(width="full", app_title="Two-stage randomisation")

with app.setup:
    import math
    import re
    import warnings

    import polars as pl

    import trialkit as tk
    from trialkit import notebook as nb

    OUTCOMES = {"Risk": "risk", "Restricted mean": "rmst", "Time lost": "years_lost"}
    DAYS_IN = {None: 1, "month": 30.4375, "year": 365.25}


@app.cell(hide_code=True)
def _():
    def _when(source, **settings):
        return {name: setting.when(source=source) for name, setting in settings.items()}

    _sources = {"An invented trial": "invented"}
    _sources |= {"My trial: a row a subject": "subjects", "My trial: start and stop rows": "rows"}
    _sources |= {"Size a trial by formula": "formula", "Size a trial by simulation": "scenario"}
    _trials, _sizes = ["invented", "subjects", "rows"], ["formula", "scenario"]
    _again = {"Responders": "responders", "Non-responders": "non_responders"}
    _aims = {"Two regimes": "regimes", "First treatments": "first", "Second treatments": "second"}
    _own, _late = ["subjects", "rows"], {"Is an error": "error", "Is no response": "ignore"}
    _units = {"As in the file": None, "Days as months": "month", "Days as years": "year"}
    page = nb.Page(
        "Two-stage randomisation",
        "Which sequence of treatments is best, and how many patients does it take to tell?",
        {
            "Data": {
                "source": nb.choice("What to do", _sources),
                **_when(
                    "invented",
                    subjects=nb.number("Subjects", 1000, whole=True, at_least=20),
                    covariate_effect=nb.number("Hazard ratio of each covariate", 4, above=0),
                    before=nb.number("Median on first treatment 1", 16, above=0),
                    first_ratio=nb.number("Hazard ratio of first 2 to 1", 0.6, above=0),
                    after=nb.number("Median on second treatment 1", 16, above=0),
                    second_ratio=nb.number("Hazard ratio of second 2 to 1", 0.5, above=0),
                    responding=nb.number("Median time to response", 8, above=0),
                    leaving=nb.number("Median time to censoring", 16, above=0, optional=True),
                ),
                "seed": nb.number("Seed", 1, whole=True, at_least=0, below=2**32).when(
                    source=["invented", "scenario"]
                ),
                **_when(
                    "formula",
                    aim=nb.choice("Compare", _aims),
                    rerandomise=nb.choice("Randomise again", _again | {"Everyone": "all"}),
                    effect=nb.number("Effect, in SDs or risk", 0.3),
                    baseline=nb.number("Risk it adds to, if binary", None, above=0, below=1),
                    response_rate=nb.number("Share who respond", 0.4, at_least=0, at_most=1),
                ),
                **_when(
                    "scenario",
                    purpose=nb.choice("Compare", _aims | {"Choose the best regime": "best"}),
                    again=nb.choice("Randomise again", _again),
                    on_first=nb.numbers("Medians on first 1, 2", [9, 14], above=0).gives("first"),
                    on_second=nb.numbers("Medians on second 1, 2", [16, 30], above=0).gives(
                        "second"
                    ),
                    rates=nb.numbers(
                        "Share who respond to 1, 2", [0.4, 0.5], at_least=0, at_most=1
                    ).gives("response_rate"),
                    assessed=nb.number("Response is assessed at", 3, above=0).gives(
                        "response_time"
                    ),
                    compared=nb.number("Survival is compared at", 18, above=0).gives("time"),
                    accrual_time=nb.number("Time to recruit", 24, at_least=0),
                    follow_up=nb.number("Follow-up after that", 12, at_least=0),
                    dropout=nb.number("Share lost by the comparison", 0.1, at_least=0, below=1),
                    n=nb.number("Simulated trials", 2000, whole=True, at_least=100),
                ),
                "pair": nb.text("The two regimes", "1 → 1, 2 → 2")
                .gives("compare")
                .when(source="scenario", purpose="regimes"),
                "margin": nb.number(
                    "Survival short of best that will do", 0, at_least=0, below=1
                ).when(source="scenario", purpose="best"),
                **_when(
                    _own,
                    path=nb.upload("Data file"),
                    first=nb.text("First treatment's column", "A0"),
                    second=nb.text("Second treatment's column", "A1"),
                    status=nb.text("Status (0 is censored)", "status"),
                    response=nb.text("Type of response, if any"),
                ),
                **_when(
                    "subjects",
                    time=nb.text("Time to event or censoring", "time"),
                    response_time=nb.text("Time to response", "response_time"),
                    responded=nb.text("Responded, if all have a time"),
                    late_response=nb.choice("A response after the end", _late),
                ),
                **_when(
                    "rows",
                    id=nb.text("Subject", "id"),
                    response_code=nb.number("Status of a response", 2, whole=True, above=0),
                    start=nb.text("Start", "start"),
                    stop=nb.text("Stop", "stop"),
                ),
                "refused": nb.text("Refused the second, if any").when(source=_own),
                "refusal": nb.text("A refuser's value, if not yes").when(source=_own),
            },
            "Analysis": dict(
                power=nb.number("Power, or chance of the best", 0.8, above=0, below=1).when(
                    source=_sizes
                ),
                alpha=nb.number("Two-sided alpha", 0.05, above=0, below=0.5),
                **_when(
                    _trials,
                    outcome=nb.choice("Outcome", list(OUTCOMES)),
                    horizon=nb.number("At time", 24, above=0),
                    by_second=nb.choice(
                        "Censoring varies by", {"First treatment": 0, "Both": 1}
                    ).gives("censoring_strata"),
                ),
                **_when(
                    _own,
                    cause=nb.number("Status of the event", 1, whole=True, above=0),
                    at_first=nb.text("Covariates at entry: age + sex").gives("augment_first"),
                    at_second=nb.text("Covariates at the response").gives("augment_second"),
                    in_follow_up=nb.text("Covariates for censoring").gives("augment_censoring"),
                    unit=nb.choice("Show times", _units),
                ),
            ),
        },
        about="""
        Patients are randomised to a first treatment, and those who respond are randomised again.
        The regime 1 → 2 means "start on 1 and, after a response, give 2". Those who followed a
        regime are weighted up to stand in for those who were randomised away from it or censored,
        and for any who refused the second randomisation. Covariates *augment* that estimate: they
        recover what the others still tell. A gain of 10% is worth 10% more subjects.

        All times share one unit. An invented trial has constant hazards, and two yes/no covariates
        at each randomisation; its medians are those of a subject midway between yes and no. With a
        row a subject, a covariate named at the response but not at entry is unknown until then.

        For a size by formula, the effect is in standard deviations (SDs), or it is a difference of
        risks if you give the risk that it adds to. For a size by simulation, a first treatment's
        median holds until a patient is randomised again, and a second's counts from then.
        """,
    )
    page.sidebar()
    return (page,)


@app.cell(hide_code=True)
def _(page):
    page.show(answer)


@app.function
def invent(subjects, before, first_ratio, after, second_ratio, responding, leaving, **others):
    rate = math.log(2)
    return tk.smart.simulate(
        subjects,
        first_hazard={1: rate / before, 2: rate / before * first_ratio},
        response_rate=rate / responding,
        second_hazard={1: rate / after, 2: rate / after * second_ratio},
        censoring_hazard=rate / leaving if leaving else 0,
        **others,
    )


@app.function
def read(source, path, refused, refusal, formulas, **columns):
    headers, columns = tk.read_table(path).columns, {k: v for k, v in columns.items() if v != ""}
    if refused and refusal:
        if refused not in headers:
            raise tk.DataError(f"The file has no column “{refused}”. It has {', '.join(headers)}.")
        refused = pl.col(refused).cast(str).str.strip_suffix(".0").eq_missing(refusal)
    columns["refused"] = None if isinstance(refused, str) and not refused else refused
    if source == "rows":
        return tk.smart.read_data(path, **columns)
    early, late = ({"".join(w) for w in re.findall(r"`(.+?)`|([\w.]+)", f)} for f in formulas[:2])
    roles = {name for name in columns.values() if isinstance(name, str)}
    later = [name for name in headers if name in late - early - roles]
    return tk.smart.read_subjects(path, second_stage=later, **columns)


@app.function
def analyse(data, formulas, outcome, horizon, alpha, by_second, cause=1, unit=None):
    first, second, censoring = map(nb.typed_formula, formulas)
    return tk.smart.regime_risk(
        data,
        horizon,
        outcome=OUTCOMES[outcome],
        cause=cause,
        augment_first=first,
        augment_second=second,
        augment_censoring=censoring,
        censoring_strata=[data.layout.first, data.layout.second][: 1 + by_second],
        level=1 - alpha,
        **shown_in(unit),
    )


@app.function
def shown_in(unit):
    return {"time_unit": unit, "data_unit": "day"} if unit else {}


@app.function
def named(table):
    return table.with_columns(regime=pl.format("{} → {}", "first", "second"))


@app.function
def one_trial(data, whose, formulas, **asked):
    last = data.subjects().sort("time").row(-1, named=True)
    end, when = last["time"] / DAYS_IN[asked["unit"]], asked["unit"] or "time"
    if last["status"] == 0 and asked["horizon"] > end:
        raise tk.DataError(f"Follow-up ends at {nb.in_words(end)}. Give an earlier “At time”.")
    fit = analyse(data, formulas, **asked)
    with warnings.catch_warnings(action="ignore"):  # those of `fit` say the same
        plain = analyse(data, [""] * 3, **asked).table.filter(estimator="simple")
        curves = tk.smart.regime_survival(data, level=1 - asked["alpha"], **shown_in(asked["unit"]))
    both = named(fit.table.filter(estimator="both")).with_row_index()
    joint, what = fit.joint_test().row(0, named=True), asked["outcome"].lower()
    if both["estimate"].has_nulls() or joint["p"] is None:
        raise tk.DataError("There are no regimes to compare at this time. Check “At time”.")
    longer = what == "restricted mean"
    best, *others = both.sort("estimate", descending=longer).to_dicts()
    gaps = fit.contrast(
        lambda p: {each["regime"]: p[each["index"]] - p[best["index"]] for each in others}
    )
    # The best was picked from the data, so each pair of regimes counts as a comparison.
    ahead = gaps.filter(pl.col("p") * math.comb(both.height, 2) < asked["alpha"])["contrast"]
    p = "p < 0.001" if joint["p"] < 0.001 else f"p = {joint['p']:.2g}"
    estimate, lower, upper = (nb.in_words(best[name]) for name in ("estimate", "lower", "upper"))
    sentence = f"In {whose} the regimes are not shown to differ in {what} at {when} "
    sentence += f"{asked['horizon']:g} (joint test, {p})."
    points = []
    if joint["p"] < asked["alpha"]:
        sentence = (
            f"In {whose} the regimes differ (joint test, {p}). Regime {best['regime']} has the "
            f"{'longest' if longer else 'lowest'} estimated {what} at {when} {asked['horizon']:g}: "
            f"**{estimate}** ({100 - 100 * asked['alpha']:g}% interval {lower} to {upper})."
        )
        beaten = ", ".join(ahead) or "no other regime"
        points.append(f"Allowing for all pairs of regimes, it is clearly better than {beaten}.")
    gain = ((plain["se"] / both["se"]) ** 2 - 1).fill_nan(0).clip(-1, 99).median()
    simple = fit.table.filter(estimator="simple")
    by_censoring = ((plain["se"] / simple["se"]) ** 2 - 1).fill_nan(0).clip(-1, 99).median()
    worth = f"is worth {gain:.0%} more subjects" if gain > 0.005 else "gains nothing"
    points.append(
        f"Against an analysis with no covariates, even for censoring, augmentation {worth} for the "
        "typical regime, as estimated from this one trial."
        if any(formulas)
        else "Name some covariates to see what they gain."
    )
    limits = {"lower": "Lower limit", "upper": "Upper limit"}
    estimates = {"regime": "Regime", "estimate": asked["outcome"], "se": "Standard error"} | limits
    contrasts = {"contrast": "Regime", "estimate": f"Less {best['regime']}"} | limits
    contrasts["p"] = "Two-sided p, unadjusted"
    return nb.Answer(
        sentence,
        fit.plot("forest").properties(width=520, height=max(200, 36 * both.height)),
        points,
        {
            "Estimates and contrasts": [
                "These are augmented for both randomisations.",
                both.select(*estimates).rename(estimates),
                gaps.select(*contrasts).rename(contrasts),
            ],
            "What each augmentation gains": [
                f"Covariates for censoring gain {by_censoring:.0%} for the typical regime, and all "
                "four estimators use them. Those for the first, the second or both randomisations "
                "add what is drawn here.",
                fit.plot("efficiency"),
            ],
            "Survival, and each path through the trial": [
                tk.smart.plot_survival(curves.filter(pl.col("at_risk") >= 5)),
                "Subjects with no second treatment were not due for one, or refused it.",
                data.summary(),
            ],
        },
        subject=fit,
        files={
            "Estimates (CSV)": ("regimes.csv", fit.summary()),
            "Contrasts (CSV)": ("contrasts.csv", gaps),
        },
    )


@app.function
def simulated_size(
    purpose, again, on_first, on_second, rates, assessed, compared, pair="", **given
):
    return tk.smart.size_by_simulation(
        first=dict(enumerate(on_first, 1)),
        second=dict(enumerate(on_second, 1)),
        response_rate=rates,
        response_time=assessed,
        time=compared,
        aim=purpose,
        rerandomise=again,
        compare=pair.split(",") if pair else None,
        **given,
    )


@app.function
def sized(size):
    points, details = [], {}
    if size.regimes is not None:
        points.append(
            "Monte Carlo error puts the size between {:,.0f} and {:,.0f}.".format(*size.interval)
        )
        implied = named(size.regimes).select(Regime="regime", Survival="truth")
        details["The survival that each regime would have"] = [implied]
    return nb.Answer(
        size.sentence().replace(f"{size.n_patients:,}", f"**{size.n_patients:,}**", 1),
        size.plot(),
        points,
        details,
        subject=size,
        files={"Power by size (CSV)": ("power.csv", size.curve)},
    )


@app.function
def answer(source, **given):
    if source in ("formula", "scenario"):
        return sized(tk.smart.size(**given) if source == "formula" else simulated_size(**given))
    asked = {k: given.pop(k, 1) for k in ("outcome", "horizon", "alpha", "by_second", "cause")}
    asked["unit"] = given.pop("unit", None)
    if source == "invented":
        formulas = ["X01 + X02", "X01 + X02 + X11 + X12 + TR", "X01 + X02 + X11 + X12"]
        return one_trial(invent(**given), "this invented trial", formulas, **asked)
    if given["path"] is None:
        return nb.Answer("Choose your trial's file at the side, and name its columns there.")
    formulas = [given.pop(name) for name in ("at_first", "at_second", "in_follow_up")]
    return one_trial(read(source, formulas=formulas, **given), "your trial", formulas, **asked)


if __name__ == "__main__":
    app.run()
