import marimo

__generated_with = "0.26.1"
app = marimo.App(width="medium", app_title="Switching at progression")

with app.setup:
    import marimo as mo
    import polars as pl

    import trialkit as tk
    from trialkit.notebook import (
        Figures,
        controls,
        download,
        friendly_errors,
        seed_box,
        slider,
        table,
    )


@app.cell(hide_code=True)
def _():
    mo.md("""
    # Switching at progression

    **If control patients may take the new treatment as soon as they progress, what is left of the
    survival comparison?**

    600 patients are randomised 1:1, and overall survival is tested at 400 deaths, one-sided at
    2.5%. The switch is part of the protocol from the first patient on. Times are in months.

    ## Assumptions
    """)


@app.cell(hide_code=True)
def _():
    assumptions = controls(
        share=slider("Share of progressing controls who switch", 0, 1, step=0.1, value=0.5),
        factor=slider("Factor on survival after the switch", 1, 2, step=0.1, value=1.3),
        wait=slider("Mean months from progression to switch", 0, 6, step=0.5, value=1),
    )
    seed = seed_box()
    mo.vstack([assumptions, seed], gap=1)
    return assumptions, seed


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## The design

    A `tk.Regimen` has the three functions of a crossover, `what`, `when` and `how`, and is open
    from enrolment. A function that declares `rng` gets the trial's own random numbers. The test
    compares the arms as randomised. Censoring patients at their switch is added only to show its
    bias.
    """)


@app.cell
def _():
    def final(trial):
        data = trial.locked_data().collect()
        options = {"control": "control", "alternative": "less"}
        trial.save(
            rejected=tk.logrank(data, "os", **options)["p"][0] < 0.025,
            log_ratio=tk.cox(data, "os", **options)["estimate"][0],
            switches=data["n_switches"].sum(),
        )
        switches = tk.expand_regimen(data).lazy().filter(pl.col("switch_time") > 0)
        censored = (
            data.lazy()
            .join(switches, on="patient_id", how="left")
            .with_columns(
                os=pl.min_horizontal("os", "switch_time"),
                os_event=pl.when(pl.col("n_switches") > 0).then(0).otherwise("os_event"),
            )
        )
        trial.save(censored_log_ratio=tk.cox(censored, "os", **options)["estimate"][0])

    def make_design(share, factor, wait, treatment_works=True):
        pfs, os, switch = pl.col("pfs"), pl.col("os"), pl.col("switch_time")

        def what(patients, rng):
            offered = patients.filter(pl.col("arm") == "control", pfs < os).collect()
            willing = offered.filter(rng.random(offered.height) < share)
            return willing.select("patient_id", new_treatment=pl.lit("treated"))

        def when(patients, rng):
            willing = patients.collect()
            waits = pl.Series(wait * rng.standard_exponential(willing.height))
            return willing.select("patient_id", switch_time=pfs + waits)

        def how(patients):
            longer = pl.when(os > switch).then(switch + factor * (os - switch))
            return patients.select("patient_id", os=longer.otherwise(os))

        control = tk.illness_death(0.075, 0.024, 0.09)
        treated = tk.illness_death(0.051, 0.020, 0.07) if treatment_works else control
        return tk.Design(
            arms=[tk.Arm("control", control), tk.Arm("treated", treated)],
            n_patients=600,
            accrual=tk.Accrual(25),
            regimens=[tk.Regimen(what, when, how)],
            milestones=[tk.Milestone("final", tk.events("os", 400), final)],
        )

    mo.show_code()
    return (make_design,)


@app.cell(hide_code=True)
def _(assumptions, make_design, seed):
    with friendly_errors() as _cautions:
        trial = make_design(**assumptions.value).run(seed=seed.value)
    _switchers = trial.locked_data().filter(pl.col("n_switches") > 0).head(3).collect()
    mo.vstack(
        [
            *_cautions,
            mo.md("## One trial\nA bar that changes colour is a control patient switching."),
            trial.plot("swimmer", endpoint="os"),
            trial.plot("survival", endpoint="os"),
            mo.md("`tk.expand_regimen` gives a row per treatment. Here are the first switchers:"),
            table(tk.expand_regimen(_switchers)),
        ],
        gap=1,
    )
    return (trial,)


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## Operating characteristics

    The trial without switching shows the hazard ratio that a corrected analysis should recover.
    For a treatment with no effect, the true ratio is 1.
    """)


@app.cell
def _(make_design):
    scenarios = {
        "as assumed": {},
        "nobody switches": {"share": 0},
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
    n = 5_000 if precise.value else 100
    return (n,)


@app.cell(hide_code=True)
def _(assumptions, n, simulate, trial):
    with friendly_errors():
        trials = simulate(assumptions.value, n, trial.seed)
    return (trials,)


@app.cell(hide_code=True)
def _(n, trials):
    with friendly_errors() as _cautions:
        figures = Figures(
            trials,
            {
                "Survival benefit shown": "rejected",
                "Hazard ratio as randomised": pl.col("log_ratio").exp(),
                "Hazard ratio, censored at the switch": pl.col("censored_log_ratio").exp(),
                "Patients who switch": "switches",
                "Months to the analysis": "milestone_time_<final>",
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
    _shown, _ratio = "Survival benefit shown", "Hazard ratio as randomised"
    mo.md(f"""
    ## What to conclude

    - About {figures["as assumed", "Patients who switch"].mean:.0f} of the 300 control patients
      switch. Power is **{figures["as assumed", _shown]}**, against
      {figures["nobody switches", _shown]} without switching.
    - The hazard ratio as randomised averages **{figures["as assumed", _ratio]}**, against
      {figures["nobody switches", _ratio]} without switching.
    - Censoring at the switch is no remedy, since it takes out patients who have progressed and are
      at the highest risk. For a treatment with no effect it gives a hazard ratio of
      **{figures["no effect", "Hazard ratio, censored at the switch"]}**.
    - The type I error of the test as randomised is {figures["no effect", _shown].against(0.025)}.
    """)


@app.cell(hide_code=True)
def _(trials):
    download(trials, "regimen.csv")


if __name__ == "__main__":
    app.run()
