import marimo

__generated_with = "0.26.1"
app = marimo.App(width="medium", app_title="Milestones and actions")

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
    # Milestones and actions

    **When will each analysis take place, and how often does the trial stop early?**

    400 patients are randomised 1:1, and median progression-free survival (PFS) on control is 9
    months. An early review looks at response, an interim analysis may stop for efficacy or
    futility, and the final analysis is planned at 300 events. This is the notebook to learn the
    simulation engine from.

    ## Assumptions
    """)


@app.cell(hide_code=True)
def _():
    assumptions = controls(
        hazard_ratio=slider("Hazard ratio for PFS", 0.5, 1.1, step=0.05, value=0.7),
        treated_response=slider(
            "Response on treatment (0.2 on control)", 0.1, 0.6, step=0.05, value=0.3
        ),
        patients_a_month=slider("Patients a month", 10, 40, step=5, value=20),
        futility=slider("Futile below this conditional power", 0, 0.5, step=0.05, value=0.1),
    )
    seed = seed_box(value=2)
    mo.vstack([assumptions, seed], gap=1)
    return assumptions, seed


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## The design

    A **milestone** waits for a condition, locks the data, and calls its **action** with the trial.
    Conditions combine with `&` (the later of two) and `|` (the earlier).

    | To keep | Write | Read |
    | :-- | :-- | :-- |
    | A number or label, in the results | `trial.save`, `trial.save_row` | `trial.output` |
    | Any object, for a later milestone | `trial.put` | `trial.get` |
    | A table that grows at each look | `trial.bind` | `trial.get` |
    | A setting known from the start | `tk.Design(constants=)` | `trial.get` |

    Futility needs both low conditional power and no sign of better response. The efficacy boundary
    takes no credit for that rule, so the one-sided 2.5% holds even if a monitoring committee
    overrules it.
    """)


@app.cell
def _():
    def review(trial):
        data = trial.locked_data()
        response = tk.logistic(data, "response", control="control", alternative="greater")
        trial.put("response", response)

    def analyse_pfs(trial, final):
        data = trial.locked_data()
        cox = tk.cox(data, "pfs", control="control", alternative="less")
        trial.save_row(cox.select("estimate", "z"), prefix=f"{trial.milestone}_")
        looks = trial.bind("looks", cox)
        rejected = trial.get("plan").test(looks, final=final)["rejected"][-1]
        trial.save(rejected=rejected, overwrite=True)

    def interim(trial):
        analyse_pfs(trial, final=False)
        z, events = trial.output("interim_z"), trial.get("looks")["info"][0]
        last_z = trial.get("plan").critical_z([events, 300])[-1]
        power = tk.conditional_power(z, events, 300, alternative="less", critical_z=last_z)
        response_p = trial.get("response")["p"][0]
        encouraging = response_p is not None and response_p < 0.025
        if trial.output("rejected"):
            trial.stop("efficacy")
        elif power < trial.get("futility") and not encouraging:
            trial.stop("futility")

    def final(trial):
        analyse_pfs(trial, final=True)  # spends all alpha, even short of 300 events

    def make_design(hazard_ratio, treated_response, patients_a_month, futility):
        def arm(name, median, response):
            return tk.Arm(
                name,
                tk.TimeToEvent("pfs", tk.exponential(median=median)),
                tk.Readout("response", tk.bernoulli(response), at=2),
            )

        followed = tk.enrolled(120, min_followup=2)
        halfway = tk.events("pfs", 150) & tk.calendar(15)
        complete = tk.events("pfs", 300) | tk.after("interim", 18)
        return tk.Design(
            arms=[
                arm("control", 9, 0.2),
                arm("treated", 9 / hazard_ratio, treated_response),
            ],
            n_patients=400,
            accrual=tk.Accrual(patients_a_month),
            dropout=tk.exponential(rate=0.005),
            milestones=[
                tk.Milestone("review", followed, review),
                tk.Milestone("interim", halfway, interim),
                tk.Milestone("final", complete, final),
            ],
            constants={"plan": tk.GroupSequential(300, alpha=0.025), "futility": futility},
        )

    mo.show_code()
    return (make_design,)


