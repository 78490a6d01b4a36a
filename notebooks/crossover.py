import marimo

__generated_with = "0.26.1"
app = marimo.App(width="medium", app_title="Crossover at a milestone")

with app.setup:
    import altair as alt
    import marimo as mo
    import polars as pl

    import trialkit as tk
    from trialkit.notebook import download, friendly_errors, message, table, themed


@app.cell(hide_code=True)
def _():
    mo.md("""
    # Crossover at a milestone

    **How much power for overall survival do we lose if control patients may take the new
    treatment after the interim analysis?**

    600 patients are randomised 1:1. Crossover opens at 250 progressions or deaths, and the final
    log-rank test comes at 400 deaths. Times are in months.

    ## Assumptions
    """)
    return


@app.cell(hide_code=True)
def _():
    factor = mo.ui.slider(
        0.5,
        2.5,
        0.1,
        1.3,
        label="Factor on survival after the switch",
        show_value=True,
        debounce=True,
    )
    delay = mo.ui.slider(
        0, 18, 1, 0, label="Months until crossover opens", show_value=True, debounce=True
    )
    seed = mo.ui.number(0, step=1, value=1, label="Seed")
    mo.vstack([factor, delay, seed])
    return delay, factor, seed


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## The design

    Three functions state the rule: `what` picks the switchers, `when` times each switch, and `how`
    changes their outcomes. Each receives a table of patients' uncensored values.
    """)
    return


@app.cell
def _():
    def what(patients):
        progressing = patients.filter(pl.col("arm") == "control", pl.col("pfs") < pl.col("os"))
        return progressing.select("patient_id", new_treatment=pl.lit("treated"))

    def when(patients):
        opens = "earliest_crossover_time_from_enrollment"
        return patients.select("patient_id", switch_time=pl.max_horizontal("pfs", opens))

    def final(trial):
        data = trial.locked_data().collect()
        test = tk.logrank(data, "os", control="control", alternative="less")
        trial.save(rejected=test["p"][0] < 0.025, switches=data["n_switches"].sum())

    def make_design(factor, delay):
        def how(patients):
            os, switch = pl.col("os"), pl.col("switch_time")
            longer = pl.when(os > switch).then(switch + factor * (os - switch)).otherwise(os)
            return patients.select("patient_id", os=longer)

        def interim(trial):
            trial.crossover(what, how, when=when, delay=delay)

        return tk.Design(
            arms=[
                tk.Arm("control", tk.illness_death(0.075, 0.024, 0.09)),
                tk.Arm("treated", tk.illness_death(0.051, 0.020, 0.07)),
            ],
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
def _(delay, factor, make_design, seed):
    with friendly_errors():
        trial = make_design(factor.value, delay.value).run(seed=seed.value)
    mo.vstack(
        [
            mo.md("## One trial\nA bar that changes colour is a control patient crossing over."),
            table(trial.summary()),
            trial.plot("swimmer", endpoint="os"),
            trial.plot("survival", endpoint="os"),
        ]
    )
    return (trial,)


@app.cell(hide_code=True)
def _():
    precise = mo.ui.run_button(label="Simulate 5,000 trials a scenario")
    mo.vstack(
        [
            mo.md("""
            ## Operating characteristics

            A factor of 1 is the trial without any effect of crossover. Scenarios share their random
            numbers, so the power lost is known more precisely than either power.
            """),
            precise,
        ]
    )
    return (precise,)


@app.cell(hide_code=True)
def _(delay, factor, make_design, precise, trial):
    n = 5_000 if precise.value else 250
    _factors = {1.0, float(factor.value)} | ({1.5, 2.0, 2.5} if precise.value else set())
    with friendly_errors():
        _grid = {"factor": sorted(_factors), "delay": [delay.value]}
        trials = tk.sweep(make_design, _grid, n, seed=trial.seed)
    _rejected = pl.col("rejected").cast(pl.Int64)
    _without = _rejected.filter(pl.col("factor") == 1).first().over("replicate")
    summary = tk.summarise(
        trials.select(
            "factor",
            "switches",
            power=_rejected,
            power_lost=_without - _rejected,
            months_to_final="milestone_time_<final>",
        ),
        by="factor",
    ).select("factor", "quantity", "mean", "se")
    _power = alt.Chart(
        summary.filter(quantity="power").with_columns(
            lower=pl.col("mean") - 1.96 * pl.col("se"), upper=pl.col("mean") + 1.96 * pl.col("se")
        )
    ).encode(alt.X("factor:Q", title="Factor on survival after the switch", scale={"zero": False}))
    _axis = {"title": "Power, with 95% Monte Carlo interval", "scale": {"domain": [0, 1]}}
    _chart = _power.mark_line(point=True).encode(alt.Y("mean:Q", **_axis))
    _chart += _power.mark_rule().encode(alt.Y("lower:Q", **_axis), y2="upper:Q")
    mo.vstack([table(summary), themed(_chart, f"Power over {n:,} trials a scenario")])
    return n, summary, trials


@app.cell(hide_code=True)
def _(factor, n, summary, trials):
    _mean, _se = (
        dict(summary.filter(factor=factor.value).select("quantity", _name).rows())
        for _name in ("mean", "se")
    )
    mo.vstack(
        [
            mo.md(f"""
            ## What to conclude

            About {_mean["switches"]:.0f} of the 300 control patients cross over. Power is
            **{_mean["power"]:.0%}**, against {_mean["power"] + _mean["power_lost"]:.0%} if crossing
            over changed nothing: a {"loss" if _mean["power_lost"] >= 0 else "gain"} of
            **{100 * abs(_mean["power_lost"]):.1f} points** (Monte Carlo error
            {100 * _se["power_lost"]:.1f}, from {n:,} trials). Opening crossover later leaves fewer
            patients to switch, and so moves power less.
            """),
            download(trials, "crossover.csv"),
        ]
    )
    return


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## When a rule is wrong

    This `how` forgets that time already lived cannot change, and shortens all of survival. Some
    patients would die before their own switch. trialkit refuses it, in whichever trial it happens.
    """)
    return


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
    return


if __name__ == "__main__":
    app.run()
