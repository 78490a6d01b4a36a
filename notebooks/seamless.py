import marimo

__generated_with = "0.26.1"
app = marimo.App(width="medium", app_title="Seamless dose selection")

with app.setup:
    import math

    import marimo as mo
    import polars as pl
    from scipy.special import log_ndtr, ndtr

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
    # Seamless dose selection

    **Can we pick one of two doses on early response, and still use every patient to confirm its
    benefit?**

    720 patients are randomised to placebo, a low dose or a high dose. Once enough responses have
    been read, the dose with the lower rate is dropped. Progression-free survival (PFS), with a
    median of 5 months on placebo, is tested in month 28, one-sided at 2.5%.

    ## Assumptions
    """)


@app.cell(hide_code=True)
def _():
    assumptions = controls(
        low_ratio=slider("Hazard ratio, low dose", 0.5, 1, step=0.05, value=0.85),
        high_ratio=slider("Hazard ratio, high dose", 0.5, 1, step=0.05, value=0.75),
        low_response=slider("Response, low dose (0.2 on placebo)", 0.1, 0.5, step=0.02, value=0.28),
        high_response=slider("Response, high dose", 0.1, 0.5, step=0.02, value=0.36),
        responses=slider("Responses read at selection", 90, 450, step=30, value=300),
        link=slider("Latent correlation of response and PFS", 0, 0.9, step=0.1, value=0.7),
    )
    seed = seed_box()
    mo.vstack([assumptions, seed], gap=1)
    return assumptions, seed


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## The design

    Picking the better of two doses flatters it. The closed test pays for that with a Dunnett
    p-value in the first stage, and combines the stages with weights fixed in advance.

    Stages are **groups of patients**, those enrolled before and after selection, and not periods of
    time. A response seen at selection foretells that patient's later PFS, so the two must stay in
    one stage. For the same reason the dropped dose is still followed, and the date of the analysis
    does not depend on the choice.
    """)


@app.cell
def _():
    def select(trial):
        data = trial.locked_data()
        options = {"control": "placebo", "alternative": "greater"}
        test = tk.farrington_manning(data, "response", **options)
        gain = dict(zip(test["arm"], test["estimate"], strict=True))
        kept, dropped = ("high", "low") if gain["high"] > gain["low"] else ("low", "high")
        trial.remove_arms(dropped, keep_following=True)
        trial.put("selected at", trial.now)
        trial.save(kept=kept)

    def final(trial):
        data = trial.locked_data()
        early = data.filter(pl.col("enroll_time") <= trial.get("selected at"))
        result = tk.combination_test(
            {"first patients": early, "all patients": data},
            "pfs",
            control="placebo",
            alternative="less",
            test_at="all patients",
            planned_info=trial.get("planned_on_placebo"),
        )
        trial.put("result", result)
        trial.save(confirmed=trial.output("kept") in result.rejected)
        plain = tk.logrank(data, "pfs", control="placebo", alternative="less")
        p = dict(zip(plain["arm"], plain["p"], strict=True))
        trial.save(unadjusted=p[trial.output("kept")] < 0.025)

    def make_design(low_ratio, high_ratio, low_response, high_response, responses, link):
        def arm(name, hazard_ratio, response):
            def outcomes(rng, n):
                health, noise = rng.standard_normal((2, n))
                early_health = link * health + (1 - link**2) ** 0.5 * noise
                return {
                    "pfs": -log_ndtr(-health) * 5 / math.log(2) / hazard_ratio,
                    "response": ndtr(-early_health) < response,
                }

            return tk.Arm(name, tk.Joint(outcomes, times="pfs", readouts={"response": 1.5}))

        first = responses + 60  # 40 a month enrol while the last response is awaited
        return tk.Design(
            arms=[
                arm("placebo", 1, 0.2),
                arm("low", low_ratio, low_response),
                arm("high", high_ratio, high_response),
            ],
            n_patients=720,
            accrual=tk.Accrual(40),
            dropout=tk.exponential(rate=0.005),
            milestones=[
                tk.Milestone("selection", tk.events("response", responses), select),
                tk.Milestone("final", tk.calendar(28), final),
            ],
            constants={"planned_on_placebo": [first / 3, first / 3 + (720 - first) / 2]},
        )

    mo.show_code()
    return (make_design,)


@app.cell(hide_code=True)
def _(assumptions, make_design, seed):
    with friendly_errors() as _cautions:
        trial = make_design(**assumptions.value).run(seed=seed.value)
    _result, _kept = trial.get("result"), trial.output("kept")
    _verdict = "confirmed" if trial.output("confirmed") else "not confirmed"
    mo.vstack(
        [
            *_cautions,
            mo.md(f"## One trial\nThe {_kept} dose was kept, and its benefit was {_verdict}."),
            trial.plot("survival", endpoint="pfs"),
            mo.md("A dose is confirmed when each hypothesis that holds it ends above the bar."),
            table(_result.stages),
            _result.plot(),
        ],
        gap=1,
    )
    return (trial,)


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## Operating characteristics

    The unadjusted test is a plain log-rank test of the kept dose, as if it had been the only one.
    In the last scenario the low dose draws responses but does nothing for PFS, so selection often
    picks the wrong dose.
    """)


@app.cell
def _(make_design):
    scenarios = {
        "as assumed": {},
        "no effect": {
            "low_ratio": 1,
            "high_ratio": 1,
            "low_response": 0.2,
            "high_response": 0.2,
        },
        "low dose misleads": {"low_ratio": 1, "low_response": 0.4, "high_response": 0.36},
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
    n = 5_000 if precise.value else 120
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
                "High dose kept": pl.col("kept") == "high",
                "Kept dose confirmed": "confirmed",
                "Low dose confirmed": pl.col("confirmed") & (pl.col("kept") == "low"),
                "Unadjusted test rejects": "unadjusted",
                "Month of selection": "milestone_time_<selection>",
            },
        )
    _shares = ["High dose kept", "Kept dose confirmed", "Unadjusted test rejects"]
    mo.vstack(
        [
            *_cautions,
            table(figures.summary()),
            figures.plot(
                _shares, f"Selection and confirmation in {n:,} trials a scenario", alpha=0.025
            ),
        ],
        gap=1,
    )
    return (figures,)


@app.cell(hide_code=True)
def _(figures):
    mo.md(f"""
    ## What to conclude

    - The high dose is kept in {figures["as assumed", "High dose kept"]} of trials, and the kept
      dose is confirmed in **{figures["as assumed", "Kept dose confirmed"]}**. Selecting later picks
      better, but leaves fewer patients for the dose that is kept.
    - If neither dose works, the type I error is
      {figures["no effect", "Kept dose confirmed"].against(0.025)}.
    - For the unadjusted test it is
      {figures["no effect", "Unadjusted test rejects"].against(0.025)}.
    - When response misleads, the chance of confirming the useless low dose is
      {figures["low dose misleads", "Low dose confirmed"].against(0.025)}.
    """)


@app.cell(hide_code=True)
def _(trials):
    download(trials, "seamless.csv")


if __name__ == "__main__":
    app.run()
