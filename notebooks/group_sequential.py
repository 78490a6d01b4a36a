import marimo

__generated_with = "0.26.1"
app = marimo.App(
    width="medium",
    app_title="Group sequential design with graphical testing",
)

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
    # Group sequential design with graphical testing

    **How should progression-free survival, overall survival and response share a one-sided 2.5%
    over three looks?**

    600 patients are randomised 1:1. On control, median progression-free survival (PFS) is 5 months,
    median overall survival (OS) is 18, and 20% respond. PFS is tested at the first two looks and OS
    at all three. Response is tested once, and only with alpha that OS passes on.

    ## Assumptions
    """)


@app.cell(hide_code=True)
def _():
    assumptions = controls(
        pfs_ratio=slider("Hazard ratio for PFS", 0.5, 1, step=0.05, value=0.7),
        os_ratio=slider("Hazard ratio for OS", 0.5, 1, step=0.05, value=0.75),
        treated_response=slider("Response on treatment", 0.2, 0.5, step=0.02, value=0.32),
        pfs_share=slider("Share of alpha that PFS starts with", 0, 1, step=0.1, value=0.2),
        spending=mo.ui.dropdown(
            {"O'Brien-Fleming": "obrien_fleming", "Pocock": "pocock"},
            value="O'Brien-Fleming",
            label="Alpha spending",
            full_width=True,
        ),
    )
    seed = seed_box(value=2)
    mo.vstack([assumptions, seed], gap=1)
    return assumptions, seed


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## The design

    Each look adds its p-values to one table, and the graph tests all rows so far (Maurer and Bretz
    2013). Boundaries follow the events actually observed. When a hypothesis is rejected its alpha
    moves along the arrows, and those that receive it are tested again. The trial stops at the
    second look if OS is shown by then.
    """)


@app.cell
def _():
    def look(trial):
        data = trial.locked_data()

        def record(test, endpoint, alternative):
            result = test(data, endpoint, control="control", alternative=alternative)
            p, info = result["p"][0], result["info"][0]
            return {"hypothesis": endpoint, "look": trial.milestone, "p": p, "info": info}

        rows = [record(tk.logrank, "os", "less")]
        if trial.milestone != "final":
            rows.append(record(tk.logrank, "pfs", "less"))
        if trial.milestone == "second":
            rows.append(record(tk.farrington_manning, "response", "greater"))
        result = trial.get("graph").test(trial.bind("tests", pl.DataFrame(rows)))
        endpoints = ("pfs", "os", "response")
        shown = {f"{name}_shown": name in result.rejected for name in endpoints}
        trial.save(**shown, last_look=trial.milestone, months=trial.now, overwrite=True)
        trial.put("result", result)
        if "os" in result.rejected and trial.milestone == "second":
            trial.stop("efficacy")

    def make_design(pfs_ratio, os_ratio, treated_response, pfs_share, spending):
        def arm(name, median_pfs, median_os, response):
            return tk.Arm(
                name,
                tk.gumbel_pfs_os(median_pfs, median_os, kendall=0.6),
                tk.Readout("response", tk.bernoulli(response), at=2),
            )

        graph = tk.HypothesisGraph(
            alpha={
                "pfs": 0.025 * pfs_share,
                "os": 0.025 * (1 - pfs_share),
                "response": 0,
            },
            transitions={
                "pfs": {"os": 1},
                "os": {"pfs": 0.5, "response": 0.5},
                "response": {"pfs": 1},
            },
            max_info={"pfs": 500, "os": 400},
            spending=spending,
        )
        return tk.Design(
            arms=[
                arm("control", 5, 18, 0.2),
                arm("treated", 5 / pfs_ratio, 18 / os_ratio, treated_response),
            ],
            n_patients=600,
            accrual=tk.Accrual(30),
            dropout=tk.exponential(rate=0.002),
            milestones=[
                tk.Milestone("first", tk.events("pfs", 330), look),
                tk.Milestone("second", tk.events("pfs", 500), look),
                tk.Milestone("final", tk.events("os", 400) & tk.after("second"), look),
            ],
            constants={"graph": graph},
        )

    mo.show_code()
    return (make_design,)


@app.cell(hide_code=True)
def _(assumptions, make_design, seed):
    with friendly_errors() as _cautions:
        trial = make_design(**assumptions.value).run(seed=seed.value)
    mo.vstack(
        [
            *_cautions,
            trial.get("graph").plot(),
            mo.md("## One trial\nThe looks, then every test in the order in which it was made."),
            table(trial.summary()),
            table(trial.get("result").trajectory),
            trial.get("result").plot(),
        ],
        gap=1,
    )
    return (trial,)


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## Operating characteristics

    The familywise error must hold whichever hypotheses are true. In the second scenario PFS really
    improves and hands its alpha to OS, which does not.
    """)


@app.cell
def _(make_design):
    scenarios = {
        "as assumed": {},
        "PFS effect only": {"os_ratio": 1, "treated_response": 0.2},
        "no effect": {"pfs_ratio": 1, "os_ratio": 1, "treated_response": 0.2},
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
    _claims = {
        "PFS benefit shown": "pfs_shown",
        "OS benefit shown": "os_shown",
        "Response benefit shown": "response_shown",
    }
    with friendly_errors() as _cautions:
        figures = Figures(
            trials,
            {
                **_claims,
                "Any claim": pl.any_horizontal(*_claims.values()),
                "Any claim but PFS": pl.col("os_shown") | pl.col("response_shown"),
                "Stopped at the second look": pl.col("last_look") == "second",
                "Months in all": "months",
            },
        )
    mo.vstack(
        [
            *_cautions,
            table(figures.summary()),
            figures.plot(list(_claims), f"Claims in {n:,} trials a scenario", alpha=0.025),
        ],
        gap=1,
    )
    return (figures,)


@app.cell(hide_code=True)
def _(figures):
    mo.md(f"""
    ## What to conclude

    - Power is **{figures["as assumed", "PFS benefit shown"]}** for PFS,
      **{figures["as assumed", "OS benefit shown"]}** for OS and
      {figures["as assumed", "Response benefit shown"]} for response. An endpoint that usually
      succeeds can start with little alpha, and it passes that on when it does.
    - The second look ends {figures["as assumed", "Stopped at the second look"]} of trials, and
      the average trial takes {figures["as assumed", "Months in all"].mean:.0f} months.
    - If nothing works, the chance of any claim is
      {figures["no effect", "Any claim"].against(0.025)}.
    - If only PFS improves, the chance of a false claim is
      {figures["PFS effect only", "Any claim but PFS"].against(0.025)}.
    """)


@app.cell(hide_code=True)
def _(trials):
    download(trials, "group_sequential.csv")


if __name__ == "__main__":
    app.run()
