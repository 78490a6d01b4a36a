import marimo

__generated_with = "0.26.1"
app = marimo.App(width="full", app_title="Response-adaptive randomisation and a platform arm")

with app.setup:
    import math

    import altair as alt
    import numpy as np
    import polars as pl
    from scipy.special import ndtri

    import trialkit as tk
    from trialkit import notebook as nb


@app.cell(hide_code=True)
def _():
    page = nb.Page(
        "Response-adaptive randomisation and a platform arm",
        "What is gained and lost if allocation follows the results, and a new arm joins later?",
        {
            "Response rates in the first stage": dict(
                control=nb.number("Response on control", 0.3, at_least=0, at_most=1),
                a=nb.number("Response on A", 0.3, at_least=0, at_most=1),
                b=nb.number("Response on B", 0.5, at_least=0, at_most=1),
                c=nb.number("Response on C, the new arm", 0.4, at_least=0, at_most=1),
                drift=nb.number("Drift in all rates, each stage", 0.05, above=-1, below=1),
            ),
            "Trial": dict(
                stages=nb.number("Stages", 3, whole=True, at_least=2, at_most=20),
                size=nb.number("Patients in each stage", 200, whole=True, above=0, at_most=100_000),
                joins=nb.number("Stage at which C joins", 2, whole=True, at_least=1),
                skew=nb.number("Largest allocation ratio", 3, whole=True, at_least=1),
                rate=nb.number("Patients a month", 25, above=0),
                lag=nb.number("Months until response is read", 1, above=0),
                lost=nb.number("Share who drop out unread", 0, at_least=0, below=1),
                alpha=nb.number("One-sided alpha, in all", 0.025, above=0, below=0.5),
            ),
        },
        trials=3000,
        time_unit="month",
        about="""
        The first stage allocates equally. After each stage, a treatment's share follows its
        posterior probability of being the best, from uniform priors. The control, and an arm that
        is new, get the largest share, which protects power but limits what patients in the trial
        can gain. Whole-number ratios keep permuted blocks, so no arm runs empty.

        Each treatment is compared only with the **controls of the same stage**, by the score test,
        and its stages are combined with equal weights fixed in advance. Neither drift nor the
        allocation rule biases that. Bonferroni's correction shares alpha among the treatments. The
        pooled test, of all an arm's patients with all controls, shows what drift can do.
        """,
    )
    page.sidebar()
    return (page,)


@app.cell(hide_code=True)
def _(page):
    page.show(answer)


@app.function
def reallocate(trial, skew):
    data, treatments, draws = trial.locked_data().collect(), trial.open_arms[1:], []
    arms, responses = data["arm"].to_numpy(), data["response"].to_numpy()
    for name in treatments:
        seen = responses[arms == name]  # one not yet read is neither 1 nor 0
        draws.append(trial.rng.beta(1 + (seen == 1).sum(), 1 + (seen == 0).sum(), 500))
    best = np.bincount(np.argmax(draws, axis=0), minlength=len(treatments))
    shares = 1 + np.round((skew - 1) * best / best.max())
    trial.update_ratio({"control": skew, **dict(zip(treatments, shares, strict=True))})


@app.function
def make_design(control, a, b, c, drift, stages, size, joins, skew, rate, lag, lost, alpha):
    rates, critical = {"control": control, "A": a, "B": b, "C": c}, -ndtri(alpha / 3)
    if not all(0 <= round(each + drift * (stages - 1), 12) <= 1 for each in rates.values()):
        raise tk.DesignError("By the last stage, the drift takes a response rate outside 0 to 1.")
    if joins > stages:
        raise tk.DesignError(f"C cannot join at stage {joins} of a trial with {stages} stages.")
    if size < 4 * skew:
        raise tk.DesignError(
            f"At that allocation ratio, a stage needs {4 * skew} patients or more."
        )

    def response(name, stage):
        chance = round(rates[name] + drift * (stage - 1), 12)
        return tk.Readout("response", tk.bernoulli(chance), at=lag)

    def opening(stage):
        def open_stage(trial):
            """Allocate to each treatment by its posterior probability of being the best, and give
            the control the largest share. Let the rates drift, and add C if it joins at this stage.
            """
            if skew > 1:
                reallocate(trial, skew)
            for name in trial.open_arms if drift else ():
                trial.update_endpoint(name, response(name, stage))
            if stage == joins:
                trial.add_arms(tk.Arm("C", response("C", stage)), ratio=skew)

        return tk.Milestone(f"stage {stage} opens", tk.enrolled(size * (stage - 1)), open_stage)

    def z_by_arm(rows):
        test = tk.farrington_manning(rows, "response", control="control", alternative="greater")
        return {name: z or 0 for name, z in zip(test["arm"], test["z"], strict=True)}

    def final(trial):
        """Compare each treatment with the controls of the same stage by the score test, combine its
        stages with equal weights, and test it at a third of alpha.
        """
        data = trial.locked_data().collect()
        by_stage = [z_by_arm(stage) for stage in data.iter_slices(size)]  # in order of enrolment
        for name, start in {"A": 1, "B": 1, "C": joins}.items():
            z = [stage.get(name, 0) for stage in by_stage[start - 1 :]]
            trial.save(**{f"{name}_shown": sum(z) / math.sqrt(len(z)) > critical})
        arms = data["arm"].to_list()
        trial.save(**{f"{name}_patients": arms.count(name) for name in rates})
        trial.save(
            pooled=max(z_by_arm(data).values()) > critical, responders=data["response"].sum()
        )

    end = tk.Milestone("final", tk.enrolled(size * stages, min_followup=lag), final)
    return tk.Design(
        [tk.Arm(name, response(name, 1)) for name in rates if name != "C" or joins == 1],
        n_patients=size * stages,
        accrual=tk.Accrual(rate),
        dropout=tk.exponential(rate=-math.log(1 - lost) / lag) if lost else None,
        milestones=[*map(opening, range(2, stages + 1)), end],
    )