@app.cell(hide_code=True)
def _(assumptions, make_design, seed):
    with friendly_errors() as _cautions:
        trial = make_design(**assumptions.value).run(seed=seed.value)
    _ending = f"stopped for {trial.stop_reason}" if trial.stop_reason else "ran to the end"
    _saved = {_name: _value for _name, _value in trial.output().items() if "<" not in _name}
    mo.vstack(
        [
            *_cautions,
            mo.md(
                f"## One trial\nThis trial {_ending}. Each milestone records its time and counts."
            ),
            table(trial.summary()),
            trial.plot("events"),
            mo.md("The actions saved these outputs; the estimates are log hazard ratios."),
            table(pl.DataFrame([_saved])),
            mo.md(
                "The data locked at the review hold nothing that came after it. The latest rows:"
            ),
            table(
                trial.locked_data("review")
                .select("patient_id", "arm", "enroll_time", "pfs", "pfs_event", "response")
                .tail(4)
                .collect()
            ),
        ],
        gap=1,
    )
    return (trial,)


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## Operating characteristics

    Each simulated trial gives one row: what its milestones recorded and its actions saved. After a
    stop, the columns of later milestones are empty.
    """)


@app.cell
def _(make_design):
    scenarios = {
        "as assumed": {},
        "no effect": {"hazard_ratio": 1, "treated_response": 0.2},
        "no effect, no futility stop": {"hazard_ratio": 1, "futility": 0},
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
    n = 5_000 if precise.value else 150
    return (n,)


@app.cell(hide_code=True)
def _(assumptions, n, simulate, trial):
    with friendly_errors():
        trials = simulate(assumptions.value, n, trial.seed)
    return (trials,)


@app.cell(hide_code=True)
def _(n, trials):
    _stopped, _events = pl.col("stop_reason"), pl.col("n_events_<final>_<pfs>")
    with friendly_errors() as _cautions:
        figures = Figures(
            trials,
            {
                "PFS benefit shown": "rejected",
                "Stopped for efficacy": _stopped.eq_missing("efficacy"),
                "Stopped for futility": _stopped.eq_missing("futility"),
                "Ended short of 300 events": (_events < 300).fill_null(False),
                "Month of the review": "milestone_time_<review>",
                "Month of the interim": "milestone_time_<interim>",
                "Month of the final, if reached": "milestone_time_<final>",
                "Months in all": pl.coalesce("milestone_time_<final>", "milestone_time_<interim>"),
            },
        )
    _shares = ["PFS benefit shown", "Stopped for efficacy", "Stopped for futility"]
    mo.vstack(
        [
            *_cautions,
            table(figures.summary()),
            figures.plot(_shares, f"How {n:,} trials a scenario end", alpha=0.025),
        ],
        gap=1,
    )
    return (figures,)


@app.cell(hide_code=True)
def _(figures):
    mo.md(f"""
    ## What to conclude

    - Expect the interim in month **{figures["as assumed", "Month of the interim"].mean:.0f}**, and
      an answer after {figures["as assumed", "Months in all"].mean:.0f} months on average.
    - Power is **{figures["as assumed", "PFS benefit shown"]}**, and
      {figures["as assumed", "Stopped for efficacy"]} of trials stop early for efficacy.
    - The futility rule stops **{figures["no effect", "Stopped for futility"]}** of trials of a
      useless treatment, and {figures["as assumed", "Stopped for futility"]} of trials as assumed.
    - With the futility rule ignored, the type I error is
      {figures["no effect, no futility stop", "PFS benefit shown"].against(0.025)}.
    """)


@app.cell(hide_code=True)
def _(trials):
    download(trials, "milestones.csv")


if __name__ == "__main__":
    app.run()
