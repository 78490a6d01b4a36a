import marimo

__generated_with = "0.26.1"
app = marimo.App(width="full", app_title="Size a standard trial")

with app.setup:
    import math

    import polars as pl

    import trialkit as tk
    from trialkit import notebook as nb


@app.cell(hide_code=True)
def _():
    _survival = dict(
        median=nb.number("Median on control, months", 12, above=0),
        hazard_ratio=nb.number("Hazard ratio", 0.7, above=0),
        delay=nb.number("Months until that ratio begins", 0, at_least=0),
        test=nb.choice(
            "Test and method",
            {
                "Log-rank, usual formula": "usual",
                "Log-rank, by integration": "integration",
                "Fleming-Harrington (0, 0.5)": "late",
                "Modestly weighted, up to 2": "modest",
            },
        ),
        ratio_margin=nb.number("Hazard ratio to rule out", 1, above=0).gives("margin"),
        lost=nb.number("Share who drop out in a year", 0.05, at_least=0, below=1),
        rates=nb.numbers("Patients a month, by period", [20, 40], above=0),
        until=nb.numbers("Months at which that changes", [6], optional=True, above=0),
        months=nb.number("Months in all, if fixed", None, above=0).gives("duration"),
        enrolling=nb.number("Months to enrol, to find the rate", None, above=0).gives(
            "accrual_duration"
        ),
    )
    _counts = dict(
        yearly=nb.number("Events a year on control", 1.4, above=0).gives("control"),
        rate_ratio=nb.number("Rate ratio", 0.75, above=0),
        dispersion=nb.number("Dispersion, k in mu + k mu²", 0.5, at_least=0),
        followed=nb.number("Months for each patient", 12, above=0).gives("exposure"),
        rate_margin=nb.number("Rate ratio to rule out", 1, above=0).gives("margin"),
    )
    _single = dict(
        null=nb.number("Response rate that is too low", 0.1, above=0, below=1),
        rate=nb.number("Response rate hoped for", 0.3, above=0, below=1),
    )
    _ended = dict(
        design=nb.choice(
            "The design that was run",
            {"Optimal": "optimal", "Minimax": "minimax", "One stage": "one_stage"},
        ),
        responses=nb.number("Responses in all", None, whole=True, at_least=0),
        evaluable=nb.number("Evaluable patients in all", None, whole=True, above=0).gives(
            "n_patients"
        ),
    )
    _of_patients = {"endpoint": ["Mean", "Rate", "Count"]}
    _dropout = nb.number("Share who drop out", 0, at_least=0, below=1)
    _two_arms = {"endpoint": ["Event", "Mean", "Rate", "Count"]}
    _side = nb.choice("The event is", {"Bad, like death": "less", "Good": "greater"})
    _better = nb.choice("Better is", {"Higher": "greater", "Lower": "less"})
    _patients = nb.number("Patients, if months are not", 600, whole=True, above=0)
    _rate = {"endpoint": "Rate"}
    page = nb.Page(
        "Size a standard trial",
        "How many events and patients does a trial need, and how long will it take?",
        {
            "Endpoint": dict(
                endpoint=nb.choice(
                    "Kind",
                    {
                        "Time to event": "Event",
                        "Mean": "Mean",
                        "Rate (a proportion of patients)": "Rate",
                        "Count of recurrent events": "Count",
                        "Response in a single arm": "Single",
                    },
                ),
                lower=_side.gives("alternative").when(endpoint=["Event", "Count"]),
                higher=_better.gives("alternative").when(endpoint=["Mean", "Rate"]),
                difference=nb.number("Mean, treated less control", 0.4).when(endpoint="Mean"),
                sd=nb.number("Standard deviation", 1.5, above=0).when(endpoint="Mean"),
                control=nb.number("Proportion on control", 0.3, at_least=0, at_most=1).when(
                    **_rate
                ),
                treated=nb.number("Proportion if treated", 0.45, at_least=0, at_most=1).when(
                    **_rate
                ),
                margin=nb.text("Difference to rule out", "0").when(endpoint=["Mean", "Rate"]),
                **{name: each.when(endpoint="Event") for name, each in _survival.items()},
                **{name: each.when(endpoint="Count") for name, each in _counts.items()},
                **{name: each.when(endpoint="Single") for name, each in _single.items()},
                dropout=_dropout.when(endpoint=["Mean", "Rate", "Count", "Single"]),
                patients=_patients.gives("n_patients").when(endpoint="Event", months=None),
            ),
            "Design": dict(
                power=nb.number("Power", 0.9, above=0, below=1),
                alpha=nb.number("One-sided alpha", 0.025, above=0, below=0.5),
                ratio=nb.number("Treated for each control", 1, above=0).when(**_two_arms),
                looks=nb.numbers("Information at each look", [0.6, 1], above=0, at_most=1).when(
                    **_two_arms
                ),
                spending=nb.choice(
                    "Alpha spending", {"O'Brien-Fleming": "obrien_fleming", "Pocock": "pocock"}
                ).when(**_two_arms),
                gamma=nb.number("Gamma for futility, if any", -2, optional=True)
                .gives("futility")
                .when(**_two_arms),
                prior=nb.number("Prior SD of the effect, for assurance", None, above=0).gives("sd"),
            ),
            "During or after the trial": dict(
                blinded=nb.upload("Blinded data, to size again").when(**_of_patients),
                outcome=nb.text("Its column of outcomes", "outcome").when(**_of_patients),
                at_risk=nb.text("Its column of months at risk", "months").when(endpoint="Count"),
                **{name: each.when(endpoint="Single") for name, each in _ended.items()},
            ),
        },
        time_unit="month",
        about="""
        Events follow Schoenfeld's formula, means the t test, proportions the score test, and
        counts a negative binomial model. A single arm gets Simon's exact designs. Assurance is the
        power averaged over a prior on the effect; for a ratio, give the SD of its logarithm.

        Alpha is spent by a Lan-DeMets function. The futility boundary spends beta
        by Hwang, Shih and DeCani's function, and does not bind; a lower gamma stops later. A
        positive z is benefit. For non-inferiority, give the effect to rule out.

        With a delay the hazard ratio is 1 at first. Such a trial, or one with a weighted test, is
        sized by integration over time, which is also more accurate for unequal arms. If you give
        the months to enrol, the rates of enrolment are scaled to fit.

        For crossover or dose selection no formula holds: the other notebooks simulate such trials.
        """,
    )
    page.sidebar()
    return (page,)


