import marimo

__generated_with = "0.26.1"
app = marimo.App(
    width="medium",
    app_title="Response-adaptive randomisation and a platform arm",
)

with app.setup:
    from statistics import NormalDist

    import altair as alt
    import marimo as mo
    import numpy as np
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
    # Response-adaptive randomisation and a platform arm

    **What do patients gain, and what does the trial lose, if allocation follows the results and a
    new arm joins on the way?**

    600 patients enrol in three stages of 200. Treatments A and B start against a shared control, on
    which 30% respond, and C joins for the second stage. Response is read after a month. Prognosis
    may drift: later patients do better on every arm.

    ## Assumptions
    """)


@app.cell(hide_code=True)
def _():
    assumptions = controls(
        gain_a=slider("Gain in response on A", 0, 0.3, step=0.05, value=0),
        gain_b=slider("Gain in response on B", 0, 0.3, step=0.05, value=0.2),
        gain_c=slider("Gain in response on C", 0, 0.3, step=0.05, value=0.1),
        skew=slider("Largest allocation ratio (1 is equal allocation)", 1, 5, step=1, value=3),
        drift=slider("Drift in response from stage to stage", 0, 0.1, step=0.01, value=0.05),
    )
    seed = seed_box()
    mo.vstack([assumptions, seed], gap=1)
    return assumptions, seed


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## The design

    After each stage, a treatment's share follows its posterior probability of being the best. The
    control, and an arm that is new, get the largest share. Whole-number ratios keep permuted
    blocks, so no arm runs empty.

    Each treatment is compared only with the **controls of the same stage**, and its stages are
    combined with equal weights fixed in advance. That stays valid under drift and under any
    allocation rule. Bonferroni's correction shares the one-sided 2.5% among the three.
    """)


@app.cell
def _():
    def reallocate(trial):
        read = trial.locked_data().drop_nulls("response").collect()
        arms, responses = read["arm"].to_numpy(), read["response"].to_numpy()
        treatments, draws = trial.open_arms[1:], []
        for name in treatments:
            seen = responses[arms == name]
            draws.append(trial.rng.beta(1 + seen.sum(), 1 + len(seen) - seen.sum(), 500))
        best = np.bincount(np.argmax(draws, axis=0), minlength=len(treatments))
        skew = trial.get("skew")
        shares = 1 + np.round((skew - 1) * best / best.max())
        trial.update_ratio({"control": skew, **dict(zip(treatments, shares, strict=True))})

    def final(trial):
        data = trial.locked_data().collect()
        options = {"control": "control", "alternative": "greater"}
        stage_z = {"A": [], "B": [], "C": []}
        for stage in data.iter_slices(200):  # rows are in order of enrolment
            test = tk.farrington_manning(stage, "response", **options)
            for name, z in zip(test["arm"], test["z"], strict=True):
                stage_z[name].append(0 if z is None else z)
        critical = NormalDist().inv_cdf(1 - 0.025 / 3)
        for name, z in stage_z.items():
            trial.save(**{f"{name}_shown": sum(z) / len(z) ** 0.5 > critical})
            trial.save(**{f"{name}_patients": (data["arm"] == name).sum()})
        pooled = tk.farrington_manning(data, "response", **options)
        trial.save(pooled_claim=pooled["z"].max() > critical)
        trial.save(responders=data["response"].sum())

    def make_design(gain_a, gain_b, gain_c, skew, drift):
        gains = {"control": 0, "A": gain_a, "B": gain_b, "C": gain_c}

        def response(name, stage):
            rate = 0.3 + gains[name] + drift * (stage - 1)
            return tk.Readout("response", tk.bernoulli(rate), at=1)

        def open_stage(stage):
            def action(trial):
                reallocate(trial)
                for name in trial.open_arms:
                    trial.update_endpoint(name, response(name, stage))
                if stage == 2:
                    trial.add_arms(tk.Arm("C", response("C", stage)), ratio=skew)

            return action

        return tk.Design(
            arms=[tk.Arm(name, response(name, 1)) for name in ("control", "A", "B")],
            n_patients=600,
            accrual=tk.Accrual(25),
            milestones=[
                tk.Milestone("stage 2 opens", tk.enrolled(200), open_stage(2)),
                tk.Milestone("stage 3 opens", tk.enrolled(400), open_stage(3)),
                tk.Milestone("final", tk.events("response", 600), final),
            ],
            constants={"skew": skew},
        )

    mo.show_code()
    return (make_design,)


