import marimo

__generated_with = "0.26.1"
app = marimo.App(width="full", app_title="Switching at progression")

with app.setup:
    import math

    import altair as alt
    import polars as pl

    import trialkit as tk
    from trialkit import notebook as nb


@app.cell(hide_code=True)
def _():
    page = nb.Page(
        "Switching at progression",
        "If controls may switch as soon as they progress, what is left of the survival comparison?",
        {
            "Switching at progression": dict(
                share=nb.number("Share of controls who switch", 0.5, at_least=0, at_most=1),
                factor=nb.number("Factor on survival left", 1.3, above=0).gives("stretch"),
            ),
            "Survival, if nobody switches": dict(
                pfs=nb.number("Median PFS on control, months", 6, above=0),
                os=nb.number("Median OS on control, months", 16, above=0),
                pfs_ratio=nb.number("Hazard ratio for PFS", 0.7, above=0),
                os_ratio=nb.number("Hazard ratio for OS", 0.73, above=0),
                kendall=nb.number("Kendall's tau of PFS and OS", 0.6, above=0, at_most=0.999),
            ),
            "Trial": dict(
                patients=nb.number("Patients", 600, whole=True, at_least=2, at_most=100_000),
                rate=nb.number("Patients a month", 25, above=0),
                ratio=nb.number("Treated for each control", 1, above=0),
                lost=nb.number("Share who drop out in a year", 0.02, at_least=0, below=1),
                deaths=nb.number("Deaths at the final analysis", 400, whole=True, at_least=10),
                alpha=nb.number("One-sided alpha", 0.025, above=0, below=0.5),
            ),
        },
        trials=5000,
        time_unit="month",
        about="""
        The switch is in the protocol from the first patient on, so its `tk.Switch` is one of the
        design's `regimens`. The share is of those controls who progress alive, and their time left
        to live is multiplied by the factor. Progression-free survival (PFS) and overall survival
        (OS) are exponential until then, and joined by a Gumbel copula.

        The test is the log-rank test of the arms as randomised, and hazard ratios are Cox's. The
        trial where nobody switches shows the ratio that an adjusted analysis should recover.
        Censoring at the switch is here to show its bias: it takes out patients who have progressed.
        """,
    )
    page.sidebar()
    return (page,)


@app.cell(hide_code=True)
def _(page):
    page.show(answer)


@app.function
def make_design(share, factor, patients, rate, ratio, lost, deaths, alpha, **arms):
    if deaths > patients:
        raise tk.DesignError("The deaths cannot outnumber the patients.")
    switched, versus = pl.col("n_switches") > 0, dict(control="control", alternative="less")

    def final(trial):
        """Compare overall survival as randomised, by a one-sided log-rank test. Estimate the hazard
        ratio by Cox's model, as randomised and with switchers censored at the switch.
        """
        data = trial.locked_data().collect()
        censored = data.select(  # a switch comes at progression
            "arm",
            os=pl.when(switched).then("pfs").otherwise("os"),
            os_event=pl.when(switched).then(0).otherwise("os_event"),
        )
        p = tk.logrank(data, "os", **versus)["p"][0]
        trial.save(rejected=p is not None and p < alpha, switches=data["n_switches"].sum())
        for name, rows in {"hazard_ratio": data, "censored_ratio": censored}.items():
            trial.save(**{name: tk.cox(rows, "os", scale="hazard_ratio", **versus)["estimate"][0]})

    return tk.Design(
        make_arms(**arms),
        n_patients=patients,
        accrual=tk.Accrual(rate),
        ratio=[1, ratio],
        dropout=tk.exponential(rate=-math.log(1 - lost) / 12) if lost else None,
        death="os",
        regimens=tk.Switch("control", "treated", "pfs", probability=share, stretch={"os": factor}),
        milestones=[tk.Milestone("final", tk.events("os", deaths), final)],
    )


