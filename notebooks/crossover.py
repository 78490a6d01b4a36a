import marimo

__generated_with = "0.26.1"
app = marimo.App(width="medium", app_title="Crossover at a milestone")

with app.setup:
    import marimo as mo
    import polars as pl

    import trialkit as tk
    from trialkit.notebook import (
        Figures,
        controls,
        download,
        friendly_errors,
        message,
        seed_box,
        slider,
        table,
    )


@app.cell(hide_code=True)
def _():
    mo.md("""
    # Crossover at a milestone

    **How much power for overall survival do we lose if control patients may take the new treatment
    after the interim analysis?**

    600 patients are randomised 1:1. Crossover opens at 250 progressions or deaths, and the final
    log-rank test, one-sided at 2.5%, comes at 400 deaths. Times are in months.

    ## Assumptions
    """)


@app.cell(hide_code=True)
def _():
    assumptions = controls(
        factor=slider("Factor on survival after the switch", 0.5, 2.5, step=0.1, value=1.3),
        delay=slider("Months until crossover opens", 0, 18, step=1, value=0),
    )
    seed = seed_box()
    mo.vstack([assumptions, seed], gap=1)
    return assumptions, seed


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## The design

    Three functions state the rule: `what` picks the switchers, `when` times each switch, and `how`
    changes their outcomes. Each receives a table of patients' uncensored values.
    """)


@app.cell
def _():
    def what(patients):
        progresses = pl.col("pfs") < pl.col("os")
        switchers = patients.filter(pl.col("arm") == "control", progresses)
        return switchers.select("patient_id", new_treatment=pl.lit("treated"))

    def when(patients):
        later = pl.max_horizontal("pfs", "earliest_crossover_time_from_enrollment")
        return patients.select("patient_id", switch_time=later)

    def final(trial):
        data = trial.locked_data()
        test = tk.logrank(data, "os", control="control", alternative="less")
        switches = data.collect()["n_switches"].sum()
        trial.save(rejected=test["p"][0] < 0.025, switches=switches)

    def make_design(factor, delay, treatment_works=True):
        def how(patients):
            os, switch = pl.col("os"), pl.col("switch_time")
            longer = pl.when(os > switch).then(switch + factor * (os - switch))
            return patients.select("patient_id", os=longer.otherwise(os))

        def interim(trial):
            trial.crossover(what, how, when=when, delay=delay)

        control = tk.illness_death(0.075, 0.024, 0.09)
        treated = tk.illness_death(0.051, 0.020, 0.07) if treatment_works else control
        return tk.Design(
            arms=[tk.Arm("control", control), tk.Arm("treated", treated)],
            n_patients=600,
            accrual=tk.Accrual(25),
            milestones=[
                tk.Milestone("interim", tk.events("pfs", 250), interim),
                tk.Milestone("final", tk.events("os", 400), final),
            ],
        )

    mo.show_code()
    return make_design, what, when


@app.cell(hide_code=True)
def _(assumptions, make_design, seed):
    with friendly_errors() as _cautions:
        trial = make_design(**assumptions.value).run(seed=seed.value)
    mo.vstack(
        [
            *_cautions,
            mo.md("## One trial\nA bar that changes colour is a control patient crossing over."),
            table(trial.summary()),
            trial.plot("swimmer", endpoint="os"),
            trial.plot("survival", endpoint="os"),
        ],
        gap=1,
    )
    return (trial,)


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## Operating characteristics

    At a factor of 1 patients still switch, but to no effect. Scenarios share their random numbers,
    so the power lost is estimated from pairs of trials that differ in the factor alone.
    """)


@app.cell
def _(make_design):
    scenarios = {
        "as assumed": {},
        "switch changes nothing": {"factor": 1},
        "no effect": {"factor": 1, "treatment_works": False},
    }

    def simulate(assumed, n, seed):
        def design(scenario):
            return make_design(**assumed | scenarios[scenario])

        return tk.sweep(design, {"scenario": list(scenarios)}, n, seed=seed)

    mo.show_code()
    return (simulate,)


@app.cell(hide_code=True)
def _():
    precise = mo.ui.run_button(label="Simulate 5,000 trials a scenario")
    precise
    return (precise,)


@app.cell(hide_code=True)
def _(precise):
    n = 5_000 if precise.value else 200
    return (n,)


@app.cell(hide_code=True)
def _(assumptions, n, simulate, trial):
    with friendly_errors():
        trials = simulate(assumptions.value, n, trial.seed)
    return (trials,)


@app.cell(hide_code=True)
def _(n, trials):
    _rejected = pl.col("rejected").cast(pl.Int64)
    _undiluted = _rejected.filter(scenario="switch changes nothing").first().over("replicate")
    with friendly_errors() as _cautions:
        figures = Figures(
            trials,
            {
                "Survival benefit shown": "rejected",
                "Points of power lost": pl.when(scenario="as assumed").then(
                    100 * (_undiluted - _rejected)
                ),
                "Patients who switch": "switches",
                "Months to the final analysis": "milestone_time_<final>",
            },
        )
    mo.vstack(
        [
            *_cautions,
            table(figures.summary()),
            figures.plot(
                ["Survival benefit shown"],
                f"Survival benefit shown, in {n:,} trials a scenario",
                alpha=0.025,
            ),
        ],
        gap=1,
    )
    return (figures,)


@app.cell(hide_code=True)
def _(figures):
    _shown = "Survival benefit shown"
    _lost = figures["as assumed", "Points of power lost"]
    mo.md(f"""
    ## What to conclude

    - About {figures["as assumed", "Patients who switch"].mean:.0f} of the 300 control patients
      cross over. Power is **{figures["as assumed", _shown]}**, against
      {figures["switch changes nothing", _shown]} if the switch changed nothing.
    - That is a {"loss" if _lost.mean >= 0 else "gain"} of **{abs(_lost.mean):.1f} ± {_lost.se:.1f}
      points**. Opening crossover later leaves fewer patients to switch, and so moves power less.
    - If the treatment does nothing, before or after a switch, the type I error is
      {figures["no effect", _shown].against(0.025)}.
    """)


@app.cell(hide_code=True)
def _(trials):
    download(trials, "crossover.csv")


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## When a rule is wrong

    This `how` forgets that time already lived cannot change, and shortens all of survival. Some
    patients would die before their own switch. A simulation refuses it, in whichever trial that
    happens, and `check_triplet` finds the smallest case beforehand.
    """)


@app.cell
def _(what, when):
    def broken_how(patients):
        return patients.select("patient_id", os=0.7 * pl.col("os"))

    try:
        tk.testing.check_triplet(what, when, broken_how)
        verdict = message("The rule keeps its contract.")
    except tk.ContractError as error:
        verdict = message(error)
    mo.show_code(verdict, position="above")


if __name__ == "__main__":
    app.run()