@app.cell(hide_code=True)
def _(page):
    page.show(answer)


@app.function
def size_by_events(
    median,
    hazard_ratio,
    delay,
    test,
    lower,
    ratio_margin,
    lost,
    rates,
    until,
    months,
    enrolling,
    patients=None,
    **plan,
):
    if len(until) != len(rates) - 1 or until != sorted(set(until)):
        raise tk.DesignError(
            "“Months at which that changes” must rise, with one fewer than “Patients a month”. "
            "For one rate, leave it empty."
        )
    control = tk.exponential(median=median)
    if delay:
        plan["treated"] = tk.piecewise_exponential(
            [control.rate] * 2, until=[delay], hazard_ratio=[1, hazard_ratio]
        )
    else:
        plan["hazard_ratio"] = hazard_ratio
    weights = {"late": tk.fleming_harrington(0, 0.5), "modest": tk.modestly_weighted(max_weight=2)}
    return tk.size_survival(
        control=control,
        weights=weights.get(test),
        method=None if test == "usual" else "integration",
        accrual_duration=enrolling,
        margin=ratio_margin,
        alternative=lower,
        dropout=tk.exponential(rate=-math.log(1 - lost) / 12) if lost else None,
        accrual=tk.Accrual(rates, until=until),
        n_patients=patients,
        duration=months,
        **plan,
    )


@app.function
def size_by_counts(yearly, followed, rate_margin, lower, **plan):
    return tk.size_counts(
        control=yearly / 12, exposure=followed, margin=rate_margin, alternative=lower, **plan
    )