@app.function
def make_arms(pfs, os, pfs_ratio, os_ratio, kendall):
    medians = {"control": (pfs, os), "treated": (pfs / pfs_ratio, os / os_ratio)}
    for name, (early, late) in medians.items():
        if kendall < early / late:
            raise tk.DesignError(
                f"The {name} arm has a median PFS of {early:.1f} months and a median OS of "
                f"{late:.1f}. PFS must be the shorter, and Kendall's tau at least their ratio, "
                f"{early / late:.3f}. Change the medians, the hazard ratios or tau."
            )
    return [tk.Arm(name, tk.gumbel_pfs_os(*each, kendall)) for name, each in medians.items()]


@app.function
def ratios_chart(figures, analyses):
    rows = [
        dict(scenario=name, analysis=label, mean=each.mean, low=low, high=high)
        for name in figures.designs
        for label in analyses
        for each in [figures[name, label]]
        for low, high in [each.interval]
    ]
    axis = dict(title="Mean estimate, with 95% Monte Carlo interval", scale={"zero": False})
    base = alt.Chart(pl.DataFrame(rows), width=480, height=190).encode(
        alt.X("mean:Q", **axis),
        alt.Y("scenario:N", title=None, sort=None),
        alt.YOffset("analysis:N", sort=None),
        alt.Color("analysis:N", title=None, sort=None, legend={"orient": "bottom"}),
    )
    dots = base.mark_circle(size=70, opacity=1)
    labels = base.mark_text(dy=-10).encode(alt.Text("mean:Q", format=".2f"))
    limits = base.mark_rule().encode(alt.X("low:Q", **axis), x2="high:Q")
    return nb.themed(
        limits + dots + labels, "The hazard ratio for survival that each analysis finds"
    )


@app.function
def answer(n, seed, **assumed):
    mine, without, null = "With switching", "Nobody switches", "No effect"
    shown, ratio = "Survival benefit shown", "Hazard ratio as randomised"
    censored, shift = (
        "Hazard ratio, censored at the switch",
        "Logarithm of censored over randomised",
    )
    scenarios = {mine: {}, without: {"share": 0}, null: dict(pfs_ratio=1, os_ratio=1, factor=1)}
    quantities = {
        shown: "rejected",
        ratio: "hazard_ratio",
        censored: "censored_ratio",
        shift: (pl.col("censored_ratio") / pl.col("hazard_ratio")).log(),
        "Patients who switch": "switches",
        "Months to the analysis": "milestone_time_<final>",
    }
    figures = nb.Figures.simulate(make_design, assumed, scenarios, quantities, n, seed)
    verdict = "is biased" if figures[null, shift].is_clear else "shows no clear bias here"
    trial = figures.designs[mine].run(seed=seed)
    switchers = trial.locked_data().filter(pl.col("n_switches") > 0).head(3).collect()
    return nb.Answer(
        f"With switching, the hazard ratio as randomised averages **{figures[mine, ratio]}**, and "
        f"**{figures[mine, shown]}** of trials show a survival benefit. If nobody switches, these "
        f"are {figures[without, ratio]} and {figures[without, shown]}.",
        ratios_chart(figures, [ratio, censored]),
        [
            f"On average {figures[mine, 'Patients who switch']} control patients switch.",
            f"Censoring at the switch {verdict}: for a treatment with no effect its ratio "
            f"averages **{figures[null, censored]}**, against {figures[null, ratio]} as "
            "randomised.",
            "The type I error of the test as randomised is "
            f"{figures[null, shown].against(assumed['alpha'])}.",
        ],
        {
            "Operating characteristics": [figures.summary()],
            "One simulated trial": [
                "A bar that changes colour is a control patient switching.",
                trial.plot("swimmer", endpoint="os"),
                trial.plot("survival", time_unit="month").properties(title="Overall survival"),
                "The first switchers, with a row for each treatment and times in months:",
                tk.expand_regimen(switchers).rename({"patient_id": "Patient"}),
            ],
        },
        subject=figures,
        files={"Trials (CSV)": ("regimen.csv", figures.trials)},
    )


if __name__ == "__main__":
    app.run()