@app.cell(hide_code=True)
def _(assumptions, make_design, seed):
    with friendly_errors() as _cautions:
        trial = make_design(**assumptions.value).run(seed=seed.value)
    _patients = trial.locked_data().select(
        "arm", month="enroll_time", patients=pl.int_range(1, pl.len() + 1).over("arm")
    )
    _chart = (
        alt.Chart(_patients.collect())
        .mark_line(interpolate="step-after")
        .encode(
            alt.X("month:Q", title="Month"),
            alt.Y("patients:Q", title="Patients randomised so far"),
            alt.Color("arm:N", title="Arm", sort=list(trial.open_arms)),
        )
    )
    _shown = ", ".join(_name for _name in "ABC" if trial.output(f"{_name}_shown")) or "none"
    mo.vstack(
        [
            *_cautions,
            mo.md(f"## One trial\nTreatments shown to beat the control: {_shown}."),
            table(trial.summary()),
            themed(_chart, "Allocation changes in months 8 and 16"),
        ],
        gap=1,
    )
    return (trial,)


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## Operating characteristics

    The pooled test compares all patients of an arm with all controls, whenever they enrolled. It is
    here only to show what drift does to it.
    """)


@app.cell
def _(make_design):
    scenarios = {
        "as assumed": {},
        "equal allocation": {"skew": 1},
        "no effect": {"gain_a": 0, "gain_b": 0, "gain_c": 0},
    }

    def simulate(assumed, n, seed):
        def design(scenario):
            return make_design(**assumed | scenarios[scenario])

        return tk.sweep(design, {"scenario": list(scenarios)}, n, seed=seed)

    mo.show_code()
    return (simulate,)


@app.cell(hide_code=True)
def _():
    precise = mo.ui.run_button(label="Simulate 3,000 trials a scenario")
    precise
    return (precise,)


@app.cell(hide_code=True)
def _(precise):
    n = 3_000 if precise.value else 60
    return (n,)


@app.cell(hide_code=True)
def _(assumptions, n, simulate, trial):
    with friendly_errors():
        trials = simulate(assumptions.value, n, trial.seed)
    return (trials,)


@app.cell(hide_code=True)
def _(n, trials):
    _claims = {f"{_name} shown to work": f"{_name}_shown" for _name in "ABC"}
    with friendly_errors() as _cautions:
        figures = Figures(
            trials,
            {
                **_claims,
                "Any claim": pl.any_horizontal(*_claims.values()),
                "Any claim by the pooled test": "pooled_claim",
                **{f"Patients on {_name}": f"{_name}_patients" for _name in "ABC"},
                "Responders in all": "responders",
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
def _(assumptions, figures):
    _best = max("ABC", key=lambda name: assumptions.value[f"gain_{name.lower()}"])
    _power, _patients = f"{_best} shown to work", f"Patients on {_best}"
    mo.md(f"""
    ## What to conclude

    - The best treatment, {_best}, gets **{figures["as assumed", _patients].mean:.0f}** patients on
      average, against {figures["equal allocation", _patients].mean:.0f} under equal allocation.
    - Its power is **{figures["as assumed", _power]}**, against
      {figures["equal allocation", _power]}.
    - In all {figures["as assumed", "Responders in all"]} patients respond, against
      {figures["equal allocation", "Responders in all"]}. The control grows with the leading arm,
      which protects power but limits what patients in the trial can gain.
    - If nothing works, the chance of any claim is
      {figures["no effect", "Any claim"].against(0.025)}.
    - For the pooled test it is
      {figures["no effect", "Any claim by the pooled test"].against(0.025)}.
    """)


@app.cell(hide_code=True)
def _(trials):
    download(trials, "adaptive_randomisation.csv")


if __name__ == "__main__":
    app.run()
