import marimo

__generated_with = "0.26.1"
app = marimo.App(width="full", app_title="Seamless dose selection")

with app.setup:
    import math

    import polars as pl
    from scipy.special import log_ndtr, ndtr

    import trialkit as tk
    from trialkit import notebook as nb


@app.cell(hide_code=True)
def _():
    page = nb.Page(
        "Seamless dose selection",
        "Can we pick one of two doses on early response, and still use every patient to confirm "
        "its benefit in progression-free survival (PFS)?",
        {
            "Endpoints": dict(
                median=nb.number("Median PFS on placebo, months", 5, above=0),
                placebo_response=nb.number("Response on placebo", 0.2, above=0, below=1),
                low_ratio=nb.number("Hazard ratio, low dose", 0.85, above=0),
                low_response=nb.number("Response, low dose", 0.28, above=0, below=1),
                high_ratio=nb.number("Hazard ratio, high dose", 0.75, above=0),
                high_response=nb.number("Response, high dose", 0.36, above=0, below=1),
                link=nb.number("Correlation of response and PFS", 0.7, at_least=-1, at_most=1),
                read_at=nb.number("Months to read a response", 1.5, at_least=0),
            ),
            "Design": dict(
                patients=nb.number("Patients", 720, whole=True, above=0, at_most=100_000),
                rate=nb.number("Patients a month", 40, above=0),
                responses=nb.number("Responses read at selection", 300, whole=True, at_least=6),
                month=nb.number("Month of the final analysis", 28, above=0),
                lost=nb.number("Share who drop out in a year", 0.05, at_least=0, below=1),
                alpha=nb.number("One-sided alpha", 0.025, above=0, below=0.5),
            ),
        },
        trials=5000,
        time_unit="month",
        about="""
        Patients are randomised equally to the open arms. At selection the dose with the lower
        response rate is dropped; on a tie, the high dose. Picking the better of two doses flatters
        it. The closed test pays for that with a Dunnett p-value in the first stage, and combines
        the stages with weights fixed in advance. The unadjusted test is a plain log-rank test of
        the kept dose, as if it had been the only one.

        Stages are **groups of patients**, those enrolled before and after selection, and not
        periods of time. A response seen at selection foretells that patient's later PFS, so the two
        must stay in one stage. For the same reason the dropped dose is still followed, and the date
        of the analysis does not depend on the choice.

        The correlation is that of the normal scores behind response and PFS. Where the low dose
        misleads, it has the better of the two doses' response rates, and no effect on PFS.
        """,
    )
    page.sidebar()
    return (page,)


@app.cell(hide_code=True)
def _(page):
    page.show(answer)


@app.function
def select(trial):
    """Drop the dose with the lower response rate, but go on following its patients."""
    data = trial.locked_data()
    test = tk.farrington_manning(data, "Response", control="Placebo", alternative="greater")
    gain = dict(zip(test["arm"], test["estimate"].fill_null(-1), strict=True))
    kept, dropped = ("High", "Low") if gain["High"] > gain["Low"] else ("Low", "High")
    trial.remove_arms(dropped, keep_following=True)
    trial.put("selected at", trial.now)
    trial.save(kept=kept)


@app.function
def confirm(trial):
    """Test PFS by a closed Dunnett combination of the patients before and after selection."""
    data, kept, alpha = trial.locked_data(), trial.output("kept"), trial.get("alpha")
    early = data.filter(pl.col("enroll_time") <= trial.get("selected at"))
    result = tk.combination_test(
        {"First patients": early, "All patients": data},
        "PFS",
        control="Placebo",
        alternative="less",
        alpha=alpha,
        test_at="All patients",
        planned_info=trial.get("planned on placebo"),
    )
    trial.put("result", result)
    plain = tk.logrank(data, "PFS", control="Placebo", alternative="less")
    p = dict(zip(plain["arm"], plain["p"], strict=True))[kept]
    trial.save(confirmed=kept in result.rejected, unadjusted=p is not None and p < alpha)


