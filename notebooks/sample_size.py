import marimo

__generated_with = "0.26.1"
app = marimo.App(width="full", app_title="Size a standard trial")

with app.setup:
    import math
    import re

    import polars as pl

    import trialkit as tk
    from trialkit import notebook as nb


@app.cell(hide_code=True)
def _():
    _survival = dict(
        median=nb.number("Median on control, months", 12, above=0),
        hazard_ratio=nb.number("Hazard ratio", 0.7, above=0),
        ratio_margin=nb.number("Hazard ratio to rule out", 1, above=0),
        lost=nb.number("Share who drop out in a year", 0.05, at_least=0, below=1),
        rates=nb.numbers("Patients a month, by period", [20, 40], above=0),
        until=nb.numbers("Months at which that changes", [6], optional=True, above=0),
        months=nb.number("Months in all, if fixed", None, above=0),
    )
    page = nb.Page(
        "Size a standard trial",
        "How many events and patients does a two-arm trial need, and how long will it take?",
        {
            "Endpoint": dict(
                endpoint=nb.choice("Kind", ["Time to event", "Mean", "Rate"]),
                lower=nb.choice("The event is", {"Bad, like death": True, "Good": False}).when(
                    endpoint="Time to event"
                ),
                higher=nb.choice("Better is", {"Higher": True, "Lower": False}).when(
                    endpoint=["Mean", "Rate"]
                ),
                difference=nb.number("Mean, treated less control", 0.4).when(endpoint="Mean"),
                sd=nb.number("Standard deviation", 1.5, above=0).when(endpoint="Mean"),
                control=nb.number("Rate on control", 0.3, above=0, below=1).when(endpoint="Rate"),
                treated=nb.number("Rate if treated", 0.45, above=0, below=1).when(endpoint="Rate"),
                margin=nb.number("Difference to rule out", 0).when(endpoint=["Mean", "Rate"]),
                **{name: each.when(endpoint="Time to event") for name, each in _survival.items()},
                patients=nb.number("Patients, if months are not", 600, whole=True, above=0).when(
                    endpoint="Time to event", months=None
                ),
            ),
            "Design": dict(
                power=nb.number("Power", 0.9, above=0, below=1),
                alpha=nb.number("One-sided alpha", 0.025, above=0, below=0.5),
                ratio=nb.number("Treated for each control", 1, above=0),
                looks=nb.numbers("Information at each look", [0.6, 1], above=0, at_most=1),
                spending=nb.choice(
                    "Alpha spending", {"O'Brien-Fleming": "obrien_fleming", "Pocock": "pocock"}
                ),
                gamma=nb.number("Gamma for futility, if any", -2, optional=True),
            ),
        },
        time_unit="month",
        about="""
        Events follow Schoenfeld's formula, means the normal approximation, and rates the variance
        under the null. Alpha is spent by a Lan-DeMets function. The futility boundary spends beta
        by Hwang, Shih and DeCani's function, and does not bind; a lower gamma stops later. A
        positive z is benefit. For non-inferiority, give the effect to rule out.

        For a delayed effect, crossover or dose selection no formula holds: the other notebooks
        simulate such trials.
        """,
    )
    page.sidebar()
    return (page,)


@app.cell(hide_code=True)
def _(page):
    page.show(answer)


@app.function
def size_by_events(median, lower, ratio_margin, lost, rates, until, months, patients=None, **plan):
    if len(until) != len(rates) - 1 or until != sorted(set(until)):
        raise tk.DesignError(
            "“Months at which that changes” must rise, with one fewer than “Patients a month”. "
            "For one rate, leave it empty."
        )
    return tk.size_survival(
        control=tk.exponential(median=median),
        margin=ratio_margin,
        alternative="less" if lower else "greater",
        dropout=tk.exponential(rate=-math.log(1 - lost) / 12) if lost else None,
        accrual=tk.Accrual(rates, until=until),
        n_patients=patients,
        duration=months,
        **plan,
    )


@app.function
def size_trial(endpoint, gamma, higher=None, **plan):
    if gamma is not None and len(plan["looks"]) > 1:
        plan["futility"] = tk.hwang_shih_decani(gamma)
    if endpoint == "Time to event":
        return size_by_events(**plan)
    formula = tk.size_means if endpoint == "Mean" else tk.size_rates
    return formula(alternative="greater" if higher else "less", **plan)


@app.function
def in_the_words_of_the_boxes(error, by_events):
    side = "The event is" if by_events else "Better is"
    margin = "Hazard ratio to rule out" if by_events else "Difference to rule out"
    for argument, words in {
        r"give alternative='\w+'": f"change “{side}”",
        r"give margin=": f"set “{margin}” to ",
        r"margin=": "a margin of ",
        r" and alternative='\w+'": f" and change “{side}”",
        r"give duration= in place of n_patients": "fill in “Months in all”",
        r"duration=(\S+?)(?=[ ;]|\. )": r"month \1",
        r"^month (\S+) is too short": r"An end at month \1 is too soon",
        r", in the unit of control and accrual": "",
    }.items():
        error = re.sub(argument, words, str(error))
    return error


@app.function
def answer(**assumed):
    try:
        size = size_trial(**assumed)
    except tk.DesignError as error:
        raise tk.DesignError(in_the_words_of_the_boxes(error, "median" in assumed)) from None
    last, early = size.table.row(-1, named=True), size.table.head(-1)
    each = last["n_patients"] / (1 + assumed["ratio"])
    treated, control = (math.ceil(round(each * share, 7)) for share in (assumed["ratio"], 1))
    needs = f"**{max(math.ceil(round(last['n_patients'], 7)), 2):,} patients**"
    charts = [size.plot("boundaries")]
    if "events" in last:
        months = nb.in_words(last["time"])
        needs = f"**{math.ceil(last['events']):,} events** in {needs}, over **{months} months**,"
        charts.append(size.plot("time"))
    goal, p = dict(size.assumptions.rows())["To show"], nb.in_words(last["efficacy_p"])
    points = [
        f"The aim is to show {goal}. Rounded up, {treated:,} are treated and {control:,} controls.",
        f"The final analysis needs a one-sided p of at most {p}.",
    ]
    if last["n_patients"] < assumed.get("patients", 0) - 1:
        points.append(f"The events are in before all {assumed['patients']:,} patients enrol.")
    if early.height:
        futile = f" Under the null {early['p_futility_null'].sum():.0%} stop for futility."
        points.append(
            f"Under the assumed effect {early['p_efficacy'].sum():.0%} of trials stop early for "
            f"efficacy.{futile * (assumed['gamma'] is not None)}"
        )
    words = {"events": "Events", "n_patients": "Patients", "duration": "Months"}
    expected = size.summary().with_columns(pl.first().replace(words))
    expected.columns = ["Quantity", "At most", "Expected", "Expected under the null"]
    return nb.Answer(
        f"The trial needs {needs} for {100 * assumed['power']:g}% power at a one-sided level of "
        f"{100 * size.alpha:g}%.",
        size.plot("power"),
        points,
        {
            "Boundaries, for the protocol": [size.protocol_table(), charts[0]],
            "Expected size and duration": [expected, *charts[1:]],
        },
        subject=size,
        files={"Looks (CSV)": ("looks.csv", size.table)},
    )


if __name__ == "__main__":
    app.run()
