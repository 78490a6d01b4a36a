import marimo

__generated_with = "0.26.1"
app = marimo.App(width="full", app_title="Milestones and actions")

with app.setup:
    import math

    import altair as alt
    import polars as pl
    from scipy.special import bdtr

    import trialkit as tk
    from trialkit import notebook as nb


@app.cell(hide_code=True)
def _():
    page = nb.Page(
        "Milestones and actions",
        "When will each analysis take place, and how often does the trial stop early?",
        {
            "Progression-free survival (PFS) and response": dict(
                median=nb.number("Median PFS on control, months", 9, above=0),
                hazard_ratio=nb.number("Hazard ratio for PFS", 0.7, above=0),
                control_response=nb.number("Response on control", 0.2, above=0, below=1),
                treated_response=nb.number("Response if treated", 0.3, above=0, below=1),
                read_at=nb.number("Months to read a response", 2, at_least=0),
                lost=nb.number("Share who drop out in a year", 0.05, at_least=0, below=1),
            ),
            "Size and timing": dict(
                patients=nb.number("Patients", 400, whole=True, at_least=2, at_most=100_000),
                rate=nb.number("Patients a month", 20, above=0),
                ratio=nb.number("Treated for each control", 1, above=0),
                reviewed=nb.number("Patients at the review", 120, whole=True, at_least=2),
                interim_events=nb.number("Events at the interim", 150, whole=True, above=0),
                earliest=nb.number("Earliest month of the interim", 15, at_least=0),
                events=nb.number("Events at the final", 300, whole=True, above=0),
                wait=nb.number("Most months, interim to final", 18, above=0),
            ),
            "Stopping": dict(
                alpha=nb.number("One-sided alpha", 0.025, above=0, below=0.5),
                spending=nb.choice(
                    "Alpha spending", {"O'Brien-Fleming": "obrien_fleming", "Pocock": "pocock"}
                ),
                futility=nb.number("Futile below conditional power", 0.1, at_least=0, below=1),
                reprieve=nb.number("Unless response has p below", 0.025, at_least=0, below=1),
            ),
        },
        trials=5000,
        time_unit="month",
        about="""
        This is the notebook to learn the simulation engine from: read its code, below. A
        **milestone** waits for a condition, locks the data, and calls its **action** with the
        trial. Conditions combine with `&` (the later of two) and `|` (the earlier). For standard
        stopping rules, `tk.looks` writes the milestones for you.

        | To keep | Write | Read |
        | :-- | :-- | :-- |
        | A number or label, in the results | `trial.save`, `trial.save_row` | `trial.output` |
        | Any object, for a later milestone | `trial.put` | `trial.get` |
        | A table that grows at each look | `trial.bind` | `trial.get` |
        | A setting known from the start | `tk.Design(constants=)` | `trial.get` |

        The review looks at response. The interim stops for futility only if conditional power, at
        the trend so far, is low and the review gave no sign of better response. The efficacy
        boundary of the log-rank test takes no credit for that rule, so the level holds even if a
        monitoring committee overrules it.
        """,
    )
    page.sidebar()
    return (page,)


@app.cell(hide_code=True)
def _(page):
    page.show(answer)


@app.function
def review(trial):
    """Compare response, and keep for the interim whether it is encouraging."""
    data = trial.locked_data()
    test = tk.farrington_manning(data, "Response", control="Control", alternative="greater")
    p = test["p"][0]  # None if the data are too few
    trial.put("encouraging", p is not None and p < trial.get("reprieve"))


@app.function
def analyse_pfs(trial):
    """Test PFS by log-rank against the efficacy boundary."""
    test = tk.logrank(trial.locked_data(), "PFS", control="Control", alternative="less")
    looks = trial.bind("looks", test)
    # The final analysis spends all the alpha that is left, even if it is short of events.
    decisions = trial.get("plan").test(looks, final=trial.milestone == "Final")
    trial.save(rejected=decisions["rejected"][-1], overwrite=True)
    return test["z"][0], test["info"][0]


@app.function
def interim(trial):
    """Stop for efficacy; or for futility, on low conditional power and no better response."""
    z, events = analyse_pfs(trial)
    plan = trial.get("plan")
    if trial.output("rejected"):
        trial.stop("efficacy")
    elif events >= plan.max_info:
        trial.stop("all events seen")
    elif z is not None and not trial.get("encouraging"):
        last_z = plan.critical_z([events, plan.max_info])[-1]
        power = tk.conditional_power(
            z, events, plan.max_info, alternative="less", critical_z=last_z
        )
        if power < trial.get("futility"):
            trial.stop("futility")


