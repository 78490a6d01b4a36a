"""The report of a cluster trial with no interim analysis: its size, or its analysis."""

from __future__ import annotations

from trialkit.cluster import FixedAnalysis, Size
from trialkit.cluster.analysis import effect
from trialkit.cluster.report import fitted, protocol
from trialkit.cluster.report.protocol import Settings
from trialkit.cluster.sizing import trial_of
from trialkit.display.blocks import Block, Facts, Figure, Report, Section
from trialkit.display.words import chance, counted, percent


def of_size(size: Size) -> Report:
    settings = size.describe()
    summary = (
        f"The trial has {trial_of(size).in_words()}: {counted(size.people, 'person', 'people')} "
        f"in all. Its power is {chance(size.power)} at a two-sided type I error of "
        f"{percent(settings['alpha'])}."
    )
    facts = {"Clusters in all": size.clusters, "People in a cluster and period": size.m}
    facts |= {"Periods": size.periods, "People in all": size.people}
    design: list[Block] = [protocol.model(settings), _test(settings)]
    if size.periods > 1:
        design.append(Figure(size.plot("layout")))
    sizes: list[Block] = [
        Facts(facts | {"Design effect": size.design_effect}),
        "The design effect is the number of people over the number that an individually "
        "randomised trial would need for the same standard error.",
        Figure(size.plot()),
    ]
    return Report(
        _title(settings, "Size"),
        summary=[summary],
        assumptions=protocol.assumptions(settings),
        sections=[Section("The size", sizes), Section("The design", design)],
        references=[protocol.HOOPER],
        reproduction={"Random numbers": "None: the figures are calculated"},
    )


def of_analysis(analysis: FixedAnalysis) -> Report:
    settings = analysis.settings
    return Report(
        _title(settings, "Analysis"),
        summary=[
            protocol.CONCLUSIONS[analysis.decision],
            effect.in_words(analysis.effect, settings),
        ],
        assumptions=protocol.assumptions(settings),
        sections=[
            Section("The estimate", [*fitted.blocks(analysis)]),
            Section("The method", [protocol.model(settings), _test(settings)]),
            fitted.data_section(analysis.cluster_periods),
        ],
        references=[protocol.HOOPER],
        reproduction={"Data": str(analysis.used), "Random numbers": "None"},
    )


def _title(settings: Settings, what: str) -> str:
    return f"{what} of a {protocol.KINDS[settings['design']]} cluster trial"


def _test(settings: Settings) -> str:
    against = "the normal distribution, which overstates the evidence from few clusters"
    if settings["small_sample"]:
        against = "the t distribution, with the number of clusters less 2 as its degrees of freedom"
        if "df" in settings:
            against = f"the t distribution on {counted(settings['df'], 'degree')} of freedom"
    return f"There is no interim analysis. The estimate is tested against {against}."