@app.function
def make_design(
    median, placebo_response, low_ratio, low_response, high_ratio, high_response, link, read_at,
    patients, rate, responses, month, lost, alpha,
):  # fmt: skip
    def arm(name, hazard_ratio, response):
        def outcomes(rng, n):
            """Exponential PFS and a binary response, from correlated normal scores."""
            health, noise = rng.standard_normal((2, n))
            early_health = link * health + (1 - link**2) ** 0.5 * noise
            return {
                "PFS": -log_ndtr(-health) * median / math.log(2) / hazard_ratio,
                "Response": ndtr(-early_health) < response,
            }

        return tk.Arm(name, tk.Joint(outcomes, times="PFS", readouts={"Response": read_at}))

    # Some drop out unread, and more enrol while the last response is awaited.
    stays = (1 - lost) ** (read_at / 12)
    first = responses / stays + rate * read_at
    latest = first + 6 * math.sqrt(responses * (1 - stays)) / stays + 2
    if latest >= min(patients, rate * month):
        raise tk.DesignError(
            f"Selection comes in about month {first / rate:,.1f}, after {first:,.0f} patients, "
            "which leaves too few for a second stage. Lower “Responses read at selection”, or "
            f"raise “{'Patients' if latest >= patients else 'Month of the final analysis'}”."
        )
    later = min(patients, rate * month) - first
    return tk.Design(
        arms=[
            arm("Placebo", 1, placebo_response),
            arm("Low", low_ratio, low_response),
            arm("High", high_ratio, high_response),
        ],
        n_patients=patients,
        accrual=tk.Accrual(rate),
        milestones=[
            tk.Milestone("Selection", tk.events("Response", responses), select),
            tk.Milestone("Final", tk.calendar(month), confirm),
        ],
        dropout=tk.exponential(rate=-math.log(1 - lost) / 12) if lost else None,
        constants={"alpha": alpha, "planned on placebo": [first / 3, first / 3 + later / 2]},
    )


@app.function
def answer(n, seed, **assumed):
    worse, better = sorted([assumed["low_response"], assumed["high_response"]])
    as_placebo = dict.fromkeys(["low_response", "high_response"], assumed["placebo_response"])
    scenarios = {
        "As assumed": {},
        "No effect": {"low_ratio": 1, "high_ratio": 1, **as_placebo},
        "Low dose misleads": {"low_ratio": 1, "low_response": better, "high_response": worse},
    }
    is_high = pl.col("kept") == "High"
    quantities = {
        "High dose kept": is_high,
        "High dose confirmed": pl.col("confirmed") & is_high,
        "Low dose confirmed": pl.col("confirmed") & ~is_high,
        "Kept dose confirmed": "confirmed",
        "Month of selection": "milestone_time_<Selection>",
        "Unadjusted test rejects": "unadjusted",
    }
    figures = nb.Figures.simulate(make_design, assumed, scenarios, quantities, n, seed)
    kept, high, low, confirmed, month, _ = (figures["As assumed", label] for label in quantities)
    trial, alpha = figures.designs["As assumed"].run(seed=seed), assumed["alpha"]
    verdict = "confirmed" if trial.output("confirmed") else "not confirmed"
    return nb.Answer(
        f"The kept dose is confirmed in **{confirmed}** of trials. Selection falls in month "
        f"**{month.mean:.1f}**, and keeps the high dose in **{kept}**.",
        figures.plot(list(quantities)[:3], "Selection and confirmation", alpha=alpha),
        [
            f"The high dose is confirmed in {high} of trials, and the low dose in {low}.",
            "If neither dose works, the type I error is "
            f"{figures['No effect', 'Kept dose confirmed'].against(alpha)}.",
            "For a test that ignores the selection it is "
            f"{figures['No effect', 'Unadjusted test rejects'].against(alpha)}.",
            "If the low dose draws responses but does nothing for PFS, the chance of confirming it "
            f"is {figures['Low dose misleads', 'Low dose confirmed'].against(alpha)}.",
        ],
        {
            "Operating characteristics": [figures.summary()],
            "One simulated trial": [
                f"The {trial.output('kept').lower()} dose was kept, and its benefit was {verdict}.",
                trial.plot("survival", endpoint="PFS", time_unit="month"),
                "A dose is confirmed when each hypothesis that holds it ends above the bar. A "
                "positive z is benefit.",
                trial.get("result").plot(),
            ],
        },
        subject=figures,
        files={"Trials (CSV)": ("seamless.csv", figures.trials)},
    )


if __name__ == "__main__":
    app.run()