@app.function
def single_arm(endpoint, prior, design, responses, evaluable, **plan):
    size = tk.size_single_arm(**plan)
    if responses is not None and evaluable is not None:
        result = size.analyse(design, responses=responses, n_patients=evaluable)
        sentence = f"{repr(result).splitlines()[0]}."
        return nb.Answer(
            sentence, size.plot(), [result.rule], {"Result": [result.table]}, subject=result
        )
    optimal, minimax, _ = size.table.iter_rows(named=True)
    points = [f"{name.title()}: {size.rule(name)}" for name in ("optimal", "minimax")]
    if prior:
        points.append(f"The optimal design's assurance is {size.assurance(prior):.0%}.")
    return nb.Answer(
        f"The optimal design needs at most **{optimal['n_enrolled']} patients**, and the minimax "
        f"design **{minimax['n_enrolled']}**, for {100 * size.power:g}% power at a one-sided level "
        f"of {100 * size.alpha:g}%.",
        size.plot(),
        points,
        {"The designs, for the protocol": [size.protocol_table()]},
        subject=size,
        files={"Designs (CSV)": ("designs.csv", size.table)},
    )


@app.function
def size_trial(endpoint, gamma, higher=None, margin=None, **plan):
    if gamma is not None and plan["looks"] != [1]:
        plan["futility"] = tk.hwang_shih_decani(gamma)
    if endpoint == "Event":
        return size_by_events(**plan)
    if endpoint == "Count":
        return size_by_counts(**plan)
    # "10%" is 0.1 of a proportion, but could be 10 units of a mean.
    formula, limits = (tk.size_means, {}) if endpoint == "Mean" else (tk.size_rates, {"below": 1})
    margin = nb.number("Difference to rule out", 0, **limits).read(margin)
    return formula(alternative=higher, margin=margin, **plan)


@app.function
def answer(prior, blinded=None, outcome=None, at_risk=None, **assumed):
    if assumed["endpoint"] == "Single":
        return single_arm(prior=prior, **assumed)
    size = size_trial(**assumed)
    if blinded:
        size = size.reestimate(blinded, outcome, exposure=at_risk)
    boundaries, stated = size.protocol_table(), dict(size.assumptions.rows())
    final, early = dict(boundaries.select("Analysis", "Final").rows()), size.table.head(-1)
    needs = f"**{final['Patients']} patients**"
    details = {"Boundaries, for the protocol": [boundaries, size.plot("boundaries")]}
    if "Events" in final:
        needs = (
            f"**{final['Events']} events** in {needs}, over **{final['Expected time']} months**,"
        )
        details["Enrolment and events over time"] = [size.plot("time")]
    points = [
        f"The aim is to show {stated['To show']}, with {stated['Patients by arm']} patients.",
        f"The final analysis needs a one-sided p ≤ {final['Efficacy: one-sided p at most']}.",
    ]
    if prior:
        points.append(
            f"Averaged over the prior, the chance of success is {size.assurance(prior):.0%}."
        )
    if blinded:
        points.append(f"The size is estimated again {stated['Re-estimated']}.")
    if assumed.get("delay"):
        points.append(
            f"With the delay, the average hazard ratio is {stated['Average hazard ratio']}."
        )
    if assumed.get("enrolling"):
        rates = ", then ".join(map(nb.in_words, size.accrual.rate))
        points.append(f"To enrol in that time takes {rates} patients a month.")
    if size.table["n_patients"][-1] < assumed.get("patients", 0) - 1:
        points.append(f"The events are in before all {assumed['patients']:,} patients enrol.")
    if early.height:
        points.append(
            f"Under the assumed effect {early['p_efficacy'].sum():.0%} of trials stop early for "
            "efficacy."
        )
        if assumed["gamma"] is not None:
            points[-1] += f" Under the null {early['p_futility_null'].sum():.0%} stop for futility."
        words = {"events": "Events", "n_patients": "Patients", "duration": "Months"}
        rows = [
            (words[name], *map(nb.in_words, means)) for name, _, *means in size.summary().rows()
        ]
        heads = ["Quantity", "Under the assumed effect", "Under the null"]
        expected = pl.DataFrame(rows, heads, orient="row")
        details["On average, with early stopping"] = [expected]
    return nb.Answer(
        f"The trial needs {needs} for {100 * assumed['power']:g}% power at a one-sided level of "
        f"{100 * size.alpha:g}%.",
        size.plot("power"),
        points,
        details,
        subject=size,
        files={"Looks (CSV)": ("looks.csv", size.table)},
    )


if __name__ == "__main__":
    app.run()