@app.function
def arms_chart(figures, scenarios):
    def panel(label, arms, title, form, **scale):
        rows = [
            dict(arm=arm, allocation=name, mean=figures[name, label.format(arm)].mean)
            for arm in arms
            for name in scenarios
        ]
        base = alt.Chart(pl.DataFrame(rows), width=232, height=210).encode(
            alt.X("arm:N", title=None, sort=None).axis(labelAngle=0),
            alt.XOffset("allocation:N"),
            alt.Y("mean:Q", title=title, scale=scale).axis(format=form, tickCount=5),
            alt.Color("allocation:N", title=None).legend(orient="bottom"),
        )
        return base.mark_bar() + base.mark_text(dy=-6).encode(alt.Text("mean:Q", format=form))

    patients = panel("Patients on {}", ["control", *"ABC"], "Patients, on average", ",.0f")
    claims = panel("{} shown to work", "ABC", "Trials that show it to work", ".0%", domain=[0, 1])
    return nb.themed(patients | claims, "Patients and claims, by arm")


@app.function
def answer(n, seed, **assumed):
    mine, equal, null = "Adaptive allocation", "Equal allocation", "No effect"
    scenarios = {mine: {}, equal: {"skew": 1}, null: dict.fromkeys("abc", assumed["control"])}
    quantities = {
        **{f"{name} shown to work": f"{name}_shown" for name in "ABC"},
        "Any claim": pl.any_horizontal(f"{name}_shown" for name in "ABC"),
        "Any claim by the pooled test": "pooled",
        **{f"Patients on {name}": f"{name}_patients" for name in ["control", *"ABC"]},
        "Responders": "responders",
    }
    figures = nb.Figures.simulate(make_design, assumed, scenarios, quantities, n, seed)

    def both(label, unit):
        return f"**{figures[mine, label]}** {unit}, against {figures[equal, label]}"

    top, alpha = max(assumed[name] for name in "abc"), assumed["alpha"]
    best = [name for name in "ABC" if assumed[name.lower()] == top]
    if top > assumed["control"] and len(best) == 1:
        sentence = (
            f"The best treatment, {best[0]}, gets {both(f'Patients on {best[0]}', 'patients')} "
            f"under equal allocation. It is shown to work in "
            f"{both(f'{best[0]} shown to work', 'of trials')}."
        )
    else:
        tie = "All treatments are equal" if len(best) == 3 else f"{' and '.join(best)} tie for best"
        sentence = (
            f"{tie if top > assumed['control'] else 'No treatment beats the control'}. A benefit "
            f"is claimed in {both('Any claim', 'of trials')} under equal allocation."
        )
    gain = figures.difference(mine, equal, "Responders")
    if (assumed["stages"] - 1) * assumed["size"] <= assumed["rate"] * assumed["lag"]:
        sentence += " No response is read before the last stage opens, so allocation cannot adapt."
    change = f"{str(gain).lstrip('-')} {'more' if gain.mean > 0 else 'fewer'}"
    return nb.Answer(
        sentence,
        arms_chart(figures, [mine, equal]),
        [
            f"In all {both('Responders', 'patients respond')} under equal allocation: "
            f"{change if gain.is_clear else 'no clear difference'}.",
            f"If nothing works, the type I error is {figures[null, 'Any claim'].against(alpha)}.",
            "For the pooled test, which ignores drift, it is "
            f"{figures[null, 'Any claim by the pooled test'].against(alpha)}.",
        ],
        {"Operating characteristics": [figures.summary()]},
        subject=figures,
        files={"Trials (CSV)": ("adaptive_randomisation.csv", figures.trials)},
    )


if __name__ == "__main__":
    app.run()
