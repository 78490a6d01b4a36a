"""A program written against a release keeps working, and its seeds give the same trials."""

import json

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from tests.promises import interface, seeded
from tests.promises.record import RELEASED
from trialkit.cli import main

BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD", "VAR_POSITIONAL")

# Users get these from trialkit and never build them, so their constructors are private.
RETURNED = {
    "Results",
    "Trial",
    "cluster.Design",
    "cluster.Exploration",
    "cluster.Interim",
    "cluster.Plan",
    "cluster.Results",
    "dose.Comparison",
    "dose.DoseTrial",
    "dose.NextStep",
    "dose.Results",
    "dose.Selection",
    "export.Package",
    "smart.RegimeRisk",
    "smart.SimulatedData",
    "smart.SmartData",
    "smart.WeightedCox",
}


def released(name):
    return json.loads((RELEASED / name).read_text("utf-8"))


def breaks(before, after):
    """The ways in which a call that fitted the parameters `before` may not fit `after`."""
    now = {name: (place, kind, default) for place, (name, kind, default) in enumerate(after)}
    for place, (name, kind, default) in enumerate(before):
        if name not in now:
            yield f"{name} is gone"
            continue
        new_place, new_kind, new_default = now.pop(name)
        if kind in BY_POSITION and (new_place != place or new_kind not in BY_POSITION):
            yield f"{name} has moved"
        if new_kind == "POSITIONAL_ONLY" != kind:
            yield f"{name} is no longer a keyword"
        if default is not None and new_default != default:
            yield f"{name} defaults to {new_default}, not {default}"
    for name, (_, kind, default) in now.items():
        if default is None and not kind.startswith("VAR"):
            yield f"{name} is new and required"


def test_released_names_remain():
    assert set(released("names.json")) - set(interface.public_names()) == set()


def test_released_calls_still_fit():
    now = interface.public_names()
    found = [
        f"{name}: {fault}"
        for name, before in released("names.json").items()
        if before is not None and name not in RETURNED
        for fault in breaks(before, now.get(name) or [])
    ]
    assert found == []


@pytest.mark.parametrize(
    "after",
    [
        lambda a: None,
        lambda b=1, a=0: None,
        lambda a, b=2: None,
        lambda a, b=1, *, c: None,
        lambda a, *, b=1: None,
    ],
)
def test_a_broken_call_is_noticed(after):
    assert list(breaks(interface.parameters(lambda a, b=1: None), interface.parameters(after)))


@pytest.mark.parametrize(("command", "before"), released("flags.json").items())
def test_released_commands_still_fit(command, before):
    now = interface.flags(main)[command]
    assert set(before) <= set(now)
    for spelling, option in now.items():
        earlier = before.get(spelling, {"required": False, "choices": []})
        assert earlier["required"] or not option["required"], spelling
        assert set(earlier["choices"]) <= set(option["choices"]), spelling


@pytest.mark.parametrize("name", seeded.TABLES)
def test_a_seed_gives_the_released_table(name):
    before = pl.read_parquet(RELEASED / f"{name}.parquet")
    now = seeded.TABLES[name]().select(before.columns)
    assert_frame_equal(now, before, rel_tol=1e-8, abs_tol=1e-10)
