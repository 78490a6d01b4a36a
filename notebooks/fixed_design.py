import marimo

__generated_with = "0.26.1"
app = marimo.App(
    width="medium",
    app_title="A fixed design with correlated PFS and OS",
)

with app.setup:
    import altair as alt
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
        themed,
    )


@app.cell(hide_code=True)
def _():
    mo.md("""
    # A fixed design with correlated PFS and OS

    **How many deaths give us the power to show a benefit in both progression-free and overall
    survival?**

    600 patients are randomised 1:1 and analysed once. On control, median progression-free survival
    (PFS) is 5 months and median overall survival (OS) 18. PFS is tested first, and OS only if PFS
    succeeds, so each may use the whole one-sided 2.5%.

    ## Assumptions
    """)


@app.cell(hide_code=True)
def _():
    assumptions = controls(
        pfs_ratio=slider("Hazard ratio for PFS", 0.5, 1, step=0.05, value=0.75),
        os_ratio=slider("Hazard ratio for OS", 0.5, 1, step=0.05, value=0.75),
        kendall=slider("Kendall's tau between PFS and OS", 0.2, 0.9, step=0.05, value=0.6),
        deaths=slider("Deaths at the analysis", 200, 480, step=10, value=380),
    )
    seed = seed_box(value=2)
    mo.vstack([assumptions, seed], gap=1)
    return assumptions, seed


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## The design

    `tk.gumbel_pfs_os` draws both times for each patient. Each is exponential, so the hazard ratios
    hold exactly, and PFS never exceeds OS. Deaths count in both, which puts a floor under their
    correlation. To state hazards of progression and death instead, use `tk.illness_death`.
    """)


@app.cell
def _():
    def analyse(trial):
        data = trial.locked_data()
        pfs = tk.logrank(data, "pfs", control="control", alternative="less")
        os = tk.logrank(data, "os", control="control", alternative="less")
        pfs_shown = pfs["p"][0] < 0.025
        trial.save(pfs_shown=pfs_shown, os_shown=pfs_shown and os["p"][0] < 0.025)
        trial.save(pfs_z=pfs["z"][0], os_z=os["z"][0], os_p=os["p"][0])

    def make_design(pfs_ratio, os_ratio, kendall, deaths):
        return tk.Design(
            arms=[
                tk.Arm("control", tk.gumbel_pfs_os(5, 18, kendall)),
                tk.Arm("treated", tk.gumbel_pfs_os(5 / pfs_ratio, 18 / os_ratio, kendall)),
            ],
            n_patients=600,
            accrual=tk.Accrual([15, 30], until=[6]),
            dropout=tk.exponential(rate=0.002),
            milestones=[tk.Milestone("final", tk.events("os", deaths), analyse)],
        )

    mo.show_code()
    return (make_design,)


@app.cell(hide_code=True)
def _(assumptions, make_design, seed):
    with friendly_errors() as _cautions:
        trial = make_design(**assumptions.value).run(seed=seed.value)
    _options = {"control": "control", "alternative": "less", "scale": "hazard_ratio"}
    _fits = pl.concat(
        tk.cox(trial.locked_data(), _name, **_options).select(
            endpoint=pl.lit(_name),
            hazard_ratio="estimate",
            lower="lower",
            upper="upper",
            p="p",
            events="info",
        )
        for _name in ("pfs", "os")
    )
    mo.vstack(
        [
            *_cautions,
            mo.md(f"## One trial\nCox models at the analysis, in month {trial.now:.0f}."),
            table(_fits),
            trial.plot("survival", endpoint="pfs"),
            trial.plot("survival", endpoint="os"),
        ],
        gap=1,
    )
    return (trial,)


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## Operating characteristics

    A false claim can come about in two ways: when nothing works, and when the treatment delays
    progression but not death.
    """)


@app.cell
def _(make_design):
    scenarios = {
        "as assumed": {},
        "PFS effect only": {"os_ratio": 1},
        "no effect": {"pfs_ratio": 1, "os_ratio": 1},
    }

    def simulate(assumed, n, seed):
        def design(scenario):
            return make_design(**assumed | scenarios[scenario])

        return tk.sweep(design, {"scenario": list(scenarios)}, n, seed=seed)

    mo.show_code()
    return scenarios, simulate


@app.cell(hide_code=True)
def _():
    precise = mo.ui.run_button(label="Simulate 5,000 trials a scenario")
    precise
    return (precise,)


@app.cell(hide_code=True)
def _(precise):
    n = 5_000 if precise.value else 300
    return (n,)


@app.cell(hide_code=True)
def _(assumptions, n, simulate, trial):
    with friendly_errors():
        trials = simulate(assumptions.value, n, trial.seed)
    return (trials,)


@app.cell(hide_code=True)
def _(scenarios, trials):
    with friendly_errors() as _cautions:
        figures = Figures(
            trials,
            {
                "PFS benefit shown": "pfs_shown",
                "Both benefits shown": "os_shown",
                "OS significant on its own": pl.col("os_p") < 0.025,
                "PFS events": "n_events_<final>_<pfs>",
                "Months to the analysis": "milestone_time_<final>",
            },
        )
    _points = (
        alt.Chart(trials.filter(pl.col("replicate") < 500).select("scenario", "pfs_z", "os_z"))
        .mark_circle(size=18, opacity=0.6)
        .encode(
            alt.X("pfs_z:Q", title="Log-rank z for PFS (negative favours treatment)"),
            alt.Y("os_z:Q", title="Log-rank z for OS"),
            alt.Color("scenario:N", title="Scenario", sort=list(scenarios)),
        )
    )
    _limit = alt.Chart(pl.DataFrame({"z": [-1.96]})).mark_rule(color="black", strokeDash=[4, 3])
    _chart = _points + _limit.encode(x="z:Q") + _limit.encode(y="z:Q")
    mo.vstack(
        [
            *_cautions,
            table(figures.summary()),
            themed(_chart, "Trials at the lower left show both benefits"),
        ],
        gap=1,
    )
    return (figures,)


@app.cell(hide_code=True)
def _(assumptions, figures, trials):
    _pfs, _both, _os = (
        figures["as assumed", _label]
        for _label in ("PFS benefit shown", "Both benefits shown", "OS significant on its own")
    )
    _assumed = trials.filter(scenario="as assumed")
    mo.md(f"""
    ## What to conclude

    - With {assumptions.value["deaths"]} deaths, expected by month
      {figures["as assumed", "Months to the analysis"].mean:.0f}, power is {_pfs} for PFS and
      **{_both}** for both endpoints.
    - The two test statistics have a correlation of
      {_assumed.select(pl.corr("pfs_z", "os_z")).item():.2f}. Multiplying the separate powers, as
      if they were independent, would give {_pfs.mean * _os.mean:.1%}.
    - If nothing works, the chance of any claim is
      {figures["no effect", "PFS benefit shown"].against(0.025)}.
    - If only PFS improves, the chance of a false claim on OS is
      {figures["PFS effect only", "Both benefits shown"].against(0.025)}.
    """)


@app.cell(hide_code=True)
def _(trials):
    download(trials, "fixed_design.csv")


if __name__ == "__main__":
    app.run()
