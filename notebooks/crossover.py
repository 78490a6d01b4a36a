import marimo

__generated_with = "0.26.1"
app = marimo.App(width="full", app_title="Crossover at a milestone")

with app.setup:
    import math

    import polars as pl

    import trialkit as tk
    from trialkit import notebook as nb


@app.cell(hide_code=True)
def _():
    page = nb.Page(
        "Crossover at a milestone",
        "How much power for survival is lost if controls may cross over after an interim analysis?",
        {
            "Crossover": dict(
                interim=nb.number("PFS events at the interim", 250, whole=True, above=0),
                delay=nb.number("Months until crossover opens", 0, at_least=0),
                share=nb.number("Share who take the offer", 1, at_least=0, at_most=1),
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
                deaths=nb.number("Deaths at the final analysis", 400, whole=True, above=0),
                alpha=nb.number("One-sided alpha", 0.025, above=0, below=0.5),
            ),
        },
        trials=5000,
        time_unit="month",
        about="""
        A control patient crosses over at progression or when crossover opens, whichever is later,
        and the time left to live is multiplied by the factor. Progression-free survival (PFS) and
        overall survival (OS) are exponential until then, and joined by a Gumbel copula. The
        log-rank test compares the arms as randomised.

        Three functions state the rule: `what` picks the patients, `when` times each switch, and
        `how` changes their outcomes. Each receives a table of uncensored values, and random numbers
        if it declares `rng`. `tk.Switch` states this common rule in a line; write the three for
        any other.
        """,
    )
    page.sidebar()
    return (page,)


@app.cell(hide_code=True)
def _(page):
    page.show(answer)


@app.function
def triplet(share, factor):
    pfs, os, switch = pl.col("pfs"), pl.col("os"), pl.col("switch_time")

    def what(patients, rng):
        offered = patients.filter(pl.col("arm") == "control", pfs < os).collect()
        willing = offered.filter(rng.random(offered.height) < share)
        return willing.select("patient_id", new_treatment=pl.lit("treated"))

    def when(patients):
        later = pl.max_horizontal(pfs, "earliest_crossover_time_from_enrollment")
        return patients.select("patient_id", switch_time=later)

    def how(patients):
        longer = pl.when(os > switch).then(switch + factor * (os - switch))
        return patients.select("patient_id", os=longer.otherwise(os))

    return what, when, how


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
def make_design(interim, delay, share, factor, patients, rate, ratio, lost, deaths, alpha, **arms):
    if max(interim, deaths) > patients:
        raise tk.DesignError("Neither the PFS events nor the deaths can outnumber the patients.")
    what, when, how = triplet(share, factor)
    end = tk.events("os", deaths)  # the interim comes no later

    def open_crossover(trial):
        """Once crossover opens, controls who take the offer switch at progression, or at once if
        they have progressed. Their time left to live is multiplied by the factor.
        """
        if share:
            trial.crossover(what, how, when=when, delay=delay)

    def final(trial):
        """Compare overall survival as randomised, by a one-sided log-rank test."""
        data = trial.locked_data().collect()
        p = tk.logrank(data, "os", control="control", alternative="less")["p"][0]
        in_time = trial.output("milestone_time_<interim>") < trial.now
        trial.save(rejected=p is not None and p < alpha)
        crossed = data["n_switches"].sum() / max((data["arm"] == "control").sum(), 1)
        trial.save(crossed_percent=100 * crossed if in_time else 0.0)

    return tk.Design(
        make_arms(**arms),
        n_patients=patients,
        accrual=tk.Accrual(rate),
        ratio=[1, ratio],
        dropout=tk.exponential(rate=-math.log(1 - lost) / 12) if lost else None,
        death="os",
        milestones=[
            tk.Milestone("interim", tk.events("pfs", interim) | end, open_crossover),
            tk.Milestone("final", end, final),
        ],
    )


@app.function
def wrong_rule():
    what, when, _ = triplet(share=1, factor=1)

    def how(patients):
        return patients.select("patient_id", os=0.7 * pl.col("os"))

    try:
        tk.testing.check_triplet(what, when, how)
    except tk.ContractError as error:
        return error.caution.figures["problems"][0].replace("switch_time", "the switch's time")


@app.function
def answer(n, seed, **assumed):
    mine, without, null = "With crossover", "Without crossover", "No effect"
    shown, months = "Survival benefit shown", "Months to the final analysis"
    crossed = "Per cent of controls who cross over"
    scenarios = {mine: {}, without: {"share": 0}, null: dict(pfs_ratio=1, os_ratio=1, factor=1)}
    quantities = {
        shown: "rejected",
        crossed: "crossed_percent",
        "Months to the interim": "milestone_time_<interim>",
        months: "milestone_time_<final>",
    }
    figures = nb.Figures.simulate(make_design, assumed, scenarios, quantities, n, seed)
    loss = figures.difference(without, mine, shown)
    change = f"a {'loss' if loss.mean > 0 else 'gain'} of **{str(loss).lstrip('-')} points**"
    trial = figures.designs[mine].run(seed=seed)
    return nb.Answer(
        f"With crossover, **{figures[mine, shown]}** of trials show a survival benefit, against "
        f"{figures[without, shown]} without: {change if loss.is_clear else 'no clear change'}.",
        figures.plot([shown], "Trials that show a survival benefit", alpha=assumed["alpha"]),
        [
            f"On average {figures[mine, crossed]} per cent of the controls cross over.",
            f"The final analysis comes after {figures[mine, months]} months, against "
            f"{figures[without, months]} without crossover.",
            "If the treatment does nothing, before or after a switch, the type I error is "
            f"{figures[null, shown].against(assumed['alpha'])}.",
        ],
        {
            "Operating characteristics": [figures.summary()],
            "One simulated trial": [
                "A bar that changes colour is a control patient crossing over.",
                trial.plot("swimmer", endpoint="os"),
                trial.plot("survival", time_unit="month").properties(title="Overall survival"),
            ],
            "When a rule is wrong": [
                "The code below also holds a rule that is wrong on purpose. It shortens all of "
                "survival, so some patients would die before their own switch. A simulation would "
                f"refuse it, and a check beforehand names what it breaks: “{wrong_rule()}”"
            ],
        },
        subject=figures,
        files={"Trials (CSV)": ("crossover.csv", figures.trials)},
    )


if __name__ == "__main__":
    app.run()