@app.function
def make_design(
    median, hazard_ratio, control_response, treated_response, read_at, lost, patients, rate, ratio,
    reviewed, interim_events, earliest, events, wait, alpha, spending, **futility_rule,
):  # fmt: skip
    def arm(name, median, response):
        pfs = tk.TimeToEvent("PFS", tk.exponential(median=median))
        return tk.Arm(name, pfs, tk.Readout("Response", tk.bernoulli(response), at=read_at))

    dropout = -math.log(1 - lost) / 12
    seen = 1 / (1 + dropout * median / min(hazard_ratio, 1) / math.log(2))
    if not (interim_events < events <= patients and reviewed <= patients):
        raise tk.DesignError(
            "“Events at the final” must be above “Events at the interim”, and neither it nor "
            "“Patients at the review” may be above “Patients”."
        )
    if bdtr(interim_events - 1, patients, seen) > 1e-8:
        raise tk.DesignError("So many drop out that “Events at the interim” may never be reached.")
    halfway = tk.events("PFS", interim_events) & tk.calendar(earliest) & tk.after("Review")
    complete = (tk.events("PFS", events) & tk.after("Interim")) | tk.after("Interim", wait)
    plan = tk.GroupSequential(events, alpha=alpha, spending=spending)
    return tk.Design(
        arms=[
            arm("Control", median, control_response),
            arm("Treated", median / hazard_ratio, treated_response),
        ],
        n_patients=patients,
        accrual=tk.Accrual(rate),
        milestones=[
            tk.Milestone("Review", tk.enrolled(reviewed, min_followup=read_at), review),
            tk.Milestone("Interim", halfway, interim),
            tk.Milestone("Final", complete, analyse_pfs),
        ],
        ratio=[1, ratio],
        dropout=tk.exponential(rate=dropout) if lost else None,
        constants={"plan": plan, **futility_rule},
    )


@app.function
def timeline(trials, months):
    rows = trials.select("scenario", **months).unpivot(index="scenario").drop_nulls()
    quantiles = {"from": 0.05, "median": 0.5, "to": 0.95}
    spread = rows.group_by("scenario", "variable", maintain_order=True).agg(
        pl.col("value").quantile(share).alias(name) for name, share in quantiles.items()
    )
    base = alt.Chart(spread, width=440, height=200).encode(
        alt.Y("variable:N", title=None, sort=list(months)),
        alt.YOffset("scenario:N"),
        alt.Color("scenario:N", title=None, legend=alt.Legend(orient="bottom")),
    )
    axis = "Months from the start of enrolment"
    bars = base.mark_rule(size=6, opacity=0.45).encode(alt.X("from:Q", title=axis), x2="to:Q")
    medians = base.mark_circle(size=90, opacity=1).encode(alt.X("median:Q", title=axis))
    return nb.themed(bars + medians, "When each analysis falls: median and middle 90% of trials")


@app.function
def answer(n, seed, **assumed):
    null = {"hazard_ratio": 1, "treated_response": assumed["control_response"]}
    overruled = "No effect, overruled"
    scenarios = {"As assumed": {}, "No effect": null, overruled: null | {"futility": 0}}
    months = {
        "Month of the review": "milestone_time_<Review>",
        "Month of the interim": "milestone_time_<Interim>",
        "Month of the final, if held": "milestone_time_<Final>",
    }
    endings = {
        "PFS benefit shown": "rejected",
        "Stopped for efficacy": pl.col("stop_reason").eq_missing("efficacy"),
        "Stopped for futility": pl.col("stop_reason").eq_missing("futility"),
        "Final short of events": pl.col("n_events_<Final>_<PFS>")
        .lt(assumed["events"])
        .fill_null(False),
    }
    quantities = endings | months | {"Months in all": pl.max_horizontal(months.values())}
    figures = nb.Figures.simulate(make_design, assumed, scenarios, quantities, n, seed)
    shown, efficacy, futility, short, first, second, last, total = (
        figures["As assumed", label] for label in quantities
    )
    final = f"the final, if held, in month **{last.mean:.1f}**" if last.n else "no final is held"
    trial = figures.designs["As assumed"].run(seed=seed)
    counts = trial.summary().rename({"milestone_time": "Month", "n_patients": "Patients"})
    return nb.Answer(
        f"On average the review falls in month **{first.mean:.1f}**, the interim in month "
        f"**{second.mean:.1f}** and {final}. The interim stops **{efficacy}** of trials for "
        f"efficacy and **{futility}** for futility.",
        timeline(figures.trials.filter(pl.col("scenario") != overruled), months),
        [
            f"A PFS benefit is shown in **{shown}** of trials. The mean length is {total} months.",
            f"The wait for the final runs out before the events are in for {short} of trials.",
            f"With no effect, {figures['No effect', 'Stopped for futility']} stop for futility.",
            "If the futility rule is always overruled, the type I error is "
            f"{figures[overruled, 'PFS benefit shown'].against(assumed['alpha'])}.",
        ],
        {
            "Operating characteristics": [
                figures.summary(),
                figures.plot(list(endings)[:3], "How the trials end", alpha=assumed["alpha"]),
            ],
            "One simulated trial": [
                counts.rename({"PFS": "PFS events", "Response": "Responses read"}),
                trial.plot("events"),
            ],
        },
        subject=figures,
        files={"Trials (CSV)": ("milestones.csv", figures.trials)},
    )


if __name__ == "__main__":
    app.run()
